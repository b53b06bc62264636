"""A real PostgreSQL server keeps no personal data in its logs, and loses no record in a crash."""

import pytest

from tests.support.leaks import leaked
from tests.support.postgresql import own_server

PEOPLE = ("60001019906", "38001085718", "Šuslik")


@pytest.fixture
def on_server(host):
    def connect(server):
        host.environment["HOST_DATABASE_URL"] = server.url
        host.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
        host.add("settings.py", "UDR_RATE_LIMIT = 1000", "UDR_MAX_CALLS = 4")
        return host

    return connect


def test_pg_stat_statements_gets_no_person_and_no_new_entry_after_the_first_click(on_server):
    tracking = {"shared_preload_libraries": "pg_stat_statements", "pg_stat_statements.track": "all"}
    with own_server(**tracking) as server:
        output = on_server(server).run("postgresql_server.statistics")
    assert "udr_integration_append_v1" in output
    assert not leaked(output, *PEOPLE)


@pytest.mark.parametrize("function", ["installed", "dropped"])
def test_a_crash_loses_no_record_though_the_host_commits_asynchronously(on_server, function):
    with own_server(synchronous_commit="off") as server:
        on_server(server).run("postgresql_server.crash", function == "dropped")


def test_the_servers_log_gets_no_person_from_a_lock_a_timeout_or_a_missing_right(on_server):
    with own_server(log_lock_waits="on") as server:
        on_server(server).run("postgresql_server.refused_clicks")
        log = server.log.read_text()
    assert "STATEMENT" in log
    assert not leaked(log, *PEOPLE)
