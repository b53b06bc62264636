"""Tests that the manual's tables and the migrations agree with the code."""

import re

import pytest
from django.apps import apps
from django.core.management import BaseCommand, get_commands, load_command_class

from tests.support import ROOT, command
from udr_integration.adapter import Adapter
from udr_integration.digiregistratuur.codes import CodeReason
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
    assert {"timeout", "paused"} <= raised <= set(ERRORS)
    assert set(REASONS) == {*Reason, *CodeReason}


def test_the_manuals_table_of_codes_is_the_apps():
    manual = (ROOT / "docs" / "error-codes.md").read_text()
    rows = set(re.findall(r"^\| `(\w+)` \| (\d+) \| (.*?) \|", manual, re.MULTILINE))
    assert rows == {(code, str(spec.status), str(spec.sentence)) for code, spec in ERRORS.items()}


def on_the_page(heading, pattern):
    """Return the pattern's matches in one section of `docs/reference.md`."""
    reference = (ROOT / "docs" / "reference.md").read_text()
    section = reference.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return set(re.findall(pattern, section, re.MULTILINE))


def in_the_first_column(heading, name=r"\w+"):
    cells = on_the_page(heading, r"^\| (`.*?) \|")
    return {found for cell in cells for found in re.findall(rf"`({name})\b", cell)}


def own_flags(name):
    def flags(command):
        return set(re.findall(r"--[\w-]+", command.create_parser("", name).format_usage()))

    return flags(load_command_class(APP, name)) - flags(BaseCommand())


def commands():
    names = [name for name, app in get_commands().items() if app == APP]
    rows = on_the_page("Commands", r"^\| `(udr_\w+)(.*?)`")
    return (
        {" ".join([name, *sorted(own_flags(name))]) for name in names},
        {" ".join([name, *sorted(re.findall(r"--[\w-]+", usage))]) for name, usage in rows},
    )


def permissions():
    """Return the permissions in the code and on the page, leaving out Django's usual four."""
    names = set()
    for model in apps.get_app_config(APP).get_models():
        options = model._meta
        names |= {name for name, _label in options.permissions}
        if len(options.default_permissions) < 4:
            names |= {f"{action}_{options.model_name}" for action in options.default_permissions}
    return names, on_the_page("Routes, permissions and logging", rf"`(?:{APP})?\.(\w+_\w+)`")


# Each function returns the names in the code and the names on the page.
SURFACE = {
    "tags": lambda: (register.tags, in_the_first_column("Tags", r"udr_\w+")),
    "settings": lambda: (
        re.findall(r'"(UDR_\w+)"', (ROOT / APP / "conf.py").read_text()),
        in_the_first_column("Settings"),
    ),
    "commands and their flags": commands,
    "checks": lambda: (
        re.findall(rf'"{APP}\.([EW]\d+)"', source()),
        in_the_first_column("System checks"),
    ),
    "permissions": permissions,
    "adapter": lambda: (
        [name for name in vars(Adapter) if not name.startswith("_")],
        in_the_first_column("Adapter"),
    ),
    "failures": lambda: (FAILURES, in_the_first_column("Sandbox")),
}


@pytest.mark.parametrize("kind", SURFACE)
def test_the_reference_lists_the_public_surface(kind):
    in_the_code, listed = SURFACE[kind]()
    assert listed
    assert set(in_the_code) == listed
