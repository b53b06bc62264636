"""Losing a race or meeting a brief lock is not an error. These tests use real databases."""

import pytest

from tests.support.databases import KINDS


def test_a_click_that_cannot_flush_an_event_past_another_writer_logs_no_fault(on):
    on.run("races.flush_past_a_rival")


@pytest.mark.parametrize("on", KINDS[:1], indirect=True)
def test_a_lock_that_outlasts_one_try_of_any_statement_changes_no_answer(on):
    on.add("settings.py", "UDR_RATE_LIMIT = 1", "UDR_MAX_CALLS = 2")
    on.run("races.brief_locks")


def test_a_limit_sees_a_record_that_a_rival_commits_while_it_counts(on):
    on.run("races.rival_during_a_count")
