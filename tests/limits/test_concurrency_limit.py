from tests.support import error_code
from tests.support.servers import PORTAL
from udr_integration.adapter import Adapter
from udr_integration.models import LoginRequest, XRoadConfiguration


def test_the_limit_is_one_servers_and_a_dead_calls_place_comes_back(
    begin, desk, udr_sandbox, server, settings, wait, monkeypatch
):
    settings.UDR_MAX_CALLS = 2
    XRoadConfiguration.objects.update(timeout_seconds=4)
    monkeypatch.setattr(
        Adapter,
        "choose_configuration",
        lambda self, patient, active: max(active, key=lambda each: each.pk),
    )
    fields = udr_sandbox.configuration_fields()
    XRoadConfiguration.objects.create(**fields | {"security_server_url": udr_sandbox.url + "/b"})
    begin()
    assert desk.press().status_code == 303
    begin()
    response = desk.press()
    assert error_code(response) == "busy"
    assert response["Retry-After"] == "1"
    assert len(udr_sandbox.logins) == 1
    assert LoginRequest.objects.latest().outcome == "refused"
    other = XRoadConfiguration.objects.create(
        **fields | {"security_server_url": server.url, "portal_origins": PORTAL}
    )
    assert desk.press().status_code == 303
    other.delete()
    wait(5)
    assert error_code(desk.press()) == "busy"
    wait(1)
    assert desk.press().status_code == 303
