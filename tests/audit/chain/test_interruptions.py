"""An interrupted statement on a persistent MariaDB connection fails only its own click."""

import pytest

pytestmark = pytest.mark.parametrize("on", ["mariadb"], indirect=True)


@pytest.fixture(autouse=True)
def _persistent(on):
    on.add("settings.py", 'DATABASES["default"]["CONN_MAX_AGE"] = None', "UDR_RATE_LIMIT = 100000")


def test_kill_query_fails_only_the_click_that_it_hits(on):
    on.run("interruptions.killed_queries")


def test_a_time_limit_on_any_one_statement_fails_only_that_click(on):
    on.run("interruptions.time_limits")


def test_sixteen_users_who_race_for_the_next_number_are_all_served(on):
    on.run("interruptions.sixteen_users")
