"""Recording every change of a configuration that goes through the ORM."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db import models, router, transaction

from . import recording
from .actors import Actor
from .models import AuditEvent, Row

_actor: ContextVar[Actor | None] = ContextVar("udr_actor", default=None)
Values = dict[str, object]


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    token = _actor.set(actor)
    try:
        yield
    finally:
        _actor.reset(token)


class AuditedQuerySet(models.QuerySet[Row]):
    _db: str | None

    def update(self, **kwargs: Any) -> int:
        with _recorded(self.model, self._db):
            return super().update(**kwargs)

    def bulk_create(self, *args: Any, **kwargs: Any) -> list[Row]:
        with _recorded(self.model, self._db):
            return super().bulk_create(*args, **kwargs)

    def delete(self) -> tuple[int, dict[str, int]]:
        with _recorded(self.model, self._db):
            return super().delete()

    delete.queryset_only = True  # type: ignore[attr-defined]
    update.alters_data = delete.alters_data = True  # type: ignore[attr-defined]


class AuditedModel(models.Model):
    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        with _recorded(type(self), kwargs.get("using")):
            super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        with _recorded(type(self), kwargs.get("using")):
            return super().delete(*args, **kwargs)

    def require_no_secrets(self) -> None:
        """Raise if the row holds something that must reach neither the table nor the chain."""


def values_of(row: models.Model) -> Values:
    return {field.name: getattr(row, field.name) for field in row._meta.fields}


@contextmanager
def _recorded(model: type[Any], using: str | None) -> Iterator[None]:
    """Compare the small table before and after. If the record fails, the change is undone."""
    using = using or router.db_for_write(model)
    rows = model.objects.using(using)
    with transaction.atomic(using):
        # Locked, so that another writer's change is not put down to this one.
        before = {row.pk: values_of(row) for row in rows.select_for_update().order_by("pk")}
        yield
        after = {row.pk: row for row in rows.all()}
        for pk in sorted(before.keys() | after.keys()):
            if row := after.get(pk):
                row.require_no_secrets()
            _record(pk, before.get(pk, {}), values_of(row) if row else {})


def _record(pk: int, old: Values, new: Values) -> None:
    changes = {
        name: {"old": old.get(name), "new": new.get(name)}
        for name in old | new
        if old.get(name) != new.get(name) and name != "id"
    }
    if not changes:
        return
    actions = AuditEvent.Action
    action = actions.CONFIGURATION_CHANGED
    if not (old and new):
        action = actions.CONFIGURATION_ADDED if new else actions.CONFIGURATION_DELETED
    actor, name = _actor.get() or Actor.system(), (new or old)["name"]
    recording.record_event(actor, action, configuration=pk, name=name, changes=changes)
