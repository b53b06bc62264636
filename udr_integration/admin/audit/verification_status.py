"""What the overview says about the verifications so far."""

from datetime import datetime

from ...audit.chain import store
from ...audit.integrity import event_sentences
from ...audit.models import AuditEvent


def verification_status() -> tuple[datetime, str, str] | None:
    """The chain is everyone's, so a run's time and result are too. Show nothing else of it."""
    events = AuditEvent.objects.using(store.alias())
    event = events.filter(action=AuditEvent.Action.VERIFIED).first()
    if event is None:
        return None
    return event.local_time, event.data["result"], event_sentences.sentence(event)
