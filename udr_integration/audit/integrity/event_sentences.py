"""The events `verified` and `archived`, in the reader's language."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ..exceptions import BadRecord
from ..models import AuditEvent

ACTIONS = (AuditEvent.Action.VERIFIED, AuditEvent.Action.ARCHIVED)

_VERIFIED = {
    "whole": gettext_noop("Verified the log without a checkpoint: it is whole."),
    "matches": gettext_noop("Verified the log: it is whole, and matches the checkpoint."),
    "archived": gettext_noop(
        "Verified the log: it is whole, but the checkpoint is archived and was not compared."
    ),
    "differs": gettext_noop("Verified the log, and it did not match the checkpoint given."),
    "broken": gettext_noop("Verified the log, and it did not pass."),
}


def sentence(event: AuditEvent) -> str:
    if event.action == AuditEvent.Action.ARCHIVED:
        return _("Moved records to the archive %(file)s: %(count)s.") % event.data
    return _(_VERIFIED[event.data["result"]])


def lines(event: AuditEvent) -> list[str]:
    """What a verification found."""
    data = event.data
    if "why" in data:
        return [str(BadRecord(data["seq"], data["why"]))]
    return []
