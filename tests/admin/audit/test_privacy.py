"""When an auditor's search fails, neither the real Sentry nor Django reports its term."""

import json

import django
import pytest

from tests.support.leaks import leaked

pytestmark = pytest.mark.slow

TERM = "60001019906"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"mail": {"class": "django.utils.log.AdminEmailHandler", "include_html": True}},
    "loggers": {"django": {"handlers": ["mail"], "level": "ERROR"}},
}


def test_no_report_of_a_failed_search_holds_its_term(host):
    host.add("term", TERM)
    host.add_admin()
    host.set(
        ADMINS=["admin@example.org"] if django.VERSION >= (6,) else [("", "admin@example.org")],
        EMAIL_BACKEND="django.core.mail.backends.locmem.EmailBackend",
        LOGGING=LOGGING,
    )
    output = host.run("privacy.failed_searches")
    reports = json.loads((host.folder / "reports").read_text())
    assert len(reports) == 12
    for name, report in reports.items():
        cause = "ValueError at " if name.startswith("template") else "DataError at "
        assert cause in report["sentry"], name
        if name != "download under way":  # By then the request has left Django.
            assert cause in report["django"], name
        assert not leaked(report["sentry"], TERM), name
        assert not leaked(report["django"], TERM), name
    assert not leaked(output, TERM)
