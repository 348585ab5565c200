"""Brings a database up to date before anything else starts."""

import gc

from django.conf import settings
from django.db import connection, transaction

from apps.core import locks
from apps.core.errors import WrongState
from apps.core.models import Installation
from apps.markets.services import open_shipped_markets
from apps.sandbox.demo import access, seed
from mtsoffice import schema


def prepare(*, sandbox: bool) -> None:
    # Migrating and seeding make many lasting objects, which the collector would go through again and again.
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        _prepare(sandbox=sandbox)
    finally:
        gc.set_threshold(*thresholds)


def _prepare(*, sandbox: bool) -> None:
    schema.bring_up_to_date()
    # One transaction, so that an interrupted seed leaves nothing and the next start begins again.
    with transaction.atomic():
        locks.hold("prepare")
        installation, is_new = Installation.objects.get_or_create(pk=1, defaults={"sandbox": sandbox})
        if installation.sandbox != sandbox:
            kind, command = ("a sandbox", "demo") if installation.sandbox else ("in production", "serve")
            raise WrongState(f"This database is {kind}. Start it with `mtsoffice {command}`, or use another.")
        if sandbox and is_new:
            print("Seeding the sandbox…", flush=True)
            settings.ACCESS_FILE.unlink(missing_ok=True)
            seed.seed()
        open_shipped_markets()
        users = access.issue() if sandbox and not settings.ACCESS_FILE.exists() else None
    if sandbox and is_new:
        # Or the first queries would be planned as if every table were empty.
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")
    if users is not None:
        access.write(settings.ACCESS_FILE, users)
