"""What the live log knows of its archives, so that no answer is silently short."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ..chain import store
from ..chain.records import Position
from ..dates import local
from ..fields import utc_text
from ..models import AuditEvent


@dataclass(frozen=True)
class Archive:
    end: Position
    file: str  # Of one made by 1.0.0 the name may be lost,
    earliest: str  # the first time is unknown,
    latest: str  # and the last is no later than this.

    def as_listed(self) -> dict[str, object]:
        """In an `archived` event's `ends`."""
        known = {"file": self.file, "earliest": self.earliest, "latest": self.latest}
        return {"seq": self.end.seq, "hash": self.end.hash, **known}

    def __str__(self) -> str:
        values = {"file": self.file or _("a file whose name is no longer known")}
        values["last"] = f"{local(datetime.fromisoformat(self.latest)):%d.%m.%Y}"
        if not self.earliest:
            return _("%(file)s (up to %(last)s)") % values
        first = f"{local(datetime.fromisoformat(self.earliest)):%d.%m.%Y}"
        return f"{values['file']} ({first} – {values['last']})"


def latest_event() -> AuditEvent | None:
    return _events().first()


def listed_in(event: AuditEvent | None) -> list[Archive]:
    """Each event lists every archive so far, so the live log alone vouches for any of them."""
    ends = event.data["ends"] if event else []
    # 1.0.0 named only the event's own file, which it listed last.
    older = _events() if any("file" not in end for end in ends) else []
    names = {each.data["ends"][-1]["seq"]: each.data["file"] for each in older}
    return [
        Archive(
            Position(end["seq"], end["hash"]),
            end.get("file") or names.get(end["seq"], ""),
            end.get("earliest", ""),
            end.get("latest") or _time_after(end["seq"]),
        )
        for end in ends
    ]


def left_out(bounds: tuple[str, str], read: Collection[Position] = ()) -> list[Archive]:
    """The archives that a period touches, but for those that were `read` too.

    `bounds` are the first time in the period and the first after it, as stored.
    """
    since, until = bounds
    first = store.first()
    return [
        each
        for each in listed_in(latest_event())
        if each.end.seq < first and each.end not in read  # An interrupted run removed nothing.
        if each.latest >= since and each.earliest < until
    ]


def notice(archives: list[Archive]) -> str:
    text = _("Records of this period are also in archives, and are left out here: %s.")
    return text % "; ".join(map(str, archives)) if archives else ""


def _events() -> QuerySet[AuditEvent]:
    return AuditEvent.objects.using(store.alias()).filter(action=AuditEvent.Action.ARCHIVED)


def _time_after(seq: int) -> str:
    tables = (model._default_manager.using(store.alias()) for model in store.MODELS.values())
    following = (
        rows.filter(seq__gt=seq).order_by("seq").values_list("time")[:1] for rows in tables
    )
    return utc_text(min(time for rows in following for (time,) in rows))
