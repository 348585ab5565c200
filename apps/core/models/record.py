from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import pgtrigger
from django.apps import apps
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import ConcurrentTransitionMixin, FSMField

from apps.core.actors import Actor, Role
from apps.core.scoping import Reach


def append_only() -> list[pgtrigger.Trigger]:
    return [
        pgtrigger.Protect(name="append_only", operation=pgtrigger.Update | pgtrigger.Delete),
        pgtrigger.Trigger(
            name="no_truncate",
            when=pgtrigger.Before,
            operation=pgtrigger.Truncate,
            level=pgtrigger.Statement,
            func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;",
        ),
    ]


def frozen_once_it_has(column: str, *, but: Sequence[str], name: str) -> pgtrigger.Trigger:
    old, new = (f"to_jsonb({row}.*) - '{{{','.join(but)}}}'::text[]" for row in ("OLD", "NEW"))
    changed = pgtrigger.Condition(f"OLD.{column} IS NOT NULL AND {old} <> {new}")
    return pgtrigger.Protect(name=name, operation=pgtrigger.Update, condition=changed)


class StateField(FSMField):
    """Only a transition changes it. To a migration it is plain text.

    Each copy of an FSMField listens for every new model class, which would make migrating quadratic.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs, protected=True)

    def deconstruct(self) -> Any:
        name, _path, args, kwargs = super().deconstruct()
        del kwargs["protected"]
        return name, "django.db.models.CharField", args, kwargs


class Record(models.Model):
    """Anything that has readers, actions and a timeline."""

    readers: ClassVar[Mapping[Role, Reach]] = {}
    # Empty for a record that belongs to no market.
    market_field: ClassVar[str] = "market_id"
    # Stands in the timeline for a user of another organisation.
    outsider_label: ClassVar[Any] = _("The firm")
    # There may be millions, so a search of another list does not read through them.
    is_numerous: ClassVar[bool] = False

    class Meta:
        abstract = True

    @property
    def market_code(self) -> str | None:
        return getattr(self, self.market_field) if self.market_field else None

    @property
    def rulebook_label(self) -> str:
        """The rulebook version that governs this record, where one does."""
        version = getattr(self, "rulebook_version", None)
        return str(version) if version else ""

    @property
    def reference(self) -> dict[str, str]:
        return {"record_type": self._meta.label_lower, "record_id": str(self.pk)}

    def locked(self) -> Self:
        """A fresh copy, held until the transaction ends."""
        return type(self)._default_manager.select_for_update(no_key=True).get(pk=self.pk)

    def confides_in(self, actor: Actor) -> bool:
        """Whether this reader also sees the documents, and the details in the timeline."""
        return True

    def shows_internals_to(self, actor: Actor) -> bool:
        return actor.oversees


class Workflow(ConcurrentTransitionMixin, Record):
    """A record whose `state` moves only through django-fsm transitions."""

    class Meta:
        abstract = True

    def note_written(self) -> None:
        """After a write in bulk, so that `save` does not take the new state for someone else's."""
        self._update_initial_state()


class Attachment(models.Model):
    """A row about a record. The type is text, so that it reads the same in any database."""

    record_type = models.CharField(max_length=60)
    record_id = models.CharField(max_length=40)

    class Meta:
        abstract = True

    @property
    def record_model(self) -> type[Record]:
        return apps.get_model(self.record_type)
