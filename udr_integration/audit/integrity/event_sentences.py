"""Describes the `verified` and `archived` events in the reader's language."""

from django.utils.translation import gettext_lazy, ngettext

from udr_integration.audit.chain import store
from udr_integration.audit.models import AuditEvent

from . import archive_index
from .breaks import Break, BreakReason
from .verdict import Conclusion

ACTIONS = (AuditEvent.Action.VERIFIED, AuditEvent.Action.ARCHIVED)

VERIFIED = {
    Conclusion.WHOLE: gettext_lazy("Verified the log without a checkpoint. The log is intact."),
    Conclusion.MATCHES: gettext_lazy("Verified the log. It is intact and matches the checkpoint."),
    Conclusion.ARCHIVED: gettext_lazy(
        "Verified the log and found it intact. The log was not compared with the checkpoint, "
        "because the checkpoint refers to an archived record."
    ),
    Conclusion.DIFFERS: gettext_lazy("Ran a verification. The log did not match the checkpoint."),
    Conclusion.BROKEN: gettext_lazy("Ran a verification. The log did not pass."),
}


def sentence(event: AuditEvent) -> str:
    if event.action == AuditEvent.Action.ARCHIVED:
        return _archived(event) % event.data
    return str(VERIFIED[event.data["result"]])


def lines(event: AuditEvent) -> list[str]:
    """Return sentences about the breaks that a `verified` event reports.

    The first sentence describes the first break. If there are several breaks, a second sentence
    says how many. The list is empty if the event reports no breaks.
    """
    data = event.data
    found = []
    if "why" in data:
        found.append(str(Break(data["seq"], BreakReason(data["why"]))))
    if data.get("breaks", 0) > 1:
        found.append(number_of_breaks(data["breaks"]))
    return found


def number_of_breaks(count: int) -> str:
    text = ngettext(
        "The verification found %(count)s break.", "The verification found %(count)s breaks.", count
    )
    return text % {"count": count}


def _archived(event: AuditEvent) -> str:
    """Return the sentence that describes an `archived` event.

    The sentence says "Moved" if the records have been removed from the log, and otherwise "Copied".
    This has to be looked up in the log, because the event is written before any record is removed.
    """
    count = event.data["count"]
    *_earlier, own = event.data["ends"]
    end = own["seq"]
    if end >= store.first():
        return ngettext(
            "Copied %(count)s record to the archive %(file)s. The record has not been removed from "
            "the log.",
            "Copied %(count)s records to the archive %(file)s. The records have not been removed "
            "from the log.",
            count,
        )
    for archive in archive_index.completed():
        if archive.end.seq == end and archive.file in (event.data["file"], ""):
            return ngettext(
                "Moved %(count)s record to the archive %(file)s.",
                "Moved %(count)s records to the archive %(file)s.",
                count,
            )
    return ngettext(
        "Copied %(count)s record to the archive %(file)s. The record stayed in the log until a "
        "later run moved it to another archive.",
        "Copied %(count)s records to the archive %(file)s. The records stayed in the log until a "
        "later run moved them to another archive.",
        count,
    )
