"""The outbox, a table that holds events until the host's transaction has committed.

Appending an event to the log inside the host's transaction would lock the log until the host
commits. Instead, the event is saved in the outbox, where it commits or rolls back together with the
change that it describes. After the commit, the event is moved to the log, which is called flushing.
If the process dies before that, the event is flushed the next time that someone presses a booking
button or reads the log.
"""

import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from uuid import uuid4

from django.db import connections, router, transaction

from udr_integration import compat
from udr_integration.audit.fields import utc_text
from udr_integration.audit.models import AuditEvent, PendingEvent
from udr_integration.db.lock_timeouts import lock_timeout
from udr_integration.db.retries import RetryDeadline
from udr_integration.db.transactions import is_in_transaction
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.xroad import UdrError

from . import store, writer
from .drafts import Draft
from .limit import Once

_CLOCK_ERROR = timedelta(days=1)
_EVENTS_A_FLUSH = 100_000
_EVENTS_A_CLICK = 10
_FLUSHING = "Flushing the outbox into the audit log"
# These queries are raw SQL, so that a host's query cache or model history cannot interfere.
_SELECT = "SELECT id, content FROM udr_integration_pendingevent ORDER BY id LIMIT %s"
# The content is compared too, because a database may reuse the id of a deleted row.
_DELETE = "DELETE FROM udr_integration_pendingevent WHERE id = %s AND content = %s"


def save(event: Draft) -> None:
    # The id makes the text unique, so that two flushes cannot both append it.
    stamp = {"id": uuid4().hex, "made_at": utc_text(datetime.now(UTC))}
    details = json.dumps(json.loads(str(event.values["details"])) | stamp)
    with writer.guarded_write():
        PendingEvent.objects.create(content=json.dumps({**event.values, "details": details}))
    if compat.in_atomic_block(connections[_alias()]):
        transaction.on_commit(flush, _alias())


def waiting(action: str) -> list[str]:
    """Return the details of the events that are still in the outbox and have the given `action`.

    If the outbox is locked or unreadable, return an empty list, so that no page has to wait.
    """
    as_saved = json.dumps({"action": action}).strip("{}")
    events = PendingEvent.objects.using(_alias()).filter(content__contains=as_saved)
    with suppress(UdrError), guarded("audit_unavailable"), lock_timeout(_alias(), [PendingEvent]):
        return [json.loads(each.content)["details"] for each in events.order_by("id")]
    return []


def flush(deadline: RetryDeadline | None = None) -> None:
    """Move all events from the outbox to the audit log.

    A failure is logged instead of raised. The events that were not moved stay in the outbox until
    the next flush.
    """
    try:
        _flush(_EVENTS_A_FLUSH, deadline)
    except UdrError as error:
        log_own_fault(_FLUSHING, error)


def flush_during_click() -> None:
    """Move a few waiting events from the outbox table to the audit log.

    This runs when a user presses a booking button, so it does not retry: the user must not be kept
    waiting. It is normal to fail because another writer holds a lock, so that failure is not
    logged.
    """
    one_try = RetryDeadline(0)
    try:
        _flush(_EVENTS_A_CLICK, one_try)
    except UdrError as error:
        if not one_try.has_given_up:
            log_own_fault(_FLUSHING, error)


def _flush(at_most: int, deadline: RetryDeadline | None) -> None:
    """Move up to `at_most` events from the outbox to the audit log.

    Failed database operations are retried until `deadline`. If `deadline` is None, each operation
    gets its own time limit.
    """
    with writer.guarded_write():
        if is_in_transaction(_alias()) or is_in_transaction(store.alias()):
            return
        for key, content in (deadline or RetryDeadline()).retry(_oldest, at_most):
            values = json.loads(content)
            once = Once(values["action"], partial(_is_flushed, values))
            writer.append([Draft("event", values)], [once], deadline)
            (deadline or RetryDeadline()).retry(_delete, key, content)


def _oldest(at_most: int) -> list[tuple[int, str]]:
    with lock_timeout(_alias(), [PendingEvent]), connections[_alias()].cursor() as cursor:
        cursor.execute(_SELECT, [at_most])
        return list(cursor.fetchall())


def _delete(key: int, content: str) -> None:
    with lock_timeout(_alias(), [PendingEvent]), connections[_alias()].cursor() as cursor:
        if connections[_alias()].vendor == "postgresql":
            # PostgreSQL logs a failed statement's values, so this empty delete meets a lock first.
            cursor.execute(_DELETE, [0, ""])
        cursor.execute(_DELETE, [key, content])


def _is_flushed(values: dict[str, str]) -> bool:
    made_at = datetime.fromisoformat(json.loads(values["details"])["made_at"])
    since_then = store.rows(AuditEvent).filter(time__gt=made_at - _CLOCK_ERROR)
    return since_then.filter(action=values["action"], details=values["details"]).exists()


def _alias() -> str:
    return router.db_for_write(PendingEvent)
