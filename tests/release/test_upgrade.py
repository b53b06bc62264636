"""Upgrades each earlier release from the repository's history, and runs it beside this one."""

import io
import tarfile
from contextlib import ExitStack

import pytest

from tests.support import error_code, parse
from tests.support.certificates import SelfSigned, demanding_a_client
from tests.support.databases import KINDS, empty_database
from tests.support.hosts import SmallHost
from tests.support.released import RELEASES, from_history
from udr_integration.sandbox import Sandbox

pytestmark = pytest.mark.slow


@pytest.fixture(params=RELEASES)
def release(request, tmp_path):
    """Unpack an earlier release's app into a folder named for its version, and return its path."""
    packed = from_history("archive", RELEASES[request.param], "udr_integration")
    with tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(tmp_path / request.param, filter="data")
    return tmp_path / request.param


@pytest.mark.parametrize("kind", KINDS)
def test_everything_stored_opens_and_old_and_new_workers_keep_one_chain(
    release, kind, tmp_path, udr_sandbox
):
    old, new = SmallHost(tmp_path / "old", app=release), SmallHost(tmp_path / "new")
    with empty_database(kind, tmp_path) as url, ExitStack() as stack:
        for each in (old, new):
            each.environment["HOST_DATABASE_URL"] = url
            each.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
            if kind == "sqlite":
                each.add("settings.py", 'DATABASES["default"]["OPTIONS"]["timeout"] = 60')
        old.run("upgrade.store", tmp_path, release, udr_sandbox.configuration_fields())
        new.run("upgrade.open_what_was_stored", tmp_path)
        workers = []
        for number, (each, version) in enumerate([(old, release.name), (new, "now")], 1):
            workers.append(stack.enter_context(each.start("upgrade.work", number, version)))
            assert workers[-1].read_until("ready") == "ready\n"
        for each in workers:
            print(file=each.stdin, flush=True)
        assert [each.finish() for each in workers] == ["ready\nupgrade.work has ended\n"] * 2
        exported = new.manage(
            "udr_audit_export", "--format=jsonl", "--archive", tmp_path / "archive"
        )
        assert exported.count('"issued"') == len(udr_sandbox.logins) == 63
        assert new.manage("udr_audit_export", "--events").count("configuration_changed") == 6
        new.manage("udr_audit_archive", "--before=2999-01-01", "--output", tmp_path / "second")
        for each, verdict in ((old, "are whole"), (new, "are intact")):
            assert verdict in each.manage("udr_audit_verify", "--archive", tmp_path / "second")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("release", list(RELEASES)[1:], indirect=True)  # 1.0.0 made no keys.
def test_a_client_key_that_a_release_made_still_opens_the_security_server(release, kind, tmp_path):
    old, new = SmallHost(tmp_path / "old", app=release), SmallHost(tmp_path / "new")
    own = SelfSigned(tmp_path, "server")
    tls = demanding_a_client(own)
    with empty_database(kind, tmp_path) as url, Sandbox(tls=tls) as sandbox:
        old.environment["HOST_DATABASE_URL"] = new.environment["HOST_DATABASE_URL"] = url
        fields = sandbox.configuration_fields() | {"server_certificate": own.pem}
        old.run("upgrade.make_a_client_key", release.name, fields)
        new.run("upgrade.click", "D00001", False)  # The server does not know the certificate yet.
        tls.load_verify_locations(old.folder / "client.pem")
        new.run("upgrade.click", "D00002", True)
        old.run("upgrade.click", "D00003", True)


def test_templates_that_a_host_copied_from_a_release_still_work(
    release, desk, settings, tmp_path, udr_sandbox
):
    (tmp_path / "udr_integration").mkdir()
    for path in (release / "udr_integration/templates/udr_integration").glob("*.html"):
        (tmp_path / "udr_integration" / path.name).write_text(path.read_text())
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    assert ("hx-boost" in desk.draw()) == (release.name != "1.0.0")
    for tag in ("udr_referral_button referral", "udr_search_form patient county='Harjumaa'"):
        assert desk.press(f"{{% {tag} %}}").status_code == 303
    assert desk.press("{% udr_search_form patient county='Harjumaa' %}").url.endswith("maakond")
    settings.UDR_HANDOFF_PAGE = True
    assert "token=" in parse(desk.press()).xpath("string(//@content[contains(., 'url')])")
    udr_sandbox.fail("access_denied")
    assert error_code(desk.press()) == "access_denied"
    assert len(parse(desk.draw("{% udr_history patient %}")).xpath("//tbody/tr")) == 5
    assert "was not found" in desk.draw(patient=None)
