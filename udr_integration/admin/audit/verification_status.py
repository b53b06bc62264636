"""What the overview says about the verifications so far."""

from datetime import datetime

from ...audit.review import event_text
from ...audit.review.scope import Scope
from ...models.configuration import label_of


def verification_status(scope: Scope) -> tuple[datetime, str, str] | None:
    event = scope.last_verification()
    if event is None:
        return None
    return event.local_time, event.data["result"], event_text.describe(event, label_of).sentence
