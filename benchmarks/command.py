"""Runs one management command or loads one page, then prints the seconds and the peak memory.

An argument that starts with "/" is a page, which the demo's auditor loads. The memory is in bytes,
and can be read only on Linux.
"""

import os
import re
import sys
import time
from pathlib import Path

import django
from django.contrib.auth import get_user_model
from django.core.management import call_command
from django.test import Client


def _load(path: str) -> None:
    auditor = Client()
    auditor.force_login(get_user_model().objects.get(username="auditor"))
    page = auditor.get(path)
    assert page.status_code == 200
    assert b"errorlist" not in page.content


if __name__ == "__main__":
    django.setup()
    started = time.perf_counter()
    if sys.argv[1].startswith("/"):
        _load(sys.argv[1])
    else:
        with open(os.devnull, "w") as discarded:
            call_command(*sys.argv[1:], stdout=discarded)
    # `getrusage` cannot be used, because its peak starts from the parent process's peak.
    (peak,) = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    print(time.perf_counter() - started, int(peak) * 1024)
