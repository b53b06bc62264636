import re
import shutil
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.support.processes import Child, run_python
from tests.support.servers import closed_port

HERE = Path(__file__).parent
TRAITS = (
    *("stock_user", "uuid_user", "no_models", "naive_time", "atomic_requests", "audit_database"),
    *(
        "login_required",
        "prefix_and_i18n",
        "no_admin",
        "manifest_storage",
        "asgi",
        "other_database",
    ),
)


def run(arguments, folder, environment):
    return run_python(*arguments, cwd=folder, env=environment)


@pytest.mark.parametrize(
    "traits", [*TRAITS, ",".join(set(TRAITS) - {"no_admin"})], ids=[*TRAITS, "all"]
)
def test_the_main_job_and_the_audit_log_work_in_another_host(traits, from_wheel, outside, tmp_path):
    project = shutil.copytree(HERE / "project", tmp_path / "project")
    output = run(
        ["-W", "error::RuntimeWarning", "scenario.py"], project, outside(from_wheel, TRAITS=traits)
    )
    assert f"finished with {from_wheel}" in output
    migrations = (from_wheel / "udr_integration" / "migrations").glob("0*.py")
    shipped = (ROOT / "udr_integration" / "migrations").glob("0*.py")
    assert {path.name for path in migrations} == {path.name for path in shipped}


def test_the_wheel_holds_the_whole_app_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (path for path in (ROOT / "udr_integration").rglob("*") if path.is_file())
    assert held == {str(path.relative_to(ROOT)) for path in files if path.suffix != ".pyc"}
    assert {".wsdl", ".html", ".js", ".css", ".mo"} <= {Path(name).suffix for name in held}


@pytest.mark.parametrize("source", ["from_wheel", "from_git"])
def test_the_readmes_quick_start_works_in_ten_lines(source, request, outside, tmp_path):
    site = request.getfixturevalue(source)
    section = (ROOT / "README.md").read_text().split("## Quick start")[1].split("\n## ")[0]
    blocks = [block.splitlines() for block in re.findall(r"(?s)```\w+\n(.*?)```", section)]
    (install,), settings, urls, template, (migrate, sandbox) = blocks
    lines = [line for block in blocks for line in block if line and not line.startswith("#")]
    assert len(lines) <= 10
    assert install.startswith("pip install")
    assert "class " not in section

    environment, port = outside(site), str(closed_port())
    run(["-m", "django", "startproject", "mysite", "."], tmp_path, environment)
    shutil.copytree(HERE / "quick_start", tmp_path, dirs_exist_ok=True)
    own = {
        "mysite/settings.py": ['INSTALLED_APPS = (*INSTALLED_APPS, "patients")', *settings],
        "mysite/urls.py": [
            "from patients.views import urlpatterns as own",
            "urlpatterns = (*urlpatterns, *own)",
            "del path",
            *urls,
        ],
        "patients/templates/patient.html": template,
    }
    for name, added in own.items():
        with (tmp_path / name).open("a") as file:
            file.write("\n".join(["", *added, ""]))
    run(["manage.py", "makemigrations", "patients"], tmp_path, environment)
    run(migrate.split()[1:], tmp_path, environment)
    with Child(*sandbox.split()[1:], "--port", port, cwd=tmp_path, env=environment) as process:
        try:
            process.read_until("Sandbox at")
            output = run(["manage.py", "shell", "-c", "import press"], tmp_path, environment)
        finally:
            process.terminate()
    assert f"Broneeri digiregistratuuris 303 http://127.0.0.1:{port}/externaltokenlogin" in output
    assert str(site) in output
