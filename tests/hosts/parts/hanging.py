"""A process and its child, which both outlast a test's patience and ignore a polite signal."""

import os
import signal
import time

signal.signal(signal.SIGTERM, signal.SIG_IGN)
if os.fork():
    print("started", flush=True)
time.sleep(60)
