"""Runs child processes with a timeout, so that none of them can hang a test."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress


class Child(subprocess.Popen):
    """A Python process whose standard error is merged into its output.

    The process and its own children are killed if a wait lasts longer than `timeout` seconds, or if
    the `with` block raises. A child that lived on would keep the shared pipe open.
    """

    def __init__(self, *arguments, timeout=180, **options):
        self.timeout, self.output = timeout, ""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = [sys.executable, *map(str, arguments)]
        super().__init__(command, text=True, start_new_session=True, **pipes | options)

    def read_until(self, text):
        """Return the output up to and including the first line that contains the text."""
        with self._in_time():
            while text not in self.output and (line := self.stdout.readline()):
                self.output += line
        assert text in self.output, self.output
        return self.output

    def finish(self):
        """Wait for the process to end, and return all its output."""
        with self._in_time():
            self.output += self.stdout.read()
            self.wait()
        return self.output

    def __exit__(self, error, *rest):
        try:
            if not error:
                self.finish()
        finally:
            if error or self.returncode is None:
                self._kill_all()
            super().__exit__(error, *rest)

    @contextmanager
    def _in_time(self):
        is_late = threading.Event()

        def give_up():
            is_late.set()
            self._kill_all()

        timer = threading.Timer(self.timeout, give_up)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
        if is_late.is_set():
            raise TimeoutError(f"{self.args} was killed after {self.timeout} s:\n{self.output}")

    def _kill_all(self):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)


def run_python(*arguments, status=0, **options):
    with Child(*arguments, **options) as child:
        output = child.finish()
    assert child.returncode == status, output
    return output
