"""The events `verified` and `archived`, in the reader's language."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.audit.chain import store
from udr_integration.audit.models import AuditEvent

from . import archive_index
from .breaks import Break, BreakReason
from .verdict import Conclusion

ACTIONS = (AuditEvent.Action.VERIFIED, AuditEvent.Action.ARCHIVED)

VERIFIED = {
    Conclusion.WHOLE: gettext_lazy("Verified the log without a checkpoint: it is whole."),
    Conclusion.MATCHES: gettext_lazy("Verified the log: it is whole, and matches the checkpoint."),
    Conclusion.ARCHIVED: gettext_lazy(
        "Verified the log: it is whole, but the checkpoint is archived and was not compared."
    ),
    Conclusion.DIFFERS: gettext_lazy(
        "Verified the log, and it did not match the checkpoint given."
    ),
    Conclusion.BROKEN: gettext_lazy("Verified the log, and it did not pass."),
}


def sentence(event: AuditEvent) -> str:
    if event.action == AuditEvent.Action.ARCHIVED:
        return _archived(event) % event.data
    return str(VERIFIED[event.data["result"]])


def lines(event: AuditEvent) -> list[str]:
    """What a verification found."""
    data = event.data
    found = []
    if "why" in data:
        found.append(str(Break(data["seq"], BreakReason(data["why"]))))
    if data.get("breaks", 0) > 1:
        found.append(_("Breaks in all: %(breaks)s.") % data)
    return found


def _archived(event: AuditEvent) -> str:
    """The event is written before any record is removed. Only the log can say whether they were."""
    *_earlier, own = event.data["ends"]
    end = own["seq"]
    if end >= store.first():
        return _(
            "Copied records to the archive %(file)s: %(count)s. "
            "The run has not removed them from the log."
        )
    for archive in archive_index.completed():
        if archive.end.seq == end and archive.file in (event.data["file"], ""):
            return _("Moved records to the archive %(file)s: %(count)s.")
    return _(
        "Copied records to the archive %(file)s: %(count)s. "
        "Another run's archive has taken its place."
    )
