"""Shows one record of any type, exactly as it is stored.

The report of a failed verification links to this page. The record may therefore be damaged, so the
page shows its columns without parsing them.
"""

from typing import Any

from django.http import Http404, HttpResponse
from django.utils.translation import gettext as _

from udr_integration.audit.chain import store
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import event_text
from udr_integration.audit.review.scope import Scope
from udr_integration.audit.review.selection import Selection
from udr_integration.models.configuration import label_of

from .base import AdminContext


def page(context: AdminContext, seq: int) -> HttpResponse:
    rows = _rows(seq)
    if "outcome" in rows:  # An outcome makes no sense without its attempt, so show both.
        answered = _rows(rows["outcome"]["attempt_id"])
        if "attempt" in answered:
            rows.setdefault("attempt", answered["attempt"])
    event = AuditEvent(**rows["event"]) if "event" in rows else None
    attempt = rows.get("attempt", {})
    # A forger may have left rows of two clinics under one number.
    owners = [attempt.get("organization_code", "")] if rows.keys() - {"event"} else []
    owners += [event.organization] if event else []
    if not all(context.scope.allows(owner) for owner in owners):
        raise Http404
    if rows:
        patient = attempt.get("patient_code", "")
        context.viewed("record", Selection(Scope.of(owners)), seq=seq, patient_code=patient)
    return context.show(
        "stored_record",
        _("Record %(seq)s") % {"seq": seq},
        tables=[{"type": name, **columns}.items() for name, columns in rows.items()],
        sentence=event_text.describe(event, label_of).sentence if event else "",
    )


def _rows(seq: object) -> dict[str, dict[str, Any]]:
    """Return the database rows that have record number `seq`, keyed by record type.

    There is more than one row only if the record is damaged.
    """
    if not isinstance(seq, int) or abs(seq) > store.LARGEST_SEQ:
        return {}
    for record in store.read(seq, seq):
        by_type = {record.type: record.data} if record.type else record.data
        return {name: {"seq": seq, **columns} for name, columns in by_type.items()}
    return {}
