"""Finds the latest calls of configurations in the audit log.

"Latest" always means the highest record number. Times are not compared, because a record may have
been written while a machine's clock was wrong.
"""

import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from django.db.models import Subquery

from udr_integration.audit.chain import outbox, store
from udr_integration.audit.models import AuditEvent, AuditLink, LoginRequest, Outcome
from udr_integration.db.routing import on_primary
from udr_integration.digiregistratuur import Client, portal
from udr_integration.limits import circuit_breaker
from udr_integration.limits.base import from_outcome
from udr_integration.limits.fingerprints import fingerprint_of, server_part
from udr_integration.models.configuration import XRoadConfiguration, xroad_client_of
from udr_integration.xroad import InvalidValue

# A failure that came before the last success is looked for only among this many of an
# organisation's latest attempts. Otherwise, a configuration that has never failed would have all
# its attempts read. The limit does not affect the state, which depends only on the latest call.
_ATTEMPTS_READ = 50
_CALL_OUTCOMES = (Outcome.ISSUED.value, Outcome.FAILED.value)
_ORIGINS = "portal_origins"


@dataclass(frozen=True)
class Source:
    """Holds the values that identify a configuration's attempts in the audit log.

    An attempt does not store its configuration's id, so attempts are matched by organisation,
    subsystem and security server instead.
    """

    configuration: XRoadConfiguration
    client: Client | None  # The client is None if the settings cannot be used.
    fingerprint: str
    # `server` is the part of the fingerprint that identifies the security server. It is needed only
    # to tell apart two configurations with the same organisation and subsystem, and is otherwise
    # empty.
    server: str

    def made(self, xroad_client: str, route: str) -> bool:
        """Return whether an attempt in the audit log was made with this configuration.

        Pass the attempt's `xroad_client` and `route` fields. This method does not compare the
        organisation, so the caller must do that first.
        """
        return xroad_client == xroad_client_of(self.configuration) and route.startswith(self.server)


@dataclass(frozen=True, repr=False)
class Calls:
    """Holds one configuration's last successful call and last failed call."""

    last_success: LoginRequest | None
    last_failure: LoginRequest | None
    is_paused: bool  # This is true while the circuit breaker is open.
    settings_have_changed: bool  # If so, the latest call says nothing about the current settings.

    @property
    def latest(self) -> LoginRequest | None:
        return _latest(self.last_success, self.last_failure)


def sources_of(clients: Sequence[tuple[XRoadConfiguration, Client | None]]) -> list[Source]:
    """Return a `Source` for each (configuration, client) pair in `clients`.

    A `Source` holds the values that identify a configuration's attempts in the audit log.
    """

    def names(configuration: XRoadConfiguration) -> tuple[str, str]:
        return configuration.organization_code, xroad_client_of(configuration)

    namesakes = Counter(names(each) for each in on_primary(XRoadConfiguration))
    sources = []
    for configuration, client in clients:
        fingerprint = fingerprint_of(client) if client else ""
        server = server_part(fingerprint) if namesakes[names(configuration)] > 1 else ""
        sources.append(Source(configuration, client, fingerprint, server))
    return sources


def read(sources: Sequence[Source]) -> list[Calls]:
    """Return the latest calls of each configuration, running at most two queries for each."""
    numbers = [_numbers_of_latest_calls(source) for source in sources]
    attempts = LoginRequest.objects.using(store.alias()).select_related("result").order_by()
    by_number = attempts.in_bulk([seq for found in numbers for seq in found.values()])
    paused = circuit_breaker.paused_fingerprints(datetime.now(UTC))
    changes = _changes_of_origins()

    calls = []
    for source, found in zip(sources, numbers, strict=True):
        success, failure = (by_number.get(found.get(outcome)) for outcome in _CALL_OUTCOMES)
        has_changed = _has_changed_since(_latest(success, failure), source, changes)
        calls.append(Calls(success, failure, source.fingerprint in paused, has_changed))
    return calls


