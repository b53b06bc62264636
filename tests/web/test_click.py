from datetime import timedelta

import pytest
from django.db import connection, transaction

from tests.support import error_code, parse, words
from tests.support.desk import REFERRAL, SEARCH, Desk
from tests.support.failures import failing_inserts
from tests.support.servers import PORTAL, fault, http, reply_to
from udr_integration.adapter import Adapter
from udr_integration.errors.codes import ERRORS
from udr_integration.models import LoginRequest, XRoadConfiguration
from udr_integration.sandbox import FAILURES


@pytest.fixture
def refused(udr_sandbox):
    def check(response, code):
        attempt = LoginRequest.objects.latest()
        assert error_code(response) == code
        assert response.status_code == ERRORS[code].status
        assert attempt.outcome == "refused"
        assert attempt.error_code == code
        assert not udr_sandbox.logins
        assert attempt.message_id in words(response)
        assert str(ERRORS[code].advice) in words(response)
        assert "no-store" in response["Cache-Control"]
        return attempt

    return check


def test_a_referral_button_leads_to_the_portal_and_is_recorded(desk, udr_sandbox):
    response = desk.press(REFERRAL)
    assert response.status_code == 303
    assert response.url.startswith(f"{udr_sandbox.url}/externaltokenlogin?token=")
    assert response["Referrer-Policy"] == "no-referrer"
    assert "no-store" in response["Cache-Control"]
    (login,), (attempt,) = udr_sandbox.logins, LoginRequest.objects.all()
    assert login.patient_code == "60001019906"
    assert login.referral_code == "SK-Ü1"
    assert attempt.time.utcoffset() == timedelta()
    assert attempt.duration_ms >= 0
    expected = {
        "outcome": "issued",
        "error_code": "",
        "message_id": login.message_id,
        "kind": "referral",
        "user_key": str(desk.user.pk),
        "username": "Õde.Tamm",
        "staff_name": "Õie Tamm",
        "staff_code": "28001010008",
        "organization_code": "10000001",
        "organization_name": "Liivakasti Perearstid OÜ",
        "xroad_client": "ee-dev/COM/10000001/sandbox",
        "patient_code": "60001019906",
        "referral_code": "SK-Ü1",
        "referral_oid": "2.999.1",
        "address": "127.0.0.1",
    }
    assert {name: getattr(attempt, name) for name in expected} == expected


def test_a_buttons_filters_are_fixed_by_the_page(desk):
    fields = desk.fields('{% udr_search_button patient service_code="aka001" county="Võrumaa" %}')
    response = desk.post(fields | {"service_code": "EKA01", "provider_code": "90006399"})
    assert response.url.endswith("&serviceCode=AKA001&county=V%C3%B5ru%20maakond")
    assert LoginRequest.objects.get().purpose == "Service search: AKA001, Võru maakond"


def test_a_forms_filters_are_the_users(desk):
    fields = desk.fields("{% udr_search_form patient %}") | {"provider_code": " 9000 6399"}
    assert desk.post(fields).url.endswith("&providerCode=90006399")


def test_a_mistyped_filter_is_explained(desk, refused):
    response = desk.post(desk.fields("{% udr_search_form patient %}") | {"county": "<b>\0"})
    assert refused(response, "invalid_filter").county == "<b>\ufffd"
    assert "The county in the search is invalid" in words(response)


def test_the_patient_is_read_again_at_the_click(desk, patient, udr_sandbox):
    fields = desk.fields()
    patient.personal_code, patient.last_name = "EE 60001019906", "Mets"
    patient.save()
    desk.post(fields)
    (login,) = udr_sandbox.logins
    assert login.patient_code == "60001019906"
    assert login.patient_name == "MARY ÄNN Mets"


@pytest.mark.parametrize("change", [lambda text: "A" + text[1:], lambda text: "", lambda _: "õ:\0"])
def test_a_changed_button_is_refused(desk, refused, change):
    fields = desk.fields()
    refused(desk.post(fields | {"reference": change(fields["reference"])}), "invalid_button")


def test_the_historys_reference_opens_nothing(desk, refused):
    (reference,) = parse(desk.draw("{% udr_history patient %}")).xpath("//@data-reference")
    refused(desk.post(desk.fields() | {"reference": reference}), "invalid_button")


