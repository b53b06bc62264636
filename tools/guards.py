"""Disables each guard in a copy of the tree and requires a test to notice: `make guards`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

CLICK, REPLIES = "tests/web/test_click.py", "tests/xroad/test_replies.py"
DOORS, LIMITS = "tests/booking/test_functions.py", "tests/limits/test_limits.py"
SCOPE, WHOLE = "tests/admin/audit/test_scope.py", "tests/audit/export/test_whole_answers.py"
# The file, the guard's code, what replaces it, and the tests to run.
GUARDS = {
    "permission": ("booking/context.py", "self.has_permission() and self", "self", CLICK),
    "per-patient rule": (
        "booking/context.py",
        " and self.adapter.may_book_for(subject.patient)",
        "",
        CLICK,
    ),
    "own session": ("booking/authorization.py", "context.require_own_session()", "pass", DOORS),
    "CSRF": ("web/clicks.py", "    _require_csrf(request)\n", "", CLICK),
    "navigation": ("web/clicks.py", "if _is_sent_by_script(request)", "if False", DOORS),
    "user binding": ("web/references.py", "if self.user_key not in", "if False and", CLICK),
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
        "Refused(attempt.message_id, error)",
        "Admitted(0, call)",
        CLICK,
    ),
    "record committed": ("booking/admission.py", "writer.require_no_transaction()", "pass", CLICK),
    "outcome before redirect": (
        "booking/sequence.py",
        '"unknown", unrecorded',
        '"unknown", answer',
        CLICK,
    ),
    "cap on calls": ("booking/admission.py", "if cap := conf.max_calls", "if cap := None", LIMITS),
    "a clinic's rows": (
        "audit/review/scope.py",
        "rows.filter(organization_code__in=self.organizations)",
        "rows",
        SCOPE,
    ),
    "a clinic's events": ("audit/review/scope.py", ".filter(owned)", "", SCOPE),
    "whole export": ("audit/export/__init__.py", "store.first() != first", "False", WHOLE),
    "archive's owner": (
        "audit/integrity/verifier.py",
        "stretch.end not in ends and not is_live",
        "False",
        WHOLE,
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
        used = sorted({tests for *_, tests in GUARDS.values()})
        assert not failed_test(tree, used), "the tests must pass with every guard on"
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
