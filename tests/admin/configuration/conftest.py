import pytest

from tests.support.certificates import SelfSigned
from udr_integration.connection.check import wsdl_step


@pytest.fixture
def own(tmp_path):
    """Return the security server's own certificate."""
    return SelfSigned(tmp_path, "server")


@pytest.fixture
def during_the_check(monkeypatch):
    """Return a function that schedules an action to run just before the check's last call."""

    def arrange(act):
        get_wsdl = wsdl_step.get_wsdl
        monkeypatch.setattr(wsdl_step, "get_wsdl", lambda *given: (act(), get_wsdl(*given))[1])

    return arrange
