"""Each real release, taken from the repository's history, upgraded and run beside this version."""

import io
import subprocess
import tarfile
from contextlib import ExitStack

import pytest

from tests.support import ROOT, error_code, parse
from tests.support.certificates import SelfSigned, demanding_a_client
from tests.support.databases import KINDS, empty_database
from tests.support.hosts import SmallHost
from tests.support.released import RELEASES
from udr_integration.sandbox import Sandbox

# SQLite's writers do not queue, so how long one waits depends on the machine.
LONG_DEADLINE = {
    "1.0.0": "",
    "1.1.0": "from udr_integration.audit import waiting; waiting.PATIENCE_SECONDS = 60",
    "now": "from udr_integration.db import retries; retries.DEADLINE_SECONDS = 60",
}
WORKER = """
import sys
from cast import *
clicks = [desk(f"D{sys.argv[1]}000{n}") for n in range(3)]
print("ready", flush=True), input()
runs = [in_thread(lambda click=click: [click() for _ in range(10)]) for click in clicks]
for number in range(3):
    XRoadConfiguration.objects.update(name=f"{sys.argv[1]} {number}")
print(*(answer for run in runs for answer in run.result()))
"""


@pytest.fixture(params=RELEASES)
def release(request, tmp_path):
    """A folder that is named for the version, and holds that version's app."""
    command = ["git", "-C", ROOT, "archive", RELEASES[request.param], "udr_integration"]
    packed = subprocess.run(command, capture_output=True)
    if packed.returncode:
        pytest.skip("the repository's history is not here")
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as tar:
        tar.extractall(tmp_path / request.param, filter="data")
    return tmp_path / request.param


@pytest.mark.parametrize("kind", KINDS)
def test_everything_stored_opens_and_old_and_new_workers_keep_one_chain(
    release, kind, tmp_path, udr_sandbox
):
    old, new = SmallHost(tmp_path / "old", app=release), SmallHost(tmp_path / "new")
    with empty_database(kind, tmp_path) as url, ExitStack() as stack:
        for each, version in ((old, release.name), (new, "now")):
            each.environment["HOST_DATABASE_URL"] = url
            each.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
            if kind == "sqlite":
                each.add("settings.py", 'DATABASES["default"]["OPTIONS"]["timeout"] = 60')
            deadline = LONG_DEADLINE[version] if kind == "sqlite" else ""
            each.add("worker.py", "import django; django.setup()", deadline, WORKER)
            each.start_with = f"import json, os; os.chdir({str(tmp_path)!r})\n"
        old.run(f"""
            assert __import__("udr_integration").__file__.startswith({str(release)!r})
            XRoadConfiguration.objects.create(**{udr_sandbox.configuration_fields()}), make_patient()
            click = desk("D00001")
            click(), call_command("udr_audit_checkpoint", stdout=open("early", "w"))
            call_command("udr_audit_archive", before="2999-01-01", output="archive")
            click(), call_command("udr_audit_checkpoint", stdout=open("late", "w"))
            client = signed_in(make_nurse())
            form = html.fromstring(client.get("/patients/1/").content).forms[0]
            json.dump([dict(form.form_values()), client.cookies.output(header="", sep=";")], open("page", "w"))
        """)
        new.run("""
            for name in ("early", "late"):
                call_command("udr_audit_verify", checkpoint=open(name).read(), archive="archive")
            call_command("udr_check")
            fields, cookies = json.load(open("page"))
            client = Client(enforce_csrf_checks=True)
            client.cookies.load(cookies)
            assert client.post("/udr/launch/", fields).status_code == 303
        """)
        workers = [
            stack.enter_context(each.start("worker.py", n)) for n, each in enumerate((old, new), 1)
        ]
        assert [each.stdout.readline() for each in workers] == ["ready\n"] * 2
        for each in workers:
            print(file=each.stdin, flush=True)
        assert [each.communicate(timeout=120)[0].split() for each in workers] == [["303"] * 30] * 2
        exported = new.python(
            "-m", "django", "udr_audit_export", "--format=jsonl", "--archive", tmp_path / "archive"
        )
        assert exported.count('"issued"') == len(udr_sandbox.logins) == 63
        assert (
            new.python("-m", "django", "udr_audit_export", "--events").count(
                "configuration_changed"
            )
            == 6
        )
        new.python(
            "-m",
            "django",
            "udr_audit_archive",
            "--before=2999-01-01",
            "--output",
            tmp_path / "second",
        )
        for each in (old, new):
            assert "are whole" in each.python(
                "-m", "django", "udr_audit_verify", "--archive", tmp_path / "second"
            )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("release", ["1.1.0"], indirect=True)
def test_a_client_key_that_a_release_made_still_opens_the_security_server(release, kind, tmp_path):
    old, new = SmallHost(tmp_path / "old", app=release), SmallHost(tmp_path / "new")
    own = SelfSigned(tmp_path, "server")
    tls = demanding_a_client(own)
    with empty_database(kind, tmp_path) as url, Sandbox(tls=tls) as sandbox:
        old.environment["HOST_DATABASE_URL"] = new.environment["HOST_DATABASE_URL"] = url
        fields = sandbox.configuration_fields() | {"server_certificate": own.pem}
        old.run(f"""
            from udr_integration.connection import identities
            made = identities.make(XRoadConfiguration.objects.create(**{fields}))
            open("client.pem", "w").write(made.certificate), make_patient()
        """)
        new.run('assert desk("D00001")() != 303')  # The server does not know it yet.
        tls.load_verify_locations(old.folder / "client.pem")
        new.run('assert desk("D00002")() == 303')
        old.run('assert desk("D00003")() == 303')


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
