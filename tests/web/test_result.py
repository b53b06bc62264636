"""Tests that a result gives an API everything that the error page shows."""

import json

import pytest
from django.contrib.auth.models import AnonymousUser
from django.http import JsonResponse
from django.utils import translation

from tests.support import words
from udr_integration import booking
from udr_integration.booking.result import Result
from udr_integration.errors.codes import ERRORS
from udr_integration.models import LoginRequest
from udr_integration.web.responses import error_page
from udr_integration.xroad import UdrError


@pytest.fixture
def posted(rf, desk):
    request = rf.post("/")
    request.user = desk.user
    return request


def sent(result):
    return json.loads(JsonResponse(result.as_dict()).content)


def test_a_success_has_every_field(posted, patient):
    result = booking.launch(posted, patient=patient)
    assert result.url not in repr(result)
    assert sent(result) == {
        "ok": True,
        "url": result.url,
        "error_code": "",
        "message": "",
        "advice": "",
        "message_id": LoginRequest.objects.get().message_id,
        "status": 200,
        "retry_after": None,
    }


def test_a_refusal_has_every_field(posted, patient, settings):
    settings.UDR_RATE_LIMIT = 1
    booking.launch(posted, patient=patient)
    body = sent(booking.launch(posted, patient=patient))
    assert 0 < body.pop("retry_after") <= 60
    assert body == {
        "ok": False,
        "url": "",
        "error_code": "rate_limited",
        "message": "You have tried to open digiregistratuur too many times in one minute.",
        "advice": "Wait a minute and try again. "
        "If the error continues, tell your clinic's administrator.",
        "message_id": LoginRequest.objects.latest().message_id,
        "status": 429,
    }


def test_every_error_has_the_pages_advice_in_the_language_of_its_time(rf):
    for code, spec in ERRORS.items():
        with translation.override("et"):
            result = Result.of_error(UdrError(code))
            advice = str(spec.advice)
        assert sent(result)["advice"] == advice != ""
        assert advice in words(error_page(rf.post("/"), result))


@pytest.mark.parametrize("ask", [booking.launch, booking.check])
def test_an_anonymous_user_is_told_to_sign_in_and_not_to_ask_for_a_right(posted, patient, ask):
    posted.user = AnonymousUser()
    result = ask(posted, patient=patient)
    assert result.error_code == "not_permitted"
    assert result.status == 403
    assert "not signed in" in result.message
    assert "sign in again" in result.advice
