"""Starts the sandbox, gunicorn and a relay that delays the database, each in its own process."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

LOOPBACK = "127.0.0.1"


@contextmanager
def _running(*arguments: object, **options: Any) -> Iterator[Any]:
    command = [sys.executable, "-m", *map(str, arguments)]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Upstream:
    def __init__(self, process: Any) -> None:
        self._process = process
        self.url: str = process.stdout.readline().strip()

    def seen(self) -> set[str]:
        """Return the message ids of the requests that have arrived since the previous call."""
        print(file=self._process.stdin, flush=True)
        return set(self._process.stdout.readline().split())


@contextmanager
def sandbox(delay: float = 0, failure: str = "", tls: Sequence[object] = ()) -> Iterator[Upstream]:
    with _running("benchmarks.sandbox", delay, failure, *tls) as process:
        yield Upstream(process)


@contextmanager
def relayed(database_url: str, delay: float) -> Iterator[str]:
    parts = urlsplit(database_url)
    with _running("benchmarks.relay", parts.hostname, parts.port or 5432, delay) as process:
        login, port = parts.netloc.rpartition("@")[0], process.stdout.readline().strip()
        yield parts._replace(netloc=f"{login}@{LOOPBACK}:{port}").geturl()


@dataclass(frozen=True)
class Portal:
    port: int  # A connection to this port waits until a worker is ready.
    pid: int

    def workers(self) -> list[int]:
        """Return the process ids of gunicorn's workers. This works only on Linux."""
        children = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text()
        return [int(pid) for pid in children.split()]


@contextmanager
def gunicorn(database_url: str, workers: int, threads: int, **variables: str) -> Iterator[Portal]:
    with socket.create_server((LOOPBACK, 0)) as listener:
        options = f"--bind fd://{listener.fileno()} --workers {workers} --threads {threads}"
        options += " --log-level critical --preload --no-control-socket"
        environment = os.environ | {"DATABASE_URL": database_url, **variables}
        arguments = ("gunicorn", "benchmarks.wsgi", *options.split())
        with _running(*arguments, env=environment, pass_fds=[listener.fileno()]) as process:
            yield Portal(listener.getsockname()[1], process.pid)
