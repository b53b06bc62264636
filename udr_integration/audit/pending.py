"""Events made inside a host's transaction, which may not lock the chain.

One is saved in that transaction, so that it commits or rolls back with what it tells of. It moves
into the chain after the commit or, if the process dies first, at the next append or reading.
"""

import json
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from django.db import connections, router, transaction

from ..errors.catching import log_own_fault, tried
from ..xroad import UdrError
from . import chain, store, waiting
from .entries import Condition, Entry
from .fields import utc_text
from .models import AuditEvent, PendingEvent
from .waiting import Patience

_TABLE = PendingEvent._meta.db_table
_CLOCK_ERROR = timedelta(days=1)


def save(event: Entry) -> None:
    # The id makes the text unique, so that two movers cannot both append it.
    stamp = {"id": uuid4().hex, "made_at": utc_text(datetime.now(UTC))}
    details = json.dumps(json.loads(str(event.values["details"])) | stamp)
    with chain.available():
        PendingEvent.objects.create(content=json.dumps({**event.values, "details": details}))
    if connections[_alias()].in_atomic_block:
        transaction.on_commit(move, _alias())


def move(at_most: int = 100_000, patience: Patience | None = None) -> None:
    """Never raises: what cannot be moved now stays for the next time."""
    if waiting.is_in_transaction(_alias()) or waiting.is_in_transaction(store.alias()):
        return
    if isinstance(error := tried(lambda: _move(at_most, patience)), UdrError):
        log_own_fault("Moving events into the audit log", error)


def _move(at_most: int, patience: Patience | None) -> None:
    waiting_rows = f"SELECT id, content FROM {_TABLE} ORDER BY id LIMIT %s"
    for key, content in waiting.query(_alias(), waiting_rows, [at_most]):
        values = json.loads(content)
        chain.append([Entry("event", values)], {"moved": _is_moved(values)}, patience)
        # By its content too: a database may give a deleted row's number to the next.
        sql = f"DELETE FROM {_TABLE} WHERE id = %s AND content = %s"
        waiting.query(_alias(), sql, [key, content])


def _is_moved(values: dict[str, str]) -> Condition:
    since = datetime.fromisoformat(json.loads(values["details"])["made_at"]) - _CLOCK_ERROR
    same = "action = %s AND time > %s AND details = %s"
    sql = f"EXISTS (SELECT 1 FROM {AuditEvent._meta.db_table} WHERE {same})"
    return Condition(sql, [values["action"], utc_text(since), values["details"]])


def _alias() -> str:
    return router.db_for_write(PendingEvent)
