"""Disables each guard in a copy of the tree and requires a test to notice: `make guards`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .guard_list import GUARDS

ROOT = Path(__file__).resolve().parents[1]


def failed_test(tree, tests):
    command = [sys.executable, "-m", "pytest", "-x", "-q", "-rf", "--tb=no", *tests]
    done = subprocess.run(command, cwd=tree, capture_output=True, text=True)
    failures = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("FAILED")]
    assert bool(done.returncode) == bool(failures), done.stdout
    return failures[0] if failures else None


def main():
    with tempfile.TemporaryDirectory() as folder:
        tree = shutil.copytree(
            ROOT,
            Path(folder, "tree"),
            ignore=shutil.ignore_patterns(".*", "__pycache__", "node_modules"),
        )
        Path(folder, "shared").symlink_to(ROOT.parent / "shared")  # The conformance samples.
        used = sorted({guard.tests for guard in GUARDS.values()})
        assert not failed_test(tree, used), "the tests must pass with every guard on"
        unnoticed = 0
        for name, guard in GUARDS.items():
            path = tree / "udr_integration" / guard.file
            original = path.read_text()
            assert original.count(guard.code) == 1, f"{name}: its code has moved"
            path.write_text(original.replace(guard.code, guard.disabled))
            failed = failed_test(tree, [guard.tests])
            path.write_text(original)
            print(f"{name}: {failed or 'NO TEST NOTICED'}", flush=True)
            if not failed:
                unnoticed += 1
    return unnoticed


if __name__ == "__main__":
    sys.exit(main())
