"""Runs a comparison in a separate Python process, with limits on time and memory.

A schema of a few lines can make libxml2 work for hours or use gigabytes, and nothing can interrupt
it. The comparison must therefore not run in one of the host's workers.

The child process reads a line of JSON and then the WSDL from its input, and writes JSON to its
output.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from . import comparison
from .problems import Kind, Problem, Sample

MAX_SECONDS = 10
MAX_CPU_SECONDS = 5
MAX_MEMORY_BYTES = 300 * 2**20  # An ordinary WSDL of 8 MiB takes 140 to 230 MiB.
_EXIT_OUT_OF_MEMORY = 3


def compare(
    content: bytes, charset: str, operation: str, samples: list[Sample]
) -> list[list[Problem]]:
    """Run `comparison.compare` in a child process, and return its result."""

    def for_all(kind: Kind, detail: str = "") -> list[list[Problem]]:
        return [[Problem(kind, detail)] for _sample in samples]

    job = {
        "charset": charset,
        "operation": operation,
        "samples": [asdict(sample) for sample in samples],
        "cpu_seconds": MAX_CPU_SECONDS,
    }
    try:
        child = _run_child(json.dumps(job).encode() + b"\n" + content)
    except subprocess.TimeoutExpired:
        return for_all(Kind.TOO_COSTLY)
    except OSError as error:
        return for_all(Kind.PROCESS_FAILED, str(error))

    was_killed = child.returncode < 0
    if was_killed or child.returncode == _EXIT_OUT_OF_MEMORY:
        return for_all(Kind.TOO_COSTLY)
    if child.returncode != 0:
        last_line = child.stderr.decode(errors="replace").strip().split("\n")[-1]
        return for_all(Kind.PROCESS_FAILED, last_line)
    return [
        [Problem(Kind(each["kind"]), each["detail"], each["element"]) for each in problems]
        for problems in json.loads(child.stdout)
    ]


def _run_child(job: bytes) -> subprocess.CompletedProcess[bytes]:
    # The child gets this process's import path. -S skips monitoring agents that start with every
    # Python process, and -P keeps the current folder off the import path.
    return subprocess.run(
        [_python(), "-S", "-P", "-m", __name__],
        input=job,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        capture_output=True,
        timeout=MAX_SECONDS,
    )


def _python() -> str:
    """Return the path of the Python interpreter.

    Under uWSGI and mod_wsgi, `sys.executable` may be the web server or another Python.
    """
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    for prefix in (sys.exec_prefix, sys.base_exec_prefix):
        interpreter = Path(prefix, "bin", f"python{version}")
        if interpreter.is_file():
            return str(interpreter)
    return sys.executable


def _child_main() -> None:
    job = json.loads(sys.stdin.buffer.readline())
    _limit_this_process(job["cpu_seconds"])
    samples = [Sample(**fields) for fields in job["samples"]]
    try:
        content = sys.stdin.buffer.read()
        results = comparison.compare(content, job["charset"], job["operation"], samples)
    except MemoryError:
        sys.exit(_EXIT_OUT_OF_MEMORY)
    json.dump([[asdict(problem) for problem in problems] for problems in results], sys.stdout)


def _limit_this_process(cpu_seconds: int) -> None:
    """Limit the current process's CPU time and memory. Do nothing on Windows.

    The child process calls this function. Normally the parent process stops the child at the
    timeout. If the parent is killed, the CPU limit still stops the child.
    """
    if sys.platform == "win32":
        return
    import resource

    limits = {
        resource.RLIMIT_CPU: cpu_seconds,
        resource.RLIMIT_AS: MAX_MEMORY_BYTES,
        resource.RLIMIT_CORE: 0,
    }
    for name, limit in limits.items():
        # Setting a limit fails if it is already lower, or if the system (macOS) lacks it.
        with suppress(ValueError, OSError):
            resource.setrlimit(name, (limit, limit))


if __name__ == "__main__":
    _child_main()
