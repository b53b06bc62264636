"""Run one management command, then print its seconds and peak memory in bytes. Linux only."""

import io
import re
import sys
import time
from pathlib import Path

import django
from django.core.management import call_command

if __name__ == "__main__":
    django.setup()
    started = time.perf_counter()
    call_command(*sys.argv[1:], stdout=io.StringIO())
    # Not `getrusage`, whose peak starts at the parent's.
    (peak,) = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    print(time.perf_counter() - started, int(peak) * 1024)
