"""The error page gives one piece of advice."""

import pytest

from tests.support import error_code, words
from udr_integration.errors.codes import ERRORS
from udr_integration.xroad import UdrError


@pytest.mark.parametrize("code", ERRORS)
def test_she_is_told_to_reload_or_that_the_old_page_will_do_but_never_both(desk, monkeypatch, code):
    def refuse(*_):
        raise UdrError(code)

    fields = desk.fields()
    monkeypatch.setattr("udr_integration.adapter.Adapter.find", refuse)
    page = desk.post(fields)
    assert error_code(page) == code
    assert ("reload it" in words(page)) != ("just close it" in words(page))
