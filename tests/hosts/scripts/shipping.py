"""Runs the manual's shipping job beside users who click."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

from cast import desk, in_thread, prepare
from django.conf import settings

from udr_integration.audit.chain import store, writer
from udr_integration.audit.chain.drafts import Draft
from udr_integration.monitoring import feed

COPY = Path("audit copy.jsonl")


def start_job(*arguments):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.Popen(
        ["sh", "ship-audit-log.sh", *arguments], env=os.environ | {"PATH": path}
    )


def lines_in(file):
    return [json.loads(line) for line in file.read_text().splitlines()]


def killed_while_users_click():
    settings.UDR_RATE_LIMIT = None
    prepare()
    for _ in range(100):  # With this much to write, the first run lasts long enough to be killed.
        writer.append([Draft("event", {"details": "x" * 50_000})])

    job = start_job(COPY)
    while job.poll() is None and not (COPY.exists() and COPY.stat().st_size):
        time.sleep(0.001)
    job.kill()
    assert job.wait() == -signal.SIGKILL
    assert COPY.stat().st_mode & 0o777 == 0o600
    # A kill does not always fall inside a line, so the last line is cut here.
    os.truncate(COPY, COPY.stat().st_size - 10)

    stop = threading.Event()

    def keep_clicking(click):
        while not stop.wait(0.05):
            assert click() == 303

    users = [in_thread(partial(keep_clicking, desk(code))) for code in ("D01234", "D01235")]
    try:
        at_once = [start_job(COPY), start_job(COPY)]
        assert [job.wait() for job in at_once] == [0, 0]
    finally:
        stop.set()
    for user in users:
        user.result()
    assert start_job(COPY).wait() == 0
    shipped = lines_in(COPY)
    assert [line["record"]["seq"] for line in shipped] == list(range(1, store.head().seq + 1))
    assert shipped == list(feed())
    assert shipped[-1]["record"]["data"]["outcome"] == "issued"

    assert start_job("next.jsonl", shipped[-3]["checkpoint"]).wait() == 0
    assert lines_in(Path("next.jsonl")) == shipped[-2:]
