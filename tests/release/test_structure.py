import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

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
LEVELS = [
    ("admin", "management", "templatetags", "checks"),
    *([name] for name in ("web", "booking", "connection", "services", "models", "audit")),
    *([name] for name in ("errors", "digiregistratuur", "xroad", "sandbox")),
]
PUBLIC = ("booking", "adapter", "models", "digiregistratuur", "xroad", "sandbox")


def imports(folder):
    """(file, imported module) for every import below `folder`, relative ones resolved."""
    for path in (ROOT / folder).rglob("*.py"):
        package = ".".join(path.relative_to(ROOT).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                for each in node.names:
                    inner = ROOT.joinpath(*module.split("."), each.name)
                    is_module = inner.is_dir() or inner.with_suffix(".py").exists()
                    yield path, f"{module}.{each.name}" if is_module else module


def layers(folder):
    names = (name.split(".") for path, name in imports(folder) if path.stem != "pytest_plugin")
    ours = {APP, "django", "referenceportal", "tests"}
    return {parts[1] if parts[0] == APP else parts[0] for parts in names if parts[0] in ours}


def test_among_the_folders_imports_point_down():
    for place, level in enumerate(LEVELS):
        above = {folder for each in LEVELS[:place] for folder in each}
        for folder in level:
            assert not layers(f"{APP}/{folder}") & above, folder
    assert layers(f"{APP}/xroad") == {"xroad"}
    assert layers(f"{APP}/digiregistratuur") == {"digiregistratuur", "xroad"}
    assert layers(f"{APP}/sandbox") == {"sandbox"}
    assert not layers(APP) & {"referenceportal", "tests"}


def test_no_module_imports_itself_by_way_of_others():
    def name(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")

    graph, modules = TopologicalSorter(), set(map(name, (ROOT / APP).rglob("*.py")))
    for path, module in imports(APP):
        if module in modules:
            graph.add(name(path), module)
    assert f"{APP}.booking.sequence" in graph.static_order()


def test_xroad_has_no_word_of_patients():
    assert not [p for p in (ROOT / APP).glob("xroad/*.py") if "patient" in p.read_text().lower()]


def test_the_architecture_page_lists_every_folder_in_that_order():
    page = (ROOT / "docs" / "contributing.md").read_text()
    folders = [folder for level in LEVELS for folder in level]
    assert re.findall(r"(?<= )(\w+)/(?= )", page.split("```")[3]) == folders
    packages = {path.parent.name for path in (ROOT / APP).glob("*/__init__.py")}
    assert packages == {*folders, "adapter", "migrations"}


def test_only_its_own_command_imports_the_sandbox():
    users = {path for path, name in imports(APP) if name.startswith(f"{APP}.sandbox")}
    assert {path.name for path in users if path.parent.name != "sandbox"} == {"udr_sandbox.py"}


def test_the_portal_uses_only_public_modules():
    used = {name for _, name in imports("referenceportal") if name.startswith(APP)}
    assert used <= {f"{APP}.{name}" for name in PUBLIC}


def test_the_migrations_match_the_models(db):
    assert "No changes" in command("makemigrations", "--check")


def source():
    return "".join(path.read_text() for path in (ROOT / APP).rglob("*.py"))


def test_every_error_that_the_code_raises_is_in_the_table():
    raised = set(re.findall(r'(?:UdrError|failing_as|_retry)\(\s*"(\w+)"', source()))
    assert {"timeout", "paused"} <= raised <= set(ERRORS)
    assert set(REASONS) == {*Reason, *CodeReason}


def test_the_admins_table_of_codes_is_the_apps():
    manual = (ROOT / "docs" / "error-codes.md").read_text()
    rows = set(re.findall(r"^\| `(\w+)` \| (\d+) \| (.*?) \|", manual, re.MULTILINE))
    assert rows == {(code, str(kind.status), str(kind.sentence)) for code, kind in ERRORS.items()}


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
