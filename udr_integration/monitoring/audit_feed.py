"""The feed, which yields the audit log's records in order, for copying to another system."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django.utils.translation import gettext as _

from udr_integration.audit.chain import store
from udr_integration.audit.chain.records import GENESIS, Position, Record
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.integrity import archive_file, archive_index, checkpoints
from udr_integration.audit.models import LoginRequest


class FeedError(AuditProblem):
    """Raised when `feed` cannot continue without skipping an audit record.

    The error message tells the operator what to do.
    """


def feed(after: str | None = None) -> Iterator[dict[str, Any]]:
    """Yield the audit records in order, starting after the checkpoint `after`.

    A checkpoint is a string with a record's number and hash. If `after` is None, start at the
    oldest record that has not been archived. Records that are added during this call are left for
    the next call.

    Raise `FeedError` if a record is missing, or does not hold the hash of the previous record.
    """
    try:
        yield from _lines_after(_start_of_live_log() if after is None else checkpoints.parse(after))
    except AuditProblem as problem:  # The checkpoint or the list of archives may be unreadable.
        raise FeedError(str(problem)) from None


def _lines_after(position: Position) -> Iterator[dict[str, Any]]:
    head = store.head()
    organizations = _Organizations()
    for record in store.read(position.seq + 1, head.seq):
        # A record without its content or its hash counts as missing. The check of the next record,
        # or the check after the loop, then stops the feed.
        if not record.type or not record.hash:
            continue
        if record.seq != position.seq + 1 or record.previous != position.hash:
            raise _cannot_continue(position, Position(record.seq - 1, record.previous))
        organization = organizations.of(record)
        # An archive run may have removed this outcome and its attempt since the outcome was read.
        if organization is None and record.seq < store.first():
            raise _cannot_continue(position, head)
        position = Position(record.seq, record.hash)
        yield {
            "checkpoint": checkpoints.line(position),
            "organization_code": organization or "",
            "record": archive_file.values_of(record),
        }
    if position != head:
        raise _cannot_continue(position, head)


class _Organizations:
    """Finds the organisation that each audit record belongs to.

    Pass the records to the `of` method in the order of the log. A booking attempt has two records:
    first the attempt, and then its outcome. The class remembers the organisation from the first
    record, so the second record needs no database query.
    """

    def __init__(self) -> None:
        self._awaiting_outcome: dict[int, str] = {}

    def of(self, record: Record) -> str | None:
        """Return the registry code of the organisation that the record belongs to.

        An outcome belongs to the same organisation as its attempt. Return None if that attempt is
        no longer in the database.
        """
        if record.type == "attempt":
            code = str(record.data["organization_code"])
            self._awaiting_outcome[record.seq] = code
            return code
        if record.type == "outcome":
            seq = record.data["attempt_id"]
            if seq in self._awaiting_outcome:
                return self._awaiting_outcome.pop(seq)
            if not isinstance(seq, int):  # SQLite lets a damaged column hold any type.
                return None
            attempt = store.rows(LoginRequest).filter(seq=seq)
            return attempt.values_list("organization_code", flat=True).first()
        with suppress(ValueError, KeyError, TypeError):  # Not every event has an organisation.
            return str(json.loads(record.data["details"])["organization"])
        return ""


def _start_of_live_log() -> Position:
    """Return the number and hash of the last archived audit record.

    If nothing has been archived, return `GENESIS`, the position before the first record.
    """
    archives = archive_index.completed()
    return archives[-1].end if archives else GENESIS


def _cannot_continue(position: Position, after_break: Position) -> FeedError:
    """Return a `FeedError` that explains why the audit feed stopped at `position`.

    If records are missing or damaged, `after_break` is the position just past them. The message
    then tells the operator to restart the feed from there.
    """
    values: dict[str, object] = {"seq": position.seq, "next": position.seq + 1}
    archives = [each for each in archive_index.completed() if each.end.seq > position.seq]
    start = _start_of_live_log()
    stored = start if start.seq == position.seq else store.position(position.seq)
    if archives:
        end = archives[-1].end
        values |= {"last": end.seq, "checkpoint": checkpoints.line(end)}
        values["files"] = "; ".join(str(each) for each in archives)
        text = _(
            "The audit feed has stopped, because records %(next)s to %(last)s have been moved to "
            "these archives: %(files)s. Read those records from the archive files. Then run: "
            "udr_audit_feed --after %(checkpoint)s"
        )
    elif position.seq > store.head().seq:
        text = _(
            "The feed cannot continue, because the log ends before record %(seq)s. The database "
            "may have been restored from a backup, or the checkpoint may belong to another log. "
            "After a restore, continue from the last checkpoint that you received before the "
            "backup was made."
        )
    elif stored.hash and stored != position:
        text = _(
            "The feed cannot continue, because record %(seq)s in the log does not match the "
            "checkpoint. The log may have been restored from a backup or rewritten, or the "
            "checkpoint may belong to another log. After a restore, continue from the last "
            "checkpoint that you received before the backup was made."
        )
    else:
        values["checkpoint"] = checkpoints.line(after_break)
        text = _(
            "The audit feed has stopped at record %(next)s, because the log is damaged at that "
            "point. Run udr_audit_verify to see which records were removed or changed. To skip "
            "them, run: udr_audit_feed --after %(checkpoint)s"
        )
    return FeedError(text % values)
