"""Disables each guard in a copy of the tree and requires a test to notice: `make guards`."""

import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tests.support.processes import Child

from .guard_list import GUARDS

ROOT = Path(__file__).resolve().parents[1]
WORKERS = min(os.cpu_count() or 1, 4)
# Runs side by side would share one test database on a server.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "TEST_DATABASE_URL"}


def failed_test(tree, *arguments):
    command = ("-m", "pytest", "-x", "-q", "-rfE", "--tb=no", *arguments)
    # Longer than the tests wait for their own children, so that they end those first.
    with Child(*command, cwd=tree, env=ENVIRONMENT, timeout=900) as run:
        output = run.finish()
    failures = [line.split()[1] for line in output.splitlines() if line.startswith("FAILED")]
    assert bool(run.returncode) == bool(failures), output
    return failures[0] if failures else None


def is_noticed(whole, name):
    guard = GUARDS[name]
    tree = shutil.copytree(whole, tempfile.mkdtemp(dir=whole.parent), dirs_exist_ok=True)
    path = Path(tree, "udr_integration", guard.file)
    path.write_text(path.read_text().replace(guard.code, guard.disabled))
    failed = failed_test(tree, guard.tests)
    shutil.rmtree(tree)
    print(f"{name}: {failed or 'NO TEST NOTICED'}", flush=True)
    return bool(failed)


def main():
    for name, guard in GUARDS.items():
        code = (ROOT / "udr_integration" / guard.file).read_text()
        assert code.count(guard.code) == 1, f"{name}: its code has moved"
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(WORKERS) as pool:
        left_out = shutil.ignore_patterns(".*", "__pycache__", "node_modules")
        whole = shutil.copytree(ROOT, Path(folder, "whole"), ignore=left_out)
        Path(folder, "shared").symlink_to(ROOT.parent / "shared")  # The conformance samples.
        used = sorted({guard.tests for guard in GUARDS.values()})
        failed = failed_test(whole, "-n", WORKERS, *used)
        assert not failed, f"{failed} fails with every guard on"
        return list(pool.map(partial(is_noticed, whole), GUARDS)).count(False)


if __name__ == "__main__":
    sys.exit(main())
