"""What the limits on a click share: their refusal, and the latest attempts."""

import math
from abc import abstractmethod
from datetime import datetime, timedelta

from django.db.models import OuterRef, QuerySet, Subquery

from udr_integration.audit.chain import store
from udr_integration.audit.chain.limit import Limit
from udr_integration.audit.models import LoginOutcome, LoginRequest
from udr_integration.errors.codes import RetryLater

# How far the clocks of two machines may differ.
CLOCK_ERROR = timedelta(seconds=5)


class ClickLimit(Limit):
    @abstractmethod
    def refusal(self) -> RetryLater:
        """What to tell the user, once `room` has found none."""


def attempts_between(since: datetime, now: datetime, **columns: str) -> QuerySet[LoginRequest]:
    """One dated further ahead is left out, or a fast clock would lock a user out for hours."""
    return store.rows(LoginRequest).filter(time__gt=since, time__lte=now + CLOCK_ERROR, **columns)


def error_code() -> Subquery:
    """An attempt's error code: empty after a success, and null while it has no outcome.

    It is one look-up for each attempt. For a join without a limit, PostgreSQL may choose to read
    every outcome in the log.
    """
    return Subquery(LoginOutcome.objects.filter(attempt=OuterRef("seq")).values("error_code"))


def unanswered(attempts: QuerySet[LoginRequest]) -> QuerySet[LoginRequest]:
    return attempts.alias(code=error_code()).filter(code__isnull=True)


def seconds_to_wait(wait: timedelta, at_most: timedelta) -> int:
    """For `Retry-After`. Another machine's clock can make a wait seem longer than it can be."""
    return max(1, math.ceil(min(wait, at_most).total_seconds()))
