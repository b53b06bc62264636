"""Tests that a host's query cache or replica does not make the app use outdated rows."""

import os
import uuid

import pytest

from tests.support.databases import KINDS
from tests.support.hosts import PARTS


@pytest.mark.parametrize("left_out", ["", '"udr_integration.*": None'])
def test_cacheops_is_warned_of_until_our_models_are_left_out(host, left_out):
    redis = os.environ.get("TEST_REDIS_URL") or pytest.skip("TEST_REDIS_URL is not set")
    host.add(
        "settings.py",
        'INSTALLED_APPS += ["cacheops"]',
        f"CACHEOPS_REDIS, CACHEOPS_PREFIX = {redis!r}, lambda query: {uuid.uuid4().hex!r}",
        f'CACHEOPS = {{"*.*": {{"ops": "all", "timeout": 60}}, {left_out}}}',
    )
    host.run("stale_reads.cached", bool(left_out), "CACHEOPS")


@pytest.mark.parametrize("on", KINDS[1:2], indirect=True)
@pytest.mark.parametrize("left_out", ["", 'CACHALOT_UNCACHABLE_APPS = ["udr_integration"]'])
def test_cachalot_is_warned_of_until_our_app_is_left_out(on, left_out):
    on.add("settings.py", 'INSTALLED_APPS += ["cachalot"]', left_out)
    on.run("stale_reads.cached", bool(left_out), "CACHALOT_UNCACHABLE_APPS")


def test_with_a_lagging_replica_a_configuration_that_was_just_switched_off_does_not_book(host):
    host.add("router.py", PARTS / "replica_router.py")
    host.add(
        "settings.py",
        'DATABASES["replica"] = DATABASES["default"] | {"NAME": "replica.sqlite3"}',
        'DATABASE_ROUTERS = ["router.ToReplica"]',
        "UDR_RATE_LIMIT = 3",
    )
    host.run("stale_reads.lagging_replica")
