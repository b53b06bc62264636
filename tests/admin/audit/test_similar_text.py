"""Text that differs only in its accents or letter case stays apart, on MariaDB too."""

import pytest

from tests.admin.audit.test_anomalies import prompts
from tests.admin.audit.test_filters import EVENTS, LIST, found
from udr_integration.audit.chain import recording
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.models import AuditEvent


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ({"username": "mots"}, "mots"),
        ({"username": "mõts"}, "mõts"),
        ({"username": "MÕTS"}, "mõts"),
        ({"term": "mots"}, "mots"),
        ({"term": "Mõts", "field": "username"}, "mõts"),
        ({"term": "SK-O1"}, "mots"),
        ({"term": "sk-õ1", "field": "referral"}, "mõts"),
        ({"term": "SK-Ö1"}, None),
        ({"username": "möts"}, None),
    ],
)
def test_a_filter_of_attempts_finds_only_its_own_spelling(auditor, add, asked, expected):
    seqs = {
        "mots": add(username="mots", referral_code="SK-O1"),
        "mõts": add(username="mõts", referral_code="SK-Õ1"),
    }
    assert found(auditor, **asked) == ([seqs[expected]] if expected else [])


def test_the_overview_and_worth_a_look_count_each_spelling_by_itself(auditor, add):
    for day, username in enumerate(["mots", "mõts", "mõts", "Mots"], 1):
        add(f"2026-03-0{day}T10:00", "not_permitted", username, staff_code="60001019906")
    figures = auditor.get(f"{LIST}overview/", {"until": "9.3.2026"}).context["figures"]
    assert dict(figures.users) == {"mõts": 2, "mots": 1, "Mots": 1}
    lines = prompts(auditor)
    assert list(lines) == ["own"]
    assert [records for _text, records in lines["own"]] == [1, 2, 1]


def test_the_filter_of_events_finds_only_its_own_spelling(auditor):
    for username in ("mots", "mõts"):
        draft = recording.event_draft(
            Actor("1", username), AuditEvent.Action.EXPORTED, "", {"format": "csv"}
        )
        recording.record_event(draft)
    for typed in ("mots", "mõts", "MOTS", "MÕTS"):
        events = auditor.post(EVENTS, {"username": typed}, follow=True).context["rows"]
        assert [event.username for event in events] == [typed.lower()]
