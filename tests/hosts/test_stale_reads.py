"""A host's query cache or replica must not make us answer from old rows."""

import os
import uuid

import pytest

from tests.support.databases import KINDS
from tests.support.hosts import START

HISTORY_AND_WARNING = """
from django.core.checks import run_checks
from udr_integration import booking
warnings = [each.msg for each in run_checks() if each.id == "udr_integration.W006"]

def is_history_whole():
    click = desk("D00001")
    request = signed_in(User.objects.get()).get("/patients/1/").wsgi_request
    counts = []
    for _ in range(2):
        assert click() == 303
        counts += [len(booking.history(request, patient)), LoginRequest.objects.count()]
    return counts == [1, 1, 2, 2]
"""


@pytest.mark.parametrize("left_out", ["", '"udr_integration.*": None'])
def test_cacheops_is_warned_of_until_our_models_are_left_out(host, left_out):
    redis = os.environ.get("TEST_REDIS_URL") or pytest.skip("TEST_REDIS_URL is not set")
    host.add(
        "settings.py",
        'INSTALLED_APPS += ["cacheops"]',
        f"CACHEOPS_REDIS, CACHEOPS_PREFIX = {redis!r}, lambda query: {uuid.uuid4().hex!r}",
        f'CACHEOPS = {{"*.*": {{"ops": "all", "timeout": 60}}, {left_out}}}',
    )
    host.start_with = START + HISTORY_AND_WARNING
    host.run(f"""
        assert is_history_whole() == (not warnings) == {bool(left_out)}, warnings
        assert all("CACHEOPS" in text for text in warnings)
    """)


@pytest.mark.parametrize("on", KINDS[1:2], indirect=True)
@pytest.mark.parametrize("left_out", ["", 'CACHALOT_UNCACHABLE_APPS = ["udr_integration"]'])
def test_cachalot_is_warned_of_until_our_app_is_left_out(on, left_out):
    on.add("settings.py", 'INSTALLED_APPS += ["cachalot"]', left_out)
    on.start_with += HISTORY_AND_WARNING
    on.run(f"""
        assert is_history_whole() == (not warnings) == {bool(left_out)}, warnings
        assert all("CACHALOT_UNCACHABLE_APPS" in text for text in warnings)
    """)


def test_with_a_lagging_replica_a_configuration_that_was_just_switched_off_does_not_book(host):
    host.add(
        "router.py",
        """
        class ToReplica:
            is_on = False
            def db_for_read(self, model, **hints):
                return "replica" if ToReplica.is_on else None
            def db_for_write(self, model, **hints):
                return "default"
        """,
    )
    host.add(
        "settings.py",
        'DATABASES["replica"] = DATABASES["default"] | {"NAME": "replica.sqlite3"}',
        'DATABASE_ROUTERS = ["router.ToReplica"]',
        "UDR_RATE_LIMIT = 3",
    )
    host.start_with = START
    host.run("""
        import router, shutil
        click = desk("D00001")
        shutil.copy(connection.settings_dict["NAME"], "replica.sqlite3")
        router.ToReplica.is_on = True
        assert click() == 303
        XRoadConfiguration.objects.update(is_active=False)
        assert XRoadConfiguration.objects.using("replica").get().is_active
        assert [click() for _ in range(3)] == ["not_configured", "not_configured", "rate_limited"]
        assert len(sandbox.logins) == 1
    """)
