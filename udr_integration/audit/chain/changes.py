"""Recording every change of a configuration that goes through the ORM."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db import connections, models, router, transaction

from udr_integration.audit.models import AuditEvent, Row
from udr_integration.db.transactions import is_in_test_case

from . import outbox, recording, store, writer
from .actors import Actor

_actor: ContextVar[Actor | None] = ContextVar("udr_actor", default=None)
Values = dict[str, object]
_ALL_ROWS = None  # In place of a list of keys.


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
    event = recording.event_draft(actor, action, organization, details)
    if is_in_test_case(store.alias()):  # No commit will come, and the test expects its event.
        writer.append([event])
    else:
        outbox.save(event)


class AuditedQuerySet(models.QuerySet[Row]):
    def update(self, **kwargs: Any) -> int:
        changes_keys = "id" in kwargs or "pk" in kwargs
        with _recorded(self.model, self._alias(), _ALL_ROWS if changes_keys else self._keys()):
            return super().update(**kwargs)

    def bulk_create(self, *args: Any, **kwargs: Any) -> list[Row]:
        with _recorded(self.model, self._alias(), _ALL_ROWS):
            return super().bulk_create(*args, **kwargs)

    def delete(self) -> tuple[int, dict[str, int]]:
        with _recorded(self.model, self._alias(), self._keys()):
            return super().delete()

    # As on the methods that these override: no `objects.delete()`, and no call from a template.
    delete.queryset_only = True  # type: ignore[attr-defined]
    delete.alters_data = True  # type: ignore[attr-defined]
    update.alters_data = True  # type: ignore[attr-defined]

    def _alias(self) -> str:
        """The database that a write goes to. `self.db` alone may name a replica."""
        return self.select_for_update().db

    def _keys(self) -> list[int]:
        return list(self.using(self._alias()).values_list("pk", flat=True))


class AuditedModel(models.Model):
    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        keys = [self.pk]
        with _recorded(type(self), kwargs.get("using"), keys):
            super().save(*args, **kwargs)
            keys.append(self.pk)  # A new row has its key only now.

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        with _recorded(type(self), kwargs.get("using"), [self.pk]):
            return super().delete(*args, **kwargs)

    def require_no_secrets(self) -> None:
        """Raise if the row holds something that must reach neither the table nor the chain."""


def values_of(row: models.Model) -> Values:
    return {field.name: getattr(row, field.name) for field in row._meta.fields}


@contextmanager
def _recorded(model: type[Any], using: str | None, keys: list[int] | None) -> Iterator[None]:
    """Compare these rows before and after. If the record fails, the change is undone."""
    using = using or router.db_for_write(model)

    def rows() -> models.QuerySet[AuditedModel]:
        everything: models.QuerySet[AuditedModel] = model.objects.using(using).order_by("pk")
        return everything if keys is _ALL_ROWS else everything.filter(pk__in=keys)

    with transaction.atomic(using):
        # Locked, so that another writer's change is not put down to this one.
        before = {row.pk: values_of(row) for row in locked(rows())}
        yield
        after = {}
        for row in rows():
            row.require_no_secrets()
            after[row.pk] = values_of(row)
        for pk in sorted(before.keys() | after.keys()):
            _record(pk, before.get(pk, {}), after.get(pk, {}))


def locked(rows: models.QuerySet[Row]) -> models.QuerySet[Row]:
    """With the weaker lock where there is one, which lets the host add rows that refer to these."""
    features = connections[rows.select_for_update().db].features
    return rows.select_for_update(no_key=features.has_select_for_no_key_update)


def _record(pk: int, old: Values, new: Values) -> None:
    """`old` is empty for a row that was added, and `new` for one that was deleted."""
    changes = {
        name: {"old": old.get(name), "new": new.get(name)}
        for name in old | new
        if old.get(name) != new.get(name) and name != "id"
    }

    def record(action: AuditEvent.Action, row: Values, changes: object) -> None:
        details = {"configuration": pk, "name": row["name"], "changes": changes}
        record_change(action, str(row["organization_code"]), details)

    if not old:
        record(AuditEvent.Action.CONFIGURATION_ADDED, new, changes)
    elif not new:
        record(AuditEvent.Action.CONFIGURATION_DELETED, old, changes)
    elif changes:
        record(AuditEvent.Action.CONFIGURATION_CHANGED, new, changes)
        if "organization_code" in changes:  # Its last owner is told too, but no more than that.
            only_the_move = {"organization_code": changes["organization_code"]}
            record(AuditEvent.Action.CONFIGURATION_CHANGED, old, only_the_move)
