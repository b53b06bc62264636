"""The rate limit, which allows each user `UDR_RATE_LIMIT` clicks a minute.

A click counts towards the limit even if the app refuses it, unless the rate limit itself was the
reason for the refusal.
"""

from datetime import UTC, datetime, timedelta

from django.db.models import QuerySet

from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.drafts import stored_text
from udr_integration.audit.chain.limit import Limit, Similar
from udr_integration.audit.models import LoginRequest, search_key
from udr_integration.conf import conf
from udr_integration.errors.codes import RetryLater

from .base import ClickLimit, attempts_between, error_code, seconds_to_wait

_WINDOW = timedelta(minutes=1)
_USER_COLUMN_LENGTH = 255


class RateLimit(ClickLimit):
    def __init__(self, actor: Actor) -> None:
        self._user = _UsersAttempts(actor)
        self._wait = _WINDOW
        self.similar = self._user.similar

    def room(self) -> int | None:
        limit = conf.rate_limit
        if not limit:
            return None
        now = datetime.now(UTC)
        # This quick count includes the rate limit's own refusals, so it can be too high. The exact
        # count below is needed only when the quick count leaves no room.
        room = limit - len(self._user.attempts(now).values_list("seq"))
        if room > 0:
            return room

        clicks = self._user.attempts(now).exclude(seq__in=self._user.refusals(now).values("seq"))
        times = list(clicks.order_by("-time").values_list("time", flat=True))
        if len(times) >= limit:
            self._wait = times[limit - 1] + _WINDOW - now
        return limit - len(times)

    def refusal(self) -> RetryLater:
        return RetryLater("rate_limited", seconds_to_wait(self._wait, _WINDOW))


class OneRefusalAMinute(Limit):
    """Allows one `rate_limited` record a minute for each user, so that nobody can flood the log."""

    def __init__(self, actor: Actor) -> None:
        self._user = _UsersAttempts(actor)
        self.similar = self._user.similar
        self.earlier_message_id = ""

    def room(self) -> int:
        earlier = self._user.refusals(datetime.now(UTC)).order_by("seq").last()
        if earlier is None:
            return 1
        self.earlier_message_id = earlier.message_id
        return 0


class _UsersAttempts:
    """Finds the attempts that one user made in the last minute."""

    def __init__(self, actor: Actor) -> None:
        self._name = stored_text(search_key(actor.username), _USER_COLUMN_LENGTH)
        self._key = stored_text(actor.user_key, _USER_COLUMN_LENGTH)
        self.similar = Similar("attempt", "username_key", self._name)

    def attempts(self, now: datetime) -> QuerySet[LoginRequest]:
        return attempts_between(now - _WINDOW, now, username_key=self._name, user_key=self._key)

    def refusals(self, now: datetime) -> QuerySet[LoginRequest]:
        """Return the attempts that the rate limit refused."""
        return self.attempts(now).alias(code=error_code()).filter(code="rate_limited")
