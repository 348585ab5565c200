from collections import Counter

from django.core.files.uploadedfile import SimpleUploadedFile

from apps.imports import services
from apps.imports.models import Import


class Upload:
    """One import, driven through the API as the operations desk."""

    def __init__(self, world, data, market="FR", kind="bonds", name="bonds.csv", **options):
        self.api = world.api("operations")
        file = SimpleUploadedFile(name, data.encode() if isinstance(data, str) else data)
        response = self.api.client.post(
            "/api/v1/imports/", {"market": market, "kind": kind, "file": file, **options}
        )
        assert response.status_code == 201, response.content
        self.id = response.json()["id"]
        self.path = f"imports/{self.id}/"

    @property
    def record(self):
        return self.api.read(self.path)

    @property
    def counts(self):
        services.sweep()
        return {outcome: count for outcome, count in self.record["counts"].items() if count}

    def rows(self, outcome=None):
        services.sweep()
        return [
            row
            for row in Import.objects.get(pk=self.id).rows.order_by("number")
            if outcome in (None, row.outcome)
        ]

    def causes(self, *words):
        """How many refusals hold each of the words, and under None how many hold none."""
        return Counter(
            next((word for word in words if word in row.reason), None) for row in self.rows("refused")
        )

    def remap(self, **changes):
        services.sweep()
        self.api.do(f"{self.path}remap/", **changes)
        return self

    def apply(self):
        services.sweep()
        self.api.do(f"{self.path}apply/")
        services.sweep()
        assert self.record["state"] == "applied", self.record["problem"]
        return self
