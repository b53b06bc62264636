"""Checks that every safety check in the app has a test. Run with `make guards`.

`guard_list.py` lists the safety checks, which are called guards. This script disables one guard at
a time in a copy of the project, and expects a test to fail.
"""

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
# The tests use SQLite here, because parallel runs would share one test database on a server. They
# may also skip, because a copy of the project has no git history.
UNSET = ("TEST_DATABASE_URL", "NO_SKIPS")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in UNSET}


def failed_test(tree: Path, *arguments: object) -> str | None:
    """Run pytest in the folder, and return the name of the first test that fails, if any."""
    command = ("-m", "pytest", "-x", "-q", "-rfE", "--tb=no", *arguments)
    # The timeout is longer than the tests' own, so that they can end their child processes first.
    with Child(*command, cwd=tree, env=ENVIRONMENT, timeout=900) as run:
        output: str = run.finish()
    failures = [line.split()[1] for line in output.splitlines() if line.startswith("FAILED")]
    assert bool(run.returncode) == bool(failures), output
    return failures[0] if failures else None


def is_noticed(original: Path, name: str) -> bool:
    """Disable the guard in a new copy of the project, and return whether a test fails."""
    guard = GUARDS[name]
    tree = Path(tempfile.mkdtemp(dir=original.parent))
    shutil.copytree(original, tree, dirs_exist_ok=True)
    path = Path(tree, "udr_integration", guard.file)
    path.write_text(path.read_text().replace(guard.code, guard.disabled))
    failed = failed_test(tree, guard.tests)
    shutil.rmtree(tree)
    print(f"{name}: {failed or 'NO TEST NOTICED'}", flush=True)
    return bool(failed)


def main() -> int:
    """Disable each guard in turn, and return the number of guards that no test protects."""
    for name, guard in GUARDS.items():
        code = (ROOT / "udr_integration" / guard.file).read_text()
        assert code.count(guard.code) == 1, (
            f"{name}: its code must occur exactly once in {guard.file}"
        )
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(WORKERS) as pool:
        left_out = shutil.ignore_patterns(".*", "__pycache__", "node_modules")
        original = shutil.copytree(ROOT, Path(folder, "original"), ignore=left_out)
        # Some tests read the conformance samples from a folder beside the project.
        Path(folder, "shared").symlink_to(ROOT.parent / "shared")
        used = sorted({guard.tests for guard in GUARDS.values()})
        failed = failed_test(original, "-n", WORKERS, *used)
        assert not failed, f"{failed} fails even with no guard disabled"
        return list(pool.map(partial(is_noticed, original), GUARDS)).count(False)


if __name__ == "__main__":
    sys.exit(main())
