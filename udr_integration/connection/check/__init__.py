"""The connection check, which tests a configuration without sending any patient data.

To add a step to the check:

1. Write a function in `steps.py` that takes a `CheckedConnection` and returns a `StepResult`. The
   function must not query the database, because `in_parallel.py` runs it on another thread.
2. Add the step to `STEPS` below, and to the table in `docs/connection-check.md`.
3. If the step opens a connection, raise the proxy read timeout that `docs/production.md`
   recommends. That timeout must cover every connection that the check opens.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.connection import client_certificates
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.models.configuration import XRoadConfiguration
from udr_integration.xroad import UdrError

from . import steps, wsdl_step
from .results import Status, StepResult, text_for_admin

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

__all__ = ["STEPS", "Status", "Step", "check_connection", "text_for_admin", "worst_of"]


@dataclass(frozen=True)
class Step:
    """The result of one step, which is one row of the check's table."""

    title: str
    status: Status
    text: str
    has_wsdl: bool = False
    error_code: str = ""  # This is set if the step failed.
    seconds: float = 0
    stops_the_check: bool = False


@dataclass(frozen=True)
class StepDefinition:
    """Defines one step of the check: its title and the function that runs it.

    The step fails if the function raises `UdrError` or returns a failed result.
    """

    title: "StrOrPromise"
    function: Callable[[steps.CheckedConnection], StepResult]
    error_code: str  # This code is reported when the function returns a failure.

    def run(self, checked: steps.CheckedConnection) -> Step:
        started = time.monotonic()
        error_code = self.error_code
        try:
            result = self.function(checked)
        except UdrError as error:
            result = StepResult(Status.FAIL, text_for_admin(error))
            error_code = error.code
        has_failed = result.status is Status.FAIL
        return Step(
            str(self.title),
            result.status,
            result.text,
            result.has_wsdl,
            error_code=error_code if has_failed else "",
            seconds=time.monotonic() - started,
            stops_the_check=has_failed and not result.later_steps_can_run,
        )

    def skipped(self, reason: str) -> Step:
        return Step(str(self.title), Status.SKIPPED, reason)


SETTINGS = StepDefinition(gettext_lazy("Settings"), steps.check_settings, "invalid_configuration")
WSDL = StepDefinition(gettext_lazy("Message format (WSDL)"), wsdl_step.check_wsdl, "bad_reply")
STEPS = (
    SETTINGS,
    StepDefinition(gettext_lazy("Certificates"), steps.check_certificates, "invalid_configuration"),
    StepDefinition(
        gettext_lazy("Reaching the security server"), steps.check_reachability, "unreachable"
    ),
    StepDefinition("TLS", steps.check_handshake, "tls_failed"),
    StepDefinition(
        gettext_lazy("Right to the service (allowedMethods)"), steps.check_access, "access_denied"
    ),
    WSDL,
)


def check_connection(
    configuration: XRoadConfiguration, trying: ClientCertificate | None = None
) -> Iterator[Step]:
    """Run all the steps of the check, and yield their results.

    Pass `trying` to test a new client certificate instead of the one that is in use.
    """
    client_certificates.reencrypt_keys(configuration)
    checked = steps.CheckedConnection(configuration, trying)
    yield from run_in_order(STEPS, lambda definition: definition.run(checked))


def run_in_order(
    definitions: Sequence[StepDefinition], run: Callable[[StepDefinition], Step]
) -> Iterator[Step]:
    """Run the steps of a connection check in order, and yield each step's result.

    If a step's result has `stops_the_check` set, the remaining steps are yielded as skipped.
    """
    is_stopped = False
    for definition in definitions:
        if is_stopped:
            yield definition.skipped(_("This step was not run. Fix the step that failed first."))
        else:
            step = run(definition)
            is_stopped = step.stops_the_check
            yield step


def worst_of(done: Iterable[Step]) -> Status:
    statuses = {step.status for step in done}
    return next((each for each in (Status.FAIL, Status.WARNING) if each in statuses), Status.PASS)
