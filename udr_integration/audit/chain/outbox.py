"""Events made inside a host's transaction, which may not lock the chain.

One is saved in that transaction, so that it commits or rolls back with what it tells of. It moves
into the chain after the commit or, if the process dies first, at the next append or reading.
"""

import json
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from django.db import connections, router, transaction

from ...db import waiting
from ...db.waiting import RetryDeadline
from ...errors.catching import log_own_fault, tried
from ...xroad import UdrError
from ..fields import utc_text
from ..models import AuditEvent, PendingEvent
from . import store, writer
from .drafts import Condition, Draft

_TABLE = PendingEvent._meta.db_table
_CLOCK_ERROR = timedelta(days=1)
_AT_MOST, _AT_MOST_IN_PASSING = 100_000, 10
_MOVING = "Moving events into the audit log"


def save(event: Draft) -> None:
    # The id makes the text unique, so that two movers cannot both append it.
    stamp = {"id": uuid4().hex, "made_at": utc_text(datetime.now(UTC))}
    details = json.dumps(json.loads(str(event.values["details"])) | stamp)
    with writer.available():
        PendingEvent.objects.create(content=json.dumps({**event.values, "details": details}))
    if connections[_alias()].in_atomic_block:
        transaction.on_commit(flush, _alias())


def flush(deadline: RetryDeadline | None = None) -> None:
    """Never raises: what cannot be moved now stays for the next time."""
    if isinstance(error := tried(lambda: _flush(_AT_MOST, deadline)), UdrError):
        log_own_fault(_MOVING, error)


def flush_during_click() -> None:
    """For a click, which has its own record to make. Giving way to another writer is no fault."""
    one_try = RetryDeadline(0)
    error = tried(lambda: _flush(_AT_MOST_IN_PASSING, one_try))
    if isinstance(error, UdrError) and not one_try.has_given_way:
        log_own_fault(_MOVING, error)


def _flush(at_most: int, deadline: RetryDeadline | None) -> None:
    def query(sql: str, *parameters: str | int) -> waiting.Rows:
        return (deadline or RetryDeadline()).retry(lambda: waiting.query(_alias(), sql, parameters))

    if waiting.is_in_transaction(_alias()) or waiting.is_in_transaction(store.alias()):
        return
    for key, content in query(f"SELECT id, content FROM {_TABLE} ORDER BY id LIMIT %s", at_most):
        values = json.loads(content)
        writer.append([Draft("event", values)], {"moved": _is_moved(values)}, deadline)
        # By its content too: a database may give a deleted row's number to the next.
        query(f"DELETE FROM {_TABLE} WHERE id = %s AND content = %s", key, content)


def _is_moved(values: dict[str, str]) -> Condition:
    since = datetime.fromisoformat(json.loads(values["details"])["made_at"]) - _CLOCK_ERROR
    same = "action = %s AND time > %s AND details = %s"
    sql = f"EXISTS (SELECT 1 FROM {AuditEvent._meta.db_table} WHERE {same})"
    return Condition(sql, [values["action"], utc_text(since), values["details"]])


def _alias() -> str:
    return router.db_for_write(PendingEvent)
