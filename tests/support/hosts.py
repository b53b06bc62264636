"""A small host project in a folder of its own, run in other processes."""

import os
import shutil
import subprocess
import sys
from textwrap import dedent

import pytest

from . import ROOT
from .databases import KINDS, empty_database

_START = """
import django
from django.core.management import call_command
django.setup()
call_command("makemigrations", "patients", verbosity=0)
call_command("migrate", verbosity=0)
from cast import *
from udr_integration.models import LoginRequest
"""
_SINCE_1_1 = "from udr_integration.testing import press\n"
START = """
import threading, time
from django.db import connection, transaction
sandbox, patient = configure(), make_patient()
"""


class SmallHost:
    def __init__(self, folder, app=ROOT):
        self.folder = shutil.copytree(ROOT / "tests" / "hosts" / "small", folder / "host")
        self.start_with = ""
        has_testing = (app / "udr_integration" / "testing.py").exists()
        self._start = _START + _SINCE_1_1 if has_testing else _START
        self.environment = os.environ | {
            "DJANGO_SETTINGS_MODULE": "settings",
            "PYTHONPATH": str(app),
            "HOST_DATABASE_URL": f"sqlite:///{folder}/db",
        }

    def add(self, name, *texts):
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        with path.open("a") as file:
            file.writelines(f"\n{dedent(text)}\n" for text in texts)

    def start(self, *arguments):
        options = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
            "text": True,
        }
        command = [sys.executable, *map(str, arguments)]
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, **options)

    def python(self, *arguments):
        with self.start(*arguments) as process:
            output, _ = process.communicate(timeout=180)
        assert process.returncode == 0, output
        return output

    def script(self, text):
        (self.folder / "script.py").write_text(self._start + self.start_with + dedent(text))
        return "script.py"

    def run(self, text):
        """The script makes its own assertions, and must reach its end."""
        output = self.python(self.script(dedent(text) + '\nprint("the end")'))
        assert "the end" in output
        return output


@pytest.fixture
def host(tmp_path):
    return SmallHost(tmp_path)


@pytest.fixture(params=KINDS)
def on(request, host, tmp_path):
    """A host with a configuration and a patient, on each kind of database."""
    with empty_database(request.param, tmp_path) as url:
        host.environment["HOST_DATABASE_URL"] = url
        host.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
        host.start_with = START
        yield host
