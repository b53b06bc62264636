"""Sending `launch_finished`. Nothing that the host's receivers do changes the result."""

from django.http import HttpRequest

from udr_integration import compat
from udr_integration.audit.models import LoginRequest
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.signals import launch_finished
from udr_integration.xroad import UdrError

from .mappings import Subject
from .result import Result


def notify(request: HttpRequest, subject: Subject | None, outcome: str, result: Result) -> None:
    for receiver in compat.receivers_of(launch_finished, LoginRequest):
        try:
            with guarded():
                receiver(
                    signal=launch_finished,
                    sender=LoginRequest,
                    request=request,
                    patient=subject.patient if subject else None,
                    referral=subject.referral if subject else None,
                    outcome=outcome,
                    error_code=result.error_code,
                    message_id=result.message_id,
                )
        except UdrError as error:
            log_own_fault("A receiver of launch_finished", error)
