"""Starts a child process. Both processes then hang and ignore a request to stop."""

import os
import signal
import time

signal.signal(signal.SIGTERM, signal.SIG_IGN)
if os.fork():
    print("started", flush=True)
time.sleep(60)
