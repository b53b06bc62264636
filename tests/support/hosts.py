"""A copy of `tests/hosts/small`, which a test changes and then runs in other processes.

`host.run("harm.taken_over", "hijack")` migrates the host, and in it calls `taken_over("hijack")` of
`tests/hosts/scripts/harm.py`, which makes its own assertions. A setting is a value or a line.
Anything longer that the host's own files need is a file in `tests/hosts/parts`.
"""

import json
import os
import shutil
from pathlib import Path

import pytest

from . import ROOT
from .databases import KINDS, empty_database
from .processes import Child, run_python

PARTS = ROOT / "tests" / "hosts" / "parts"


class SmallHost:
    def __init__(self, folder, app=ROOT):
        self.folder = shutil.copytree(ROOT / "tests" / "hosts" / "small", folder / "host")
        self.environment = os.environ | {
            "DJANGO_SETTINGS_MODULE": "settings",
            "PYTHONPATH": f"{app}{os.pathsep}{ROOT}",
            "HOST_DATABASE_URL": f"sqlite:///{folder}/db",
        }

    def add(self, name, *parts):
        """Appends texts, or the texts of files, to one of the host's files."""
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        with path.open("a") as file:
            for part in parts:
                file.write(f"\n{part.read_text() if isinstance(part, Path) else part}\n")

    def set(self, **settings):
        self.add("settings.py", *(f"{name} = {value!r}" for name, value in settings.items()))

    def install(self, *apps):
        self.add("settings.py", f"INSTALLED_APPS += {list(apps)}")

    def add_admin(self):
        self.install("django.contrib.admin")
        self.add("urls.py", "from django.contrib import admin")
        self.add("urls.py", 'urlpatterns += [path("admin/", admin.site.urls)]')

    def python(self, *arguments):
        return run_python(*arguments, cwd=self.folder, env=self.environment)

    def manage(self, *arguments):
        return self.python("manage.py", *arguments)

    def start(self, script, *arguments):
        """The arguments travel as JSON."""
        command = ("run.py", script, json.dumps(arguments, default=str))
        return Child(*command, cwd=self.folder, env=self.environment)

    def run(self, script, *arguments):
        """What the script printed. It must reach its end."""
        with self.start(script, *arguments) as child:
            output = child.finish()
        assert child.returncode == 0, output
        assert f"{script} has ended" in output, output
        return output


@pytest.fixture
def host(tmp_path):
    return SmallHost(tmp_path)


@pytest.fixture(params=KINDS)
def on(request, host, tmp_path):
    """A host without `ATOMIC_REQUESTS`, on each kind of database."""
    with empty_database(request.param, tmp_path) as url:
        host.environment["HOST_DATABASE_URL"] = url
        host.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
        yield host