def test_an_expired_button_is_refused(desk, refused, settings):
    settings.UDR_BUTTON_MAX_AGE = timedelta(microseconds=1)
    refused(desk.press(), "expired_button")


def test_a_colleagues_button_is_refused(desk, refused, make_user):
    colleague = Desk(make_user("other", "book_for_patient", personal_code="D01234"))
    attempt = refused(colleague.post(desk.fields()), "other_users_button")
    assert attempt.username == "other"
    assert attempt.patient_code == "60001019906"


def test_a_withdrawn_right_is_refused(desk, refused):
    fields = desk.fields()
    desk.user.user_permissions.clear()
    assert refused(desk.post(fields), "not_permitted").organization_code == "10000001"


def test_the_adapters_rule_is_asked_at_the_click(desk, refused, monkeypatch):
    fields = desk.fields()
    monkeypatch.setattr(Adapter, "may_book_for", lambda self, patient: False)
    refused(desk.post(fields), "not_permitted")


@pytest.mark.parametrize("tag", [SEARCH, REFERRAL])
def test_a_deleted_patient_is_refused(desk, refused, patient, tag):
    fields = desk.fields(tag)
    patient.delete()
    assert refused(desk.post(fields), "not_found").host_key.startswith("clinic.")


def test_an_invalid_code_says_whose_it_is(desk, refused, patient, nurse):
    patient.personal_code = "60001019907"
    patient.save()
    XRoadConfiguration.objects.update(check_codes=False)
    fields = desk.fields()
    XRoadConfiguration.objects.update(check_codes=True)
    for person, code, whose in (
        (patient, "invalid_patient", "The patient's personal code"),
        (nurse, "invalid_staff", "Your personal code or healthcare worker's code"),
    ):
        person.personal_code = "60001019907"
        person.save()
        response = desk.post(fields)
        refused(response, code)
        assert f"{whose} is missing or invalid. The check digit is wrong" in words(response)


def test_unchecked_codes_are_sent_on_a_test_instance_only(desk, refused, patient):
    patient.personal_code = "3333233333"
    patient.save()
    XRoadConfiguration.objects.update(check_codes=False)
    fields = desk.fields()
    XRoadConfiguration.objects.update(instance="EE")
    refused(desk.post(fields), "invalid_configuration")
    XRoadConfiguration.objects.update(instance="ee-test")
    assert desk.post(fields).status_code == 303


def test_one_active_configuration_is_needed(desk, refused, udr_sandbox):
    fields = desk.fields()
    XRoadConfiguration.objects.create(**udr_sandbox.configuration_fields())
    refused(desk.post(fields), "ambiguous_configuration")
    XRoadConfiguration.objects.update(is_active=False)
    refused(desk.post(fields), "not_configured")


def test_a_post_without_the_csrf_token_or_from_another_site_is_refused(desk, refused):
    refused(desk.post(desk.fields() | {"csrfmiddlewaretoken": "d" * 32}), "stale_page")
    refused(desk.post(desk.fields(), HTTP_ORIGIN="https://other.invalid"), "stale_page")


def test_a_wrong_mapping_is_named_in_the_record(desk, refused, settings):
    fields = desk.fields()
    settings.UDR_STAFF_FIELDS = {"code": "isikukood"}
    assert "UDR_STAFF_FIELDS['code']" in refused(desk.post(fields), "wrong_mapping").result.detail


@pytest.mark.parametrize(
    ("referrer", "back", "expected"),
    [
        ("http://testserver/list/?page=2", "/fragment/", "http://testserver/list/?page=2"),
        ("http://testserver/", "/page/", "/page/"),
        ("https://other.invalid/a", "//other.invalid/a", "/"),
        ("", "javascript:alert(1)", "/"),
    ],
)
def test_an_error_page_leads_back_only_to_the_clinic(desk, referrer, back, expected):
    response = desk.post({"back": back}, HTTP_REFERER=referrer)
    assert parse(response).xpath("//a/@href") == [expected]


