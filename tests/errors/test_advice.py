"""Tests that the error page never gives conflicting advice."""

import pytest

from tests.support import error_code, words
from udr_integration.errors.codes import ERRORS
from udr_integration.xroad import UdrError


@pytest.mark.parametrize("code", ERRORS)
def test_the_user_is_told_either_to_reload_or_to_close_the_tab(desk, monkeypatch, code):
    def refuse(*_):
        raise UdrError(code)

    fields = desk.fields()
    monkeypatch.setattr("udr_integration.adapter.Adapter.find", refuse)
    page = desk.post(fields)
    assert error_code(page) == code
    assert ("reload it" in words(page)) != ("just close it" in words(page))