def _numbers_of_latest_calls(source: Source) -> dict[str, int]:
    """Return the record numbers of the last successful call and the last failed call.

    The result's keys are the outcomes `issued` and `failed`.
    """
    code = source.configuration.organization_code
    attempts = store.rows(LoginRequest).filter(organization_code=code).order_by("-seq")
    # The other columns are compared in Python. Given more conditions, PostgreSQL expects few rows
    # to match, and then reads all the organisation's attempts instead of the newest ones.
    rows = attempts.values_list("seq", "xroad_client", "route", from_outcome("outcome"))
    newest = list(rows[:_ATTEMPTS_READ])
    found: dict[str, int] = {}
    for seq, xroad_client, route, outcome in newest:
        if outcome in _CALL_OUTCOMES and source.made(xroad_client, route):
            found.setdefault(outcome, seq)
    if Outcome.ISSUED in found or len(newest) < _ATTEMPTS_READ:
        return found

    # None of the newest attempts succeeded, so the search continues among the older ones. It reads
    # all the organisation's attempts only if this configuration has never succeeded.
    own = attempts.filter(
        xroad_client=xroad_client_of(source.configuration), route__startswith=source.server
    )
    last_success = Subquery(own.filter(result__outcome=Outcome.ISSUED).values("seq")[:1])
    last_call = Subquery(own.filter(result__outcome__in=_CALL_OUTCOMES).values("seq")[:1])
    # Selecting from any one row of the log lets a single query run both searches.
    for success, call in store.rows(AuditLink).values_list(last_success, last_call)[:1]:
        if success:
            found[Outcome.ISSUED.value] = success
        if call != success:
            found[Outcome.FAILED.value] = call
    return found


@dataclass(frozen=True)
class _OriginsChange:
    seq: int
    configuration: int
    old_origins: str


def _changes_of_origins() -> list[_OriginsChange]:
    """Return the logged edits to the `portal_origins` of all configurations, oldest first."""
    action = AuditEvent.Action.CONFIGURATION_CHANGED
    events = store.rows(AuditEvent).filter(action=action, details__contains=_ORIGINS)
    recorded = list(events.order_by("seq").values_list("seq", "details"))
    waiting = [(store.LARGEST_SEQ, details) for details in outbox.waiting(action)]
    changes = []
    for seq, details in recorded + waiting:
        # The event may be about another field, or be damaged, which verification reports.
        with suppress(ValueError, KeyError, TypeError):
            data = json.loads(details)
            old_origins = str(data["changes"][_ORIGINS]["old"])
            changes.append(_OriginsChange(seq, data["configuration"], old_origins))
    return changes


def _has_changed_since(
    call: LoginRequest | None, source: Source, changes: list[_OriginsChange]
) -> bool:
    """Return whether the call was made with settings that differ from the current ones."""
    if call is None or source.client is None:
        return False
    if call.route not in (source.fingerprint, ""):  # Release 1.0.0 stored no fingerprint.
        return True
    if call.error_code not in ("", "untrusted_url"):  # Other errors do not depend on the origins.
        return False
    # The fingerprint does not cover the portal origins. The origins that the call used are the old
    # value in the first change that was recorded after the call.
    for change in changes:
        if change.configuration == source.configuration.pk and change.seq > call.seq:
            return not _trusts_the_same_origins(source.client, change.old_origins)
    return False


def _trusts_the_same_origins(client: Client, typed: str) -> bool:
    try:
        origins = portal.trusted_origins(typed.splitlines(), client.subsystem.instance)
    except InvalidValue:
        return False
    return set(origins) == set(client.portal_origins)


def _latest(*attempts: LoginRequest | None) -> LoginRequest | None:
    made = [attempt for attempt in attempts if attempt is not None]
    return max(made, key=lambda attempt: attempt.seq, default=None)
