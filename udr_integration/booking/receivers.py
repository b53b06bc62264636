"""Telling the host's receivers how an attempt ended. Nothing that they do changes it."""

from functools import partial
from typing import Any

from asgiref.sync import async_to_sync
from django.http import HttpRequest

from ..audit.models import LoginRequest
from ..errors.catching import log_own_fault, tried
from ..signals import launch_finished
from ..xroad import UdrError
from .launch_request import Result
from .mappings import Subject


def announce(request: HttpRequest, subject: Subject | None, outcome: str, result: Result) -> None:
    named = {
        "signal": launch_finished,
        "sender": LoginRequest,
        "request": request,
        "patient": subject.patient if subject else None,
        "referral": subject.referral if subject else None,
        "outcome": outcome,
        "error_code": result.error_code,
        "message_id": result.message_id,
    }
    # Not `send_robust`: it logs an exception's text, and lets a failed query spoil a transaction.
    live: Any = launch_finished._live_receivers(LoginRequest)
    for receiver in (*live[0], *map(async_to_sync, live[1])):
        if isinstance(error := tried(partial(receiver, **named)), UdrError):
            log_own_fault("A receiver of launch_finished", error)
