"""The manual's tables and the migrations say what the code does."""

import re

import pytest

from tests.support import ROOT, command
from udr_integration.conf import DEFAULT_FIELDS
from udr_integration.digiregistratuur.exceptions import CodeReason
from udr_integration.errors.codes import ERRORS
from udr_integration.errors.reasons import REASONS
from udr_integration.sandbox import FAILURES
from udr_integration.templatetags.udr_tags import register
from udr_integration.xroad.exceptions import Reason

APP = "udr_integration"


def test_the_migrations_match_the_models(db):
    assert "No changes" in command("makemigrations", "--check")


def source():
    return "".join(path.read_text() for path in (ROOT / APP).rglob("*.py"))


def test_every_error_that_the_code_raises_is_in_the_table():
    raised = set(re.findall(r'(?:UdrError|guarded|RetryLater)\(\s*"(\w+)"', source()))
    raised.discard("its_code")  # The example in the table's docstring.
    assert {"timeout", "paused"} <= raised <= set(ERRORS)
    assert set(REASONS) == {*Reason, *CodeReason}


def test_the_manuals_table_of_codes_is_the_apps():
    manual = (ROOT / "docs" / "error-codes.md").read_text()
    rows = set(re.findall(r"^\| `(\w+)` \| (\d+) \| (.*?) \|", manual, re.MULTILINE))
    assert rows == {(code, str(spec.status), str(spec.sentence)) for code, spec in ERRORS.items()}


@pytest.mark.parametrize(
    "names",
    [
        lambda: register.tags,
        lambda: [
            *DEFAULT_FIELDS,
            *re.findall(r"UDR_[A-Z_]+\b", (ROOT / APP / "conf.py").read_text()),
        ],
        lambda: (path.stem for path in (ROOT / APP).glob("management/commands/udr_*.py")),
        lambda: re.findall(r'add_argument\(\s*"(--\w+)', source()),
        lambda: re.findall(r"\b[EW]00\d\b", source()),
        lambda: set(FAILURES) - set(ERRORS),
    ],
    ids=["tags", "settings", "commands", "flags", "checks", "failures"],
)
def test_the_reference_lists_the_public_surface(names):
    reference, listed = (ROOT / "docs" / "reference.md").read_text(), list(names())
    assert listed
    assert [name for name in listed if name not in reference] == []
