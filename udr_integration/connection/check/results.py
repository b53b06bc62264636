"""Define the result of a connection check step, and describe errors for administrators."""

from dataclasses import KW_ONLY, dataclass

from django.db import models
from django.utils.translation import gettext_lazy

from udr_integration.errors import remedies
from udr_integration.errors.codes import ERRORS
from udr_integration.errors.reasons import REASONS
from udr_integration.models.configuration import label_of
from udr_integration.xroad import InvalidValue, UdrError
from udr_integration.xroad.values import printable

_MAX_QUOTED = 1000


class Status(models.TextChoices):
    PASS = "pass", gettext_lazy("Pass")
    WARNING = "warning", gettext_lazy("Warning")
    FAIL = "fail", gettext_lazy("Fail")
    SKIPPED = "skipped", gettext_lazy("Skipped")


@dataclass(frozen=True)
class StepResult:
    status: Status
    text: str
    _: KW_ONLY
    later_steps_can_run: bool = False  # If True, a failure does not skip the later steps.
    has_wsdl: bool = False  # If True, the page offers the WSDL for download.


def text_for_admin(error: UdrError) -> str:
    """Return what happened, what to do, and the technical details to give to support."""
    if isinstance(error, InvalidValue):
        return f"{label_of(error.field)}: {REASONS[error.reason]}"
    remedy = remedies.remedy(error.code, error.detail, error.fault_code)
    return f"{ERRORS[error.code].sentence} {remedy} ({facts_of(error)})"


def facts_of(error: UdrError) -> str:
    facts = (error.code, error.fault_code, error.detail, error.fault_id)
    return quoted(", ".join(fact for fact in facts if fact))


def quoted(text: str) -> str:
    """Shorten text that came from outside the app, and make it safe to print in a terminal."""
    return printable(text[:_MAX_QUOTED])
