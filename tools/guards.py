"""Disables each guard in a copy of the tree and requires a test to notice: `make guards`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

CLICK, REPLIES = "tests/app/test_click.py", "tests/xroad/test_replies.py"
# The file, the guard's code, what replaces it, and the tests to run.
GUARDS = {
    "permission": ("booking/host.py", "self.has_permission and self", "self", CLICK),
    "per-patient rule": (
        "booking/host.py",
        " and self.adapter.may_book_for(subject.patient)",
        "",
        CLICK,
    ),
    "CSRF": ("booking/sequence.py", "    require_csrf(request)\n", "", CLICK),
    "user binding": ("web/references.py", "self.user_key != str(request.user.pk)", "False", CLICK),
    "expiry": (
        "web/references.py",
        "time.time() - self.made_at > conf.button_max_age",
        "False",
        CLICK,
    ),
    "origin": ("digiregistratuur/portal.py", "origin not in origins", "False", REPLIES),
    "reply's id": ("xroad/replies.py", "    _require_our_id(envelope, message_id)\n", "", REPLIES),
    "reply's hash": ("xroad/replies.py", "    _require_our_hash(envelope, sent)\n", "", REPLIES),
    "reply's patient": (
        "digiregistratuur/body.py",
        "for code in echoed",
        "for code in ()",
        REPLIES,
    ),
    "record before request": (
        "booking/admission.py",
        "return Refused(attempt.message_id, error)\n\n\ndef _decide",
        "return Admitted(0, call)\n\n\ndef _decide",
        CLICK,
    ),
    "record committed": ("audit/chain.py", "durable=durable", "durable=False", CLICK),
    "outcome before redirect": (
        "booking/sequence.py",
        'return _logged(Result(attempt.message_id, error=error), "unknown", started)',
        "pass",
        CLICK,
    ),
}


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
        assert not failed_test(tree, [CLICK, REPLIES]), "the tests must pass with every guard on"
        unnoticed = 0
        for guard, (name, code, replacement, tests) in GUARDS.items():
            path = tree / "udr_integration" / name
            original = path.read_text()
            assert original.count(code) == 1, f"{guard}: its code has moved"
            path.write_text(original.replace(code, replacement))
            failed = failed_test(tree, [tests])
            path.write_text(original)
            print(f"{guard}: {failed or 'NO TEST NOTICED'}", flush=True)
            unnoticed += not failed
    return unnoticed


if __name__ == "__main__":
    sys.exit(main())
