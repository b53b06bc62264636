"""Tests that imports follow the order in `docs/contributing.md`, and that none is circular."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from tests.support import ROOT

APP = "udr_integration"
PUBLIC = "booking adapter models monitoring.prometheus digiregistratuur xroad sandbox"
# This plugin is in the sandbox's package, but it has to import the configuration model.
PYTEST_PLUGIN = f"{APP}.sandbox.pytest_plugin"


def listed_levels():
    """Return each part that the page lists, such as `audit.chain`, with its line number."""
    page = (ROOT / "docs" / "contributing.md").read_text()
    listing = page.partition(f"```text\n{APP}/\n")[2].partition("```")[0]
    levels, package = {}, ""
    for number, line in enumerate(listing.splitlines()):
        names = re.findall(r"\w+", re.split(r" {3,}", line.strip())[0])
        is_nested = line.startswith("    ")
        if not is_nested:
            package = names[0]
        for name in names:
            levels[f"{package}.{name}" if is_nested else name] = number
    return levels


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports(folder):
    """Yield the importing module and the imported module for every import in the folder."""
    for path in (ROOT / folder).rglob("*.py"):
        package = ".".join(path.relative_to(ROOT).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield module_name(path), alias.name
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    inner = ROOT.joinpath(*module.split("."), alias.name)
                    is_module = inner.is_dir() or inner.with_suffix(".py").exists()
                    yield module_name(path), f"{module}.{alias.name}" if is_module else module


def part_of(module, levels):
    """Return the most specific listed part that contains the module."""
    steps = module.split(".")[1:]
    inner = ".".join(steps[:2])
    return inner if inner in levels else steps[0]


def importers(prefix):
    return {source for source, target in imports(APP) if target.startswith(prefix)}


def test_the_page_lists_every_package_and_top_level_module():
    found = set()
    for folder, prefix in ((ROOT / APP, ""), (ROOT / APP / "audit", "audit.")):
        found |= {prefix + path.parent.name for path in folder.glob("*/__init__.py")}
        found |= {prefix + path.stem for path in folder.glob("[a-z]*.py")}
    assert set(listed_levels()) == found


def test_imports_point_down():
    levels = listed_levels()
    upward = [
        (source, target)
        for source, target in imports(APP)
        if target.startswith(f"{APP}.")
        and source != PYTEST_PLUGIN
        and levels[part_of(target, levels)] < levels[part_of(source, levels)]
    ]
    assert upward == []


def test_the_admins_pages_and_the_auditors_do_not_import_each_other():
    for own, other in (("audit", "configuration"), ("configuration", "audit")):
        assert not [each for each in importers(f"{APP}.admin.{other}") if f"admin.{own}" in each]


def test_no_module_imports_itself_by_way_of_others():
    modules = {module_name(path) for path in (ROOT / APP).rglob("*.py")}
    graph = TopologicalSorter()
    for source, target in imports(APP):
        if target in modules:
            graph.add(source, target)
    assert f"{APP}.booking.sequence" in graph.static_order()


def test_the_client_and_the_sandbox_need_no_django_and_share_no_code():
    plain = (f"{APP}.digiregistratuur", f"{APP}.xroad", f"{APP}.sandbox")
    assert {each for each in importers("django") if each.startswith(plain)} <= {PYTEST_PLUGIN}
    outside = {each for each in importers(plain[2]) if not each.startswith(plain[2])}
    assert outside == {f"{APP}.management.commands.udr_sandbox"}


def test_xroad_has_no_word_of_patients():
    files = (ROOT / APP / "xroad").rglob("*.py")
    assert [path for path in files if "patient" in path.read_text().lower()] == []


def test_the_app_needs_neither_the_portal_nor_the_tests():
    assert importers("referenceportal") | importers("tests") == set()


def test_the_portal_uses_only_public_modules():
    used = {target for _source, target in imports("referenceportal") if target.startswith(APP)}
    assert used <= {f"{APP}.{name}" for name in PUBLIC.split()}
