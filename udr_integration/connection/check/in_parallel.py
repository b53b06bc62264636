"""Checks many configurations in parallel.

If a security server does not answer one configuration's check, that result is reused for the other
configurations that use the server. This avoids waiting for a timeout once for each of them.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from threading import Lock

from django.utils import translation
from django.utils.translation import gettext as _

from udr_integration.models.configuration import XRoadConfiguration
from udr_integration.xroad import SecurityServer, UdrError

from . import SETTINGS, WSDL, Status, Step, StepDefinition, run_in_order
from .steps import CheckedConnection

_THREADS = 8
_NO_ANSWER = {"timeout", "unreachable"}

Address = tuple[str, int]


def check_all(
    configurations: Sequence[XRoadConfiguration], definitions: Sequence[StepDefinition]
) -> Iterator[list[Step]]:
    """Yield the steps of each configuration's check, in the order of `configurations`."""
    checks = [CheckedConnection(configuration, None) for configuration in configurations]
    # The client keys are read here, so that the threads need no database connections.
    servers = {index: server for index, each in enumerate(checks) if (server := _server_of(each))}
    runner = _Runner(definitions, translation.get_language())
    pool = ThreadPoolExecutor(_THREADS)
    try:
        results = {index: pool.submit(runner.check, checks[index]) for index in _in_turn(servers)}
        for index, checked in enumerate(checks):
            if index in results:
                yield results[index].result()
            else:  # The settings cannot be used, so this check fails before it opens a connection.
                yield list(run_in_order(definitions, partial(StepDefinition.run, checked=checked)))
    finally:
        pool.shutdown(cancel_futures=True)


def _server_of(checked: CheckedConnection) -> SecurityServer | None:
    try:
        return checked.client.server
    except UdrError:
        return None


def _in_turn(servers: dict[int, SecurityServer]) -> list[int]:
    """Return the keys of `servers`, sorted into the order in which to run the checks.

    The order alternates between server addresses. If several servers hang, the app then waits for
    all of them at the same time.

    If several configurations share an address, the configuration with the longest timeout comes
    first. If the server does not answer within that timeout, there is no need to try the shorter
    timeouts.
    """
    seen: Counter[Address] = Counter()
    turns = {}
    for index in sorted(servers, key=lambda index: -servers[index].timeout):
        seen[servers[index].address] += 1
        turns[index] = seen[servers[index].address]
    return sorted(turns, key=turns.__getitem__)


@dataclass(frozen=True)
class _NoAnswer:
    """Records the step at which a server did not answer within `timeout` seconds."""

    definition: StepDefinition
    step: Step
    timeout: float


class _Runner:
    """Runs checks on any thread, and remembers the servers that did not answer."""

    def __init__(self, definitions: Sequence[StepDefinition], language: str | None) -> None:
        self._definitions = definitions
        self._language = language  # A new thread does not inherit the active language.
        self._lock = Lock()
        self._no_answers: dict[Address, _NoAnswer] = {}
        self._answers: Counter[tuple[Address, StepDefinition]] = Counter()

    def check(self, checked: CheckedConnection) -> list[Step]:
        server = checked.client.server
        earlier = self._no_answers.get(server.address)
        if earlier and earlier.timeout < server.timeout:  # A longer wait may still get an answer.
            earlier = None
        with translation.override(self._language):
            return list(run_in_order(self._definitions, partial(self._step, checked, earlier)))

    def _step(
        self, checked: CheckedConnection, earlier: _NoAnswer | None, definition: StepDefinition
    ) -> Step:
        """Run one step of the check, and return its result.

        `earlier` is set if this security server did not answer another configuration's check. The
        step that got no answer is then not repeated, and its earlier result is reused.
        """
        if earlier and definition is earlier.definition:
            note = _(
                "This security server did not answer a moment ago, when another configuration was "
                "checked. The app shows that result instead of trying again."
            )
            return replace(earlier.step, text=f"{earlier.step.text} {note}")
        if earlier and earlier.step.stops_the_check and definition is not SETTINGS:
            reason = _("This step was not run, because the security server is not answering.")
            return definition.skipped(reason)
        return self._run(checked, definition)

    def _run(self, checked: CheckedConnection, definition: StepDefinition) -> Step:
        """Run a step, and remember whether the server answered."""
        server = checked.client.server
        key = (server.address, definition)
        answers_before = self._answers[key]
        step = definition.run(checked)
        # The WSDL step reports a timeout as a warning, which has no error code.
        is_late = step.seconds >= server.timeout
        wsdl_timed_out = definition is WSDL and step.status is Status.WARNING and is_late
        with self._lock:
            if step.error_code not in _NO_ANSWER and not wsdl_timed_out:
                self._answers[key] += 1
            # If the server has answered others meanwhile, only this configuration is affected.
            elif self._answers[key] == answers_before:
                known = self._no_answers.get(server.address)
                if known is None or known.timeout <= server.timeout:
                    self._no_answers[server.address] = _NoAnswer(definition, step, server.timeout)
        return step
