"""Describes an audit event as a sentence in the active language."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from cryptography.hazmat.primitives import hashes
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from udr_integration.audit.dates import day_text, time_text
from udr_integration.audit.integrity import event_sentences
from udr_integration.audit.models import AuditEvent, LoginRequest, Outcome
from udr_integration.errors.codes import ERRORS
from udr_integration.xroad import InvalidValue, certificates
from udr_integration.xroad.values import printable

from .selection import ANY_UNUSUAL_REFUSAL

Labels = Callable[[str], str]  # Returns the label of a configuration's field.

SEARCH_FIELDS = {
    "patient": gettext_lazy("Patient's code"),
    "staff": gettext_lazy("Staff code"),
    "name": gettext_lazy("Staff name"),
    "username": gettext_lazy("Username"),
    "referral": gettext_lazy("Referral number"),
    "message": gettext_lazy("Message id"),
}
# A key is the event's action, followed by the page or subject if its details have one.
_SENTENCES = {
    "configuration_added": gettext_noop("Added the configuration “%(name)s”."),
    "configuration_changed": gettext_noop("Changed the configuration “%(name)s”."),
    "configuration_deleted": gettext_noop("Deleted the configuration “%(name)s”."),
    "certificate_made": gettext_noop("Made a client certificate for “%(name)s”."),
    "certificate_downloaded": gettext_noop("Downloaded a client certificate of “%(name)s”."),
    "certificate_in_use": gettext_noop("Switched “%(name)s” to a new client certificate."),
    "key_encrypted_anew": gettext_noop(
        "Re-encrypted a client key of “%(name)s” with the new SECRET_KEY."
    ),
    "searched": gettext_noop("Searched the login attempts."),
    "searched events": gettext_noop("Searched the audit events."),
    "viewed list": gettext_noop("Viewed the list of login attempts."),
    "viewed attempt": gettext_noop("Viewed the attempt in record %(seq)s."),
    "viewed record": gettext_noop("Viewed the raw data of record %(seq)s."),
    "viewed overview": gettext_noop("Viewed the overview."),
    "viewed extract": gettext_noop("Made an extract for a patient."),
    "viewed events": gettext_noop("Viewed the audit events."),
    "viewed prompts": gettext_noop("Viewed the page “Worth a look”."),
    "explained": gettext_noop("Wrote this explanation for a failed verification: %(reason)s"),
    "exported": gettext_noop("Exported login attempts as %(format)s."),
    "exported events": gettext_noop("Exported audit events as %(format)s."),
}
# The keys of an event's details that are shown under its sentence, in this order.
_FACTS = {
    "term": gettext_lazy("Search for"),
    "field": gettext_lazy("Search in"),
    "username": gettext_lazy("By user"),
    "since": gettext_lazy("From"),
    "until": gettext_lazy("To"),
    "outcome": gettext_lazy("Outcome"),
    "cause": gettext_lazy("Cause"),
    "kind": gettext_lazy("Kind"),
    "action": gettext_lazy("Action"),
    "patient_code": gettext_lazy("Patient's code"),
    "organizations": gettext_lazy("Organisations"),
    "archives": gettext_lazy("Archives"),
    "fingerprint": gettext_lazy("SHA-256 fingerprint"),
    "checkpoint": gettext_lazy("Checkpoint"),
    "finding": gettext_lazy("Finding"),
}
_LATE = timedelta(minutes=1)


@dataclass(frozen=True, repr=False)
class EventText:
    sentence: str
    lines: list[str]

    def __str__(self) -> str:
        return f"{self.sentence} {'; '.join(self.lines)}".strip()


def describe(event: AuditEvent, label_of: Labels) -> EventText:
    try:
        lines = [printable(line) for line in _lines(event, label_of)]
        return EventText(printable(_sentence(event)), lines)
    except (KeyError, TypeError, ValueError, AttributeError):
        # The event is damaged, or a later release wrote it.
        return EventText(f"{event.get_action_display()}.", [event.details])


def causes() -> dict[str, str]:
    """Return the choices of the "Cause" filter, with their labels."""
    labels = {code: f"{spec.sentence} ({code})" for code, spec in ERRORS.items()}
    return {
        ANY_UNUSUAL_REFUSAL: _("Any unusual refusal (see the page “Worth a look”)"),
        **labels,
    }


def _sentence(event: AuditEvent) -> str:
    if event.action in event_sentences.ACTIONS:
        return event_sentences.sentence(event)
    data = event.data
    subject = data.get("page") or data.get("of")
    key = f"{event.action} {subject}" if subject else event.action
    return _(_SENTENCES[key]) % data


def _lines(event: AuditEvent, label_of: Labels) -> Iterator[str]:
    data = event.data
    data |= data.get("filters", {})  # Release 1.0.0 stored the events page's filters here.
    if data.get("is_copy"):
        yield _why_copied(event)
    for name, label in _FACTS.items():
        if data.get(name):
            yield f"{label}: {_fact(name, data[name])}"
    for name, change in data.get("changes", {}).items():
        old, new = _setting(change["old"]), _setting(change["new"])
        # Two values can look alike and still differ, as in their line breaks.
        if old != new or (change["old"] and change["new"]):
            yield f"{label_of(name)}: {old} → {new}"
    if event.action in event_sentences.ACTIONS:
        yield from event_sentences.lines(event)
    if "made_at" in data:
        made_at = datetime.fromisoformat(data["made_at"])
        if event.time - made_at > _LATE:
            text = _("This event happened at %(time)s, but was written to the log later.")
            yield text % {"time": time_text(made_at)}


def _why_copied(event: AuditEvent) -> str:
    if event.action == AuditEvent.Action.EXPORTED or event.data.get("page") == "extract":
        return _(
            "This event is shown because the export or extract included some of this "
            "organisation's records."
        )
    return _(
        "The search term or username is hidden, because it may identify another clinic's patient "
        "or user."
    )


def _fact(name: str, value: Any) -> object:
    match name:
        case "since" | "until":
            return day_text(date.fromisoformat(value))
        case "archives" | "organizations":
            return ", ".join(value)
        case "field":
            return SEARCH_FIELDS.get(value, value)
        case "outcome":
            return dict(Outcome.choices).get(value, value)
        case "cause":
            return causes().get(value, value)
        case "kind":
            return dict(LoginRequest.Kind.choices).get(value, value)
        case "action":
            return dict(AuditEvent.Action.choices).get(value, value)
    return value


def _setting(value: object) -> str:
    """Format the value of a configuration field as one line of text."""
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    text = "" if value is None else str(value)
    return _fingerprints(text) or " ".join(text.split()) or "–"


def _fingerprints(text: str) -> str:
    """Return the fingerprints of the certificates in the text, or "" if there are none."""
    if "CERTIFICATE" not in text:
        return ""
    try:
        found = certificates.from_text(text, "")
    except InvalidValue:
        return ""
    digests = [certificate.fingerprint(hashes.SHA256()) for certificate in found]
    return ", ".join(f"SHA-256 {digest.hex(':').upper()}" for digest in digests)
