"""An audit event as a sentence in the reader's language."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from cryptography.hazmat.primitives import hashes
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from ...xroad import InvalidValue, certificates
from ...xroad.values import printable
from ..dates import local
from ..integrity import event_sentences
from ..models import AuditEvent, LoginRequest, Outcome

Labels = Callable[[str], str]  # A configuration's field, named for the reader.

SEARCH_FIELDS = {
    "patient": gettext_lazy("Patient's code"),
    "staff": gettext_lazy("Staff code"),
    "name": gettext_lazy("Staff name"),
    "username": gettext_lazy("Username"),
    "referral": gettext_lazy("Referral number"),
    "message": gettext_lazy("Message id"),
}
# By the action, and then the page or subject in its details.
_SENTENCES = {
    "configuration_added": gettext_noop("Added the configuration “%(name)s”."),
    "configuration_changed": gettext_noop("Changed the configuration “%(name)s”."),
    "configuration_deleted": gettext_noop("Deleted the configuration “%(name)s”."),
    "certificate_made": gettext_noop("Made a client certificate for “%(name)s”."),
    "certificate_downloaded": gettext_noop("Downloaded a client certificate of “%(name)s”."),
    "certificate_in_use": gettext_noop("Took a new client certificate into use for “%(name)s”."),
    "key_encrypted_anew": gettext_noop(
        "Encrypted a client key of “%(name)s” under the new secret."
    ),
    "searched": gettext_noop("Searched the login attempts."),
    "viewed list": gettext_noop("Viewed the list of login attempts."),
    "viewed attempt": gettext_noop("Viewed the attempt in record %(seq)s."),
    "viewed overview": gettext_noop("Viewed the overview."),
    "viewed extract": gettext_noop("Made an extract for a patient."),
    "viewed events": gettext_noop("Viewed the audit events."),
    "viewed prompts": gettext_noop("Viewed what is worth a look."),
    "exported": gettext_noop("Exported login attempts as %(format)s."),
    "exported events": gettext_noop("Exported audit events as %(format)s."),
}
_FACTS = {
    "term": gettext_lazy("Search for"),
    "field": gettext_lazy("Search in"),
    "username": gettext_lazy("By user"),
    "since": gettext_lazy("From"),
    "until": gettext_lazy("To"),
    "outcome": gettext_lazy("Outcome"),
    "kind": gettext_lazy("Kind"),
    "action": gettext_lazy("Action"),
    "patient_code": gettext_lazy("Patient's code"),
    "archives": gettext_lazy("Archives"),
    "fingerprint": gettext_lazy("SHA-256 fingerprint"),
    "checkpoint": gettext_lazy("Checkpoint"),
}
_CHOICES: dict[str, Mapping[Any, Any]] = {
    "field": SEARCH_FIELDS,
    "outcome": dict(Outcome.choices),
    "kind": dict(LoginRequest.Kind.choices),
    "action": dict(AuditEvent.Action.choices),
}


@dataclass(frozen=True, repr=False)
class EventText:
    sentence: str
    lines: list[str]

    def __str__(self) -> str:
        return f"{self.sentence} {'; '.join(self.lines)}".strip()


def describe(event: AuditEvent, label_of: Labels) -> EventText:
    try:
        return EventText(
            printable(_sentence(event)), [printable(each) for each in _lines(event, label_of)]
        )
    except (KeyError, TypeError, ValueError, AttributeError):  # From a later release, or damaged.
        return EventText(f"{event.get_action_display()}.", [event.details])


def _sentence(event: AuditEvent) -> str:
    if event.action in event_sentences.ACTIONS:
        return event_sentences.sentence(event)
    data = event.data
    variety = data.get("page") or data.get("of") or ""
    return _(_SENTENCES[f"{event.action} {variety}".strip()]) % data


def _lines(event: AuditEvent, label_of: Labels) -> list[str]:
    data = event.data | event.data.get("filters", {})
    lines = [
        f"{label}: {_fact(name, data[name])}" for name, label in _FACTS.items() if data.get(name)
    ]
    for name, change in data.get("changes", {}).items():
        old, new = _shown(change["old"]), _shown(change["new"])
        if old != new or (change["old"] and change["new"]):
            lines.append(f"{label_of(name)}: {old} → {new}")
    if event.action in event_sentences.ACTIONS:
        lines += event_sentences.lines(event)
    made = datetime.fromisoformat(data["made_at"]) if "made_at" in data else event.time
    if event.time - made > timedelta(minutes=1):
        lines.append(
            _("Done at %s, and entered in the log later.") % f"{local(made):%d.%m.%Y %H:%M}"
        )
    return lines


def _fact(name: str, value: Any) -> str:
    if name in {"since", "until"}:
        return re.sub(r"(\d+)-(\d+)-(\d+)", r"\3.\2.\1", value)
    return ", ".join(value) if name == "archives" else str(_CHOICES.get(name, {}).get(value, value))


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if "CERTIFICATE" in (text := "" if value is None else str(value)):
        with suppress(InvalidValue):
            digests = (
                each.fingerprint(hashes.SHA256()) for each in certificates.from_text(text, "")
            )
            return ", ".join(f"SHA-256 {each.hex(':').upper()}" for each in digests)
    return " ".join(text.split()) or "–"
