"""Records an audit event for every change that the ORM makes to a configuration."""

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
_ALL_ROWS = None  # Passed instead of a list of primary keys.


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    token = _actor.set(actor)
    try:
        yield
    finally:
        _actor.reset(token)


def record_change(action: AuditEvent.Action, organization: str, details: Values) -> None:
    """Record an event about a change. Call this inside the transaction that makes the change."""
    actor = _actor.get() or Actor.system()
    event = recording.event_draft(actor, action, organization, details)
    if is_in_test_case(store.alias()):  # A TestCase never commits, so the outbox would not flush.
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

    # Django's own methods have these flags, which forbid `objects.delete()` and template calls.
    delete.queryset_only = True  # type: ignore[attr-defined]
    delete.alters_data = True  # type: ignore[attr-defined]
    update.alters_data = True  # type: ignore[attr-defined]

    def _alias(self) -> str:
        """Return the alias of the database to write to. `self.db` could be a read-only replica."""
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
        """Raise an error if the row holds a secret that must not be saved or recorded."""


def values_of(row: models.Model) -> Values:
    return {field.name: getattr(row, field.name) for field in row._meta.fields}


@contextmanager
def _recorded(model: type[Any], using: str | None, keys: list[int] | None) -> Iterator[None]:
    """Record an audit event for each row that the `with` block adds, changes or deletes.

    `keys` holds the primary keys of the rows to watch. Pass `_ALL_ROWS` to watch the entire table.
    If an event cannot be recorded, the block's changes are rolled back.
    """
    using = using or router.db_for_write(model)

    def rows() -> models.QuerySet[AuditedModel]:
        everything: models.QuerySet[AuditedModel] = model.objects.using(using).order_by("pk")
        return everything if keys is _ALL_ROWS else everything.filter(pk__in=keys)

    with transaction.atomic(using):
        # The rows are locked, so that another writer's change is not recorded as this user's.
        before = {row.pk: values_of(row) for row in locked(rows())}
        yield
        after = {}
        for row in rows():
            row.require_no_secrets()
            after[row.pk] = values_of(row)
        for pk in sorted(before.keys() | after.keys()):
            _record(pk, before.get(pk, {}), after.get(pk, {}))


def locked(rows: models.QuerySet[Row]) -> models.QuerySet[Row]:
    """Return the queryset with `select_for_update` applied.

    On PostgreSQL this uses FOR NO KEY UPDATE, so that the host can still insert rows that have a
    foreign key to the locked rows.
    """
    features = connections[rows.select_for_update().db].features
    return rows.select_for_update(no_key=features.has_select_for_no_key_update)


def _record(pk: int, old: Values, new: Values) -> None:
    """Record an audit event for a row that was added, changed or deleted.

    `old` and `new` hold the row's values before and after the change. `old` is empty if the row was
    added, and `new` is empty if the row was deleted.
    """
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
        # The previous organisation gets an event too, but it shows only the change of owner.
        if "organization_code" in changes:
            only_the_move = {"organization_code": changes["organization_code"]}
            record(AuditEvent.Action.CONFIGURATION_CHANGED, old, only_the_move)
