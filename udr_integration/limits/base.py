"""The base class of the limits on a click, and the queries that the limits share."""

import math
from abc import abstractmethod
from datetime import datetime, timedelta

from django.db.models import OuterRef, QuerySet, Subquery

from udr_integration.audit.chain import store
from udr_integration.audit.chain.limit import Limit
from udr_integration.audit.models import LoginOutcome, LoginRequest
from udr_integration.errors.codes import RetryLater

# The clocks of two machines may differ by this much.
CLOCK_ERROR = timedelta(seconds=5)


class ClickLimit(Limit):
    @abstractmethod
    def refusal(self) -> RetryLater:
        """Return the error to show the user when this limit has refused a click."""


def attempts_between(since: datetime, now: datetime, **columns: str) -> QuerySet[LoginRequest]:
    """Return the attempts that were made after `since` and have the given column values.

    Attempts dated in the future are left out. A machine whose clock is ahead writes such attempts,
    and counting them could keep a user over a limit for hours.
    """
    return store.rows(LoginRequest).filter(time__gt=since, time__lte=now + CLOCK_ERROR, **columns)


def error_code() -> Subquery:
    """Return a subquery that selects an attempt's error code. A success has an empty code."""
    return from_outcome("error_code")


def from_outcome(column: str) -> Subquery:
    """Return a subquery that reads one column of an attempt's outcome, or NULL if there is none.

    A subquery is used because, with a join, PostgreSQL may choose to read every outcome in the log.
    """
    return Subquery(LoginOutcome.objects.filter(attempt=OuterRef("seq")).values(column))


def unanswered(attempts: QuerySet[LoginRequest]) -> QuerySet[LoginRequest]:
    return attempts.alias(code=error_code()).filter(code__isnull=True)


def seconds_to_wait(wait: timedelta, at_most: timedelta) -> int:
    """Return `wait` in whole seconds, capped at `at_most`, for the `Retry-After` header.

    The wait is calculated from the times of audit records. The cap prevents a very long wait when a
    record was written by a machine whose clock is ahead.
    """
    return max(1, math.ceil(min(wait, at_most).total_seconds()))
