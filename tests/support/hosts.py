"""Copies `tests/hosts/small`, so that a test can change the copy and run it in other processes.

For example, `host.run("harm.taken_over", "hijack")` migrates the host and then calls
`taken_over("hijack")` from `tests/hosts/scripts/harm.py`. That function makes its own assertions.
Longer code that a test appends to the host's files is kept in `tests/hosts/parts`.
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
        """Append text, or the contents of files, to one of the host's files."""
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
        """Start a script in the host's process. Its arguments are passed as JSON."""
        command = ("run.py", script, json.dumps(arguments, default=str))
        return Child(*command, cwd=self.folder, env=self.environment)

    def run(self, script, *arguments):
        """Run a script in the host's process and return its output. Fail if it does not finish."""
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
    """Yield a host without `ATOMIC_REQUESTS`, once for each kind of database."""
    with empty_database(request.param, tmp_path) as url:
        host.environment["HOST_DATABASE_URL"] = url
        host.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
        yield host
