"""Reads the list of archive files that is stored in the audit log.

Pages and exports use the list to warn the user that archived records are not included.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from udr_integration.audit.chain import store
from udr_integration.audit.chain.records import Position
from udr_integration.audit.dates import day_text, local, stored_time
from udr_integration.audit.exceptions import DamagedLog
from udr_integration.audit.fields import utc_text
from udr_integration.audit.models import AuditEvent


@dataclass(frozen=True)
class Archive:
    """The facts that the log stores about one archive file.

    Earlier releases stored fewer facts, so some fields may be empty or None.
    """

    end: Position
    first: int | None  # The number of its first record.
    file: str
    earliest: str  # The times of its earliest and latest records, as stored text.
    latest: str  # For an archive from release 1.0.0, this is the time of the next record.

    def as_listed(self) -> dict[str, object]:
        """Return the archive as a dict for the `ends` list in an `archived` event's details."""
        return {
            "seq": self.end.seq,
            "hash": self.end.hash,
            "first": self.first,
            "file": self.file,
            "earliest": self.earliest,
            "latest": self.latest,
        }

    def covers(self, other: "Archive") -> bool:
        if self.first is None or other.first is None:
            return self.end == other.end
        return self.first <= other.first and other.end.seq <= self.end.seq

    def __str__(self) -> str:
        values = {"file": self.file, "last": _day(self.latest)}
        if not self.file:
            return _("a file whose name is no longer known (records up to %(last)s)") % values
        if not self.earliest:
            return _("%(file)s (records up to %(last)s)") % values
        return f"{self.file} ({_day(self.earliest)} – {_day(self.latest)})"


def latest_event() -> AuditEvent | None:
    return _events().first()


def listed_in(event: AuditEvent | None) -> list[Archive]:
    """Return the archives that an `archived` event lists.

    Each event lists all archives so far, so that an archive can be checked against the live log
    without the other archive files.

    A listed archive may be unfinished: archiving writes the event first, and can be interrupted
    before it removes the records from the log.
    """
    if event is None:
        return []
    try:
        ends = event.data["ends"]
        own_events = {} if all("first" in end for end in ends) else _details_by_end()
        return [_archive(end, own_events.get(end["seq"])) for end in ends]
    except (ValueError, KeyError, TypeError, IndexError):
        raise DamagedLog(_("The log's list of its archives is damaged. Verify the log.")) from None


def completed() -> list[Archive]:
    """Return the archives whose records have been removed from the database, oldest first.

    The log also lists unfinished archives, whose records were never removed. To skip those, this
    function works backwards from the oldest record in the database. Each step takes the newest
    archive that ends before the oldest record reached so far.
    """
    found = []
    following = store.first()
    listed = listed_in(latest_event())
    for archive in sorted(listed, key=lambda each: each.end.seq, reverse=True):
        if archive.end.seq < following:
            found.append(archive)
            following = archive.first or archive.end.seq
    return found[::-1]


def left_out(bounds: tuple[str, str], read: Collection[Position] = ()) -> list[Archive]:
    """Return the unread archives that hold records from the given period.

    `bounds` holds the period's start (inclusive) and end (exclusive), formatted as the log stores
    times. `read` lists the archives that the caller has already read, each as the `Position` of the
    archive's last record.
    """
    since, until = bounds
    touched = [each for each in completed() if each.latest >= since and each.earliest < until]
    if not read:
        return touched
    given = [each for each in listed_in(latest_event()) if each.end in read]
    return [each for each in touched if not any(file.covers(each) for file in given)]


def notice(archives: list[Archive]) -> str:
    if not archives:
        return ""
    text = _(
        "Records from the chosen period have been moved to archive files, so those records are "
        "left out here. The files may have been deleted since then. The archive files are: "
        "%(archives)s."
    )
    return text % {"archives": "; ".join(str(each) for each in archives)}


def log_id() -> str:
    """Return this log's unique id, which is the start of the hash of its first record.

    Each `archived` event stores the id, so that the id stays the same after the first record has
    been archived.
    """
    with suppress(ValueError, KeyError, TypeError):  # An older or damaged event has no id.
        if event := latest_event():
            return str(event.data["log"])
    return store.position(store.first()).hash[:16]


def _events() -> QuerySet[AuditEvent]:
    return AuditEvent.objects.using(store.alias()).filter(action=AuditEvent.Action.ARCHIVED)


def _details_by_end() -> dict[int, dict[str, Any]]:
    """Return the details of every `archived` event, keyed by its archive's last record number."""
    return {each.data["ends"][-1]["seq"]: each.data for each in _events().order_by("seq")}


def _archive(listed: dict[str, Any], own_event: dict[str, Any] | None) -> Archive:
    """Build an `Archive` from one item in the audit log's list of archive files.

    Items written by earlier releases lack the file name and the first record number. Both are then
    taken from `own_event`, the details of the event that recorded this archive's creation.
    `own_event` is None if that event has itself been archived.
    """
    end = Position(int(listed["seq"]), listed["hash"])
    first = listed.get("first")
    file = listed.get("file", "")
    if own_event:
        first = first or end.seq - own_event["count"] + 1
        file = file or own_event["file"]
    latest = listed.get("latest") or _time_after(end.seq)
    return Archive(end, first, file, listed.get("earliest", ""), latest)


def _time_after(seq: int) -> str:
    times = []
    for model in store.MODELS.values():
        following = store.rows(model).filter(seq__gt=seq).order_by("seq").first()
        if following:
            times.append(following.time)
    return utc_text(min(times))


def _day(time: str) -> str:
    return day_text(local(stored_time(time)))
