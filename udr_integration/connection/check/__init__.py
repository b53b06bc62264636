"""The connection check. It sends no patient, and each step says what to do next.

To add a step, write a function in `steps.py` that takes the `CheckedConnection` and returns a
`StepResult`, and list it in `STEPS` below. Give it a row in `docs/connection-check.md`, and count
any connection that it makes in the proxy's timeout in `docs/production.md`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.connection import client_certificates
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.models.configuration import XRoadConfiguration
from udr_integration.xroad import UdrError

from . import steps, wsdl_step
from .results import Status, StepResult, text_for_admin

__all__ = ["STEPS", "Status", "Step", "check_connection", "text_for_admin", "worst_of"]

# Each step's title and function, in order. A function fails by raising `UdrError`, or by returning
# a failure. The later steps are then skipped, unless the result says that they can still run.
STEPS = (
    (gettext_lazy("Settings"), steps.check_settings),
    (gettext_lazy("Certificates"), steps.check_certificates),
    (gettext_lazy("Reaching the security server"), steps.check_reachability),
    ("TLS", steps.check_handshake),
    (gettext_lazy("Right to the service (allowedMethods)"), steps.check_access),
    (gettext_lazy("Message format (WSDL)"), wsdl_step.check_wsdl),
)


@dataclass(frozen=True)
class Step:
    """One row of the result."""

    title: str
    status: Status
    text: str
    has_wsdl: bool = False


def check_connection(
    configuration: XRoadConfiguration, trying: ClientCertificate | None = None
) -> Iterator[Step]:
    """With the client certificate in use, or the one that we are `trying`."""
    client_certificates.reencrypt_keys(configuration)
    checked = steps.CheckedConnection(configuration, trying)
    is_blocked = False
    for title, check in STEPS:
        if is_blocked:
            yield Step(str(title), Status.SKIPPED, _("Mend the failed step first."))
            continue
        try:
            result = check(checked)
        except UdrError as error:
            result = StepResult(Status.FAIL, text_for_admin(error))
        is_blocked = result.status is Status.FAIL and not result.later_steps_can_run
        yield Step(str(title), result.status, result.text, result.has_wsdl)


def worst_of(done: Iterable[Step]) -> Status:
    statuses = {step.status for step in done}
    return next((each for each in (Status.FAIL, Status.WARNING) if each in statuses), Status.PASS)
