"""Recording every change of a configuration that goes through the ORM."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db import connections, models, router, transaction

from ...db.transactions import is_in_test_case
from ..models import AuditEvent, Row
from . import outbox, recording, store, writer
from .actors import Actor

_actor: ContextVar[Actor | None] = ContextVar("udr_actor", default=None)
Values = dict[str, object]


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    token = _actor.set(actor)
    try:
        yield
    finally:
        _actor.reset(token)


def record_change(action: AuditEvent.Action, organization: str, details: Values) -> None:
    """Call it inside the change's own transaction."""
    actor = _actor.get() or Actor.system()
    event = recording.event(actor, action, organization, details)
    if is_in_test_case(store.alias()):  # No commit will come, and the test expects its event.
        writer.append([event])
    else:
        outbox.save(event)


class AuditedQuerySet(models.QuerySet[Row]):
    _db: str | None

    def update(self, **kwargs: Any) -> int:
        moves_rows = "id" in kwargs or "pk" in kwargs
        with _recorded(self.model, self._db, None if moves_rows else self._keys()):
            return super().update(**kwargs)

    def bulk_create(self, *args: Any, **kwargs: Any) -> list[Row]:
        with _recorded(self.model, self._db, None):
            return super().bulk_create(*args, **kwargs)

    def delete(self) -> tuple[int, dict[str, int]]:
        with _recorded(self.model, self._db, self._keys()):
            return super().delete()

    delete.queryset_only = True  # type: ignore[attr-defined]
    update.alters_data = delete.alters_data = True  # type: ignore[attr-defined]

    def _keys(self) -> list[int]:
        rows = self.using(self._db or router.db_for_write(self.model))
        return list(rows.values_list("pk", flat=True))


class AuditedModel(models.Model):
    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        with _recorded(type(self), kwargs.get("using"), keys := [self.pk]):
            super().save(*args, **kwargs)
            keys.append(self.pk)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        with _recorded(type(self), kwargs.get("using"), [self.pk]):
            return super().delete(*args, **kwargs)

    def require_no_secrets(self) -> None:
        """Raise if the row holds something that must reach neither the table nor the chain."""


def values_of(row: models.Model) -> Values:
    return {field.name: getattr(row, field.name) for field in row._meta.fields}


@contextmanager
def _recorded(model: type[Any], using: str | None, keys: list[int] | None) -> Iterator[None]:
    """Compare these rows, or all, before and after. If the record fails, the change is undone."""
    using = using or router.db_for_write(model)

    def rows() -> Any:
        everything = model.objects.using(using).order_by("pk")
        return everything if keys is None else everything.filter(pk__in=keys)

    # Locked, so that another writer's change is not put down to this one. The weaker lock
    # still lets the host add rows that refer to these.
    no_key = connections[using].features.has_select_for_no_key_update
    with transaction.atomic(using):
        before = {row.pk: values_of(row) for row in rows().select_for_update(no_key=no_key)}
        yield
        after = {row.pk: row for row in rows()}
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
    actions, row = AuditEvent.Action, new or old
    action = actions.CONFIGURATION_CHANGED
    if not (old and new):
        action = actions.CONFIGURATION_ADDED if new else actions.CONFIGURATION_DELETED
    details = {"configuration": pk, "name": row["name"], "changes": changes}
    record_change(action, str(row["organization_code"]), details)
    if old and new and (moved := changes.get("organization_code")):  # Its last owner is told too.
        details = {
            "configuration": pk,
            "name": old["name"],
            "changes": {"organization_code": moved},
        }
        record_change(action, str(old["organization_code"]), details)
