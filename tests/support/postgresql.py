"""Starts a private PostgreSQL server, which a test may configure, inspect and crash."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from .servers import closed_port

_USER = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.


class OwnServer:
    def __init__(self, folder):
        self.port = closed_port()
        self.url = f"postgres://postgres@127.0.0.1:{self.port}/postgres"
        self.log = folder / "log"


@contextmanager
def own_server(**settings):
    programs = _programs()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if _USER:
            shutil.chown(folder, _USER)

        def run(program, *arguments):
            command = [programs / program, "-D", folder / "data", *arguments]
            subprocess.run(command, user=_USER, cwd=folder, check=True, capture_output=True)

        server = OwnServer(folder)
        run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        settings |= {"port": server.port, "listen_addresses": "127.0.0.1"}
        settings |= {"unix_socket_directories": "", "autovacuum": "off"}
        with (folder / "data" / "postgresql.conf").open("a") as file:
            file.writelines(f"{key} = '{value}'\n" for key, value in settings.items())
        run("pg_ctl", "start", "--wait", "--log", server.log)
        try:
            yield server
        finally:
            run("pg_ctl", "stop", "--wait", "--mode=immediate")


def _programs():
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    if not found:
        pytest.skip("PostgreSQL's server programs are not installed")
    return Path(found).resolve().parent
