"""The sandbox and gunicorn, each in a process of its own on loopback."""

import os
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .databases import Database

LOOPBACK = "127.0.0.1"


@contextmanager
def sandbox(*options: str) -> Iterator[str]:
    """Its origin."""
    command = [sys.executable, "manage.py", "udr_sandbox", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield re.findall(r"http://[\d.:]+", process.stdout.readline())[0]
        finally:
            process.terminate()


@contextmanager
def gunicorn(database: Database, threads: int) -> Iterator[int]:
    """Its port. Connections wait there until a worker is ready."""
    with socket.create_server((LOOPBACK, 0)) as listener:
        options = f"--bind fd://{listener.fileno()} --workers 2 --threads {threads}"
        options += " --log-level warning"
        with subprocess.Popen(
            [sys.executable, "-m", "gunicorn", "referenceportal.wsgi", *options.split()],
            env=os.environ | {"DATABASE_URL": database.url},
            pass_fds=[listener.fileno()],
        ) as process:
            try:
                yield listener.getsockname()[1]
            finally:
                process.terminate()