@pytest.mark.parametrize("failure", FAILURES)
def test_each_failure_of_the_sandbox_is_a_page_and_a_record(desk, udr_sandbox, failure):
    XRoadConfiguration.objects.update(timeout_seconds=1)
    udr_sandbox.fail(failure)
    response = desk.press()
    attempt = LoginRequest.objects.get()
    assert error_code(response) == attempt.error_code == FAILURES[failure]
    assert attempt.outcome == "failed"
    assert len(udr_sandbox.logins) == 1
    assert response.status_code in {502, 503, 504}


@pytest.fixture
def scripted(desk, server):
    XRoadConfiguration.objects.update(security_server_url=server.url, portal_origins=PORTAL)
    return server


def test_a_faults_own_words_go_to_the_record_and_not_to_staff(desk, scripted):
    scripted.answer = lambda sent: http(
        fault("Server.ServerProxy.AccessDenied", "10.0.0.1\n" * 500)
    )
    assert "10.0.0.1" not in words(desk.press())
    result = LoginRequest.objects.get().result
    assert result.fault_code == "Server.ServerProxy.AccessDenied"
    assert result.fault_id == "f-1"
    assert result.detail == ("10.0.0.1 " * 500)[:1000]


def test_the_redirect_keeps_the_url_byte_for_byte(desk, scripted):
    url = f'{PORTAL}/login?token=a|b{{"c"}}%2f+'
    scripted.answer = lambda sent: http(reply_to(sent, url))
    assert desk.press()["Location"] == url


def test_the_handoff_page_redirects_without_a_script(desk, scripted, settings):
    settings.UDR_HANDOFF_PAGE = True
    scripted.answer = lambda sent: http(reply_to(sent, f'{PORTAL}/a?token=">&lt;b>'))
    response = desk.press()
    assert parse(response).xpath("//meta[@http-equiv]/@content") == [
        f'0; url={PORTAL}/a?token="><b>'
    ]
    assert response.status_code == 200
    assert response["Referrer-Policy"] == "no-referrer"
    assert "no-store" in response["Cache-Control"]


def test_no_record_no_token(desk, udr_sandbox):
    with failing_inserts("udr_integration_loginrequest"):
        assert error_code(desk.press()) == "audit_unavailable"
    assert not udr_sandbox.logins
    assert desk.press().status_code == 303


def test_no_outcome_no_redirect(desk, udr_sandbox):
    with failing_inserts("udr_integration_loginoutcome"):
        response = desk.press()
    assert error_code(response) == "audit_unavailable"
    assert b"token" not in response.content
    assert len(udr_sandbox.logins) == 1
    assert LoginRequest.objects.get().outcome == "unknown"


def test_a_failure_that_cannot_be_recorded_is_in_the_system_log(desk, udr_sandbox, caplog):
    udr_sandbox.fail("access_denied")
    with failing_inserts("udr_integration_loginoutcome"):
        assert error_code(desk.press()) == "audit_unavailable"
    message_id = LoginRequest.objects.get().message_id
    assert f"message_id={message_id} unrecorded_error=access_denied" in caplog.messages


def test_a_hosts_own_transaction_around_the_click_gets_no_token(desk, udr_sandbox):
    with transaction.atomic():
        assert error_code(desk.press()) == "audit_unavailable"
    assert not udr_sandbox.logins


def test_a_database_without_autocommit_gets_no_token(desk, udr_sandbox, monkeypatch):
    monkeypatch.setitem(connection.settings_dict, "AUTOCOMMIT", False)
    assert error_code(desk.press()) == "audit_unavailable"
    assert not udr_sandbox.logins


def test_an_adapter_cannot_choose_an_inactive_configuration(desk, refused, monkeypatch):
    fields = desk.fields()
    XRoadConfiguration.objects.update(is_active=False)
    inactive = XRoadConfiguration.objects.get()
    monkeypatch.setattr(Adapter, "choose_configuration", lambda *_: inactive)
    refused(desk.post(fields), "not_configured")


def test_the_way_back_may_be_the_front_page_with_a_query(desk):
    page = parse(desk.post({}, HTTP_REFERER="http://testserver/?patient=7"))
    assert page.xpath("//a/@href") == ["http://testserver/?patient=7"]
