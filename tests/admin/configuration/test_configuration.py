import re

import pytest
from django.core.exceptions import ValidationError

from tests.support import parse, words
from tests.support.certificates import SelfSigned
from tests.support.setup import ADMIN, FIRST_SEVEN, KEY, form
from udr_integration.audit.models import AuditEvent
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import InvalidValue


def test_seven_fields_are_enough_and_pasted_blanks_are_dropped(db):
    configuration = XRoadConfiguration(**{k: f" \u200b{v}\u00a0\n" for k, v in FIRST_SEVEN.items()})
    configuration.full_clean()
    configuration.save()
    assert XRoadConfiguration.objects.values(*FIRST_SEVEN).get() == FIRST_SEVEN


@pytest.mark.parametrize(
    ("changes", "field", "advice"),
    [
        ({"member_code": "ee-dev/COM/1"}, "member_code", "without spaces or slashes"),
        ({"provider_member_class": "A B"}, "provider_member_class", "without spaces"),
        ({"member_class": ""}, "member_class", "required"),
        ({"security_server_url": "xtee.invalid"}, "security_server_url", "a full address"),
        ({"security_server_url": "https://a:b@x/"}, "security_server_url", "without a password"),
        ({"security_server_url": "https://x:port/"}, "security_server_url", "a full address"),
        ({"security_server_url": "https://a..b/"}, "security_server_url", "a full address"),
        ({"security_server_url": "http://x/", "server_name": "x"}, "security_server_url", "https"),
        ({"server_name": "https://x"}, "server_name", "a host name"),
        ({"timeout_seconds": 0}, "timeout_seconds", "1 to 120"),
        ({"timeout_seconds": "soon"}, "timeout_seconds", "whole number"),
        ({"organization_code": "9008888"}, "organization_code", "8 digits"),
        ({"instance": "EE"}, "portal_origins", "must be filled in"),
        ({"portal_origins": "http://portal.invalid"}, "portal_origins", "one address on each line"),
        (
            {"instance": "EE", "portal_origins": "https://p", "check_codes": False},
            "check_codes",
            "EE",
        ),
        ({"server_certificate": "abc"}, "server_certificate", "not a PEM certificate"),
        ({"server_certificate": KEY}, "server_certificate", "Never paste a private key"),
        ({"client_key_file": KEY}, "client_key_file", "Never paste a private key"),
        ({"client_key_file": "/a"}, "client_certificate_file", "must be filled in"),
        ({"client_certificate_file": "/no/such"}, "client_certificate_file", "cannot be read"),
    ],
)
def test_a_wrong_field_says_how_to_correct_it(superuser, changes, field, advice):
    errors = superuser.post(f"{ADMIN}add/", form(**changes)).context["adminform"].form.errors
    assert advice in errors[field][0]
    assert not XRoadConfiguration.objects.exists()


def test_one_save_shows_several_errors(db):
    wrong = {"member_class": "a b", "security_server_url": "x", "timeout_seconds": None}
    with pytest.raises(ValidationError) as caught:
        XRoadConfiguration(**FIRST_SEVEN | wrong).full_clean()
    assert set(caught.value.error_dict) == set(wrong)


def test_a_private_key_enters_neither_the_table_nor_the_chain(db):
    with pytest.raises(InvalidValue, match="private_key"):
        XRoadConfiguration.objects.create(**FIRST_SEVEN, server_certificate=KEY)
    assert XRoadConfiguration.objects.count() == 0
    assert AuditEvent.objects.count() == 0


@pytest.mark.parametrize("is_active", [True, False])
def test_an_unusual_registry_code_is_saved_with_a_warning(superuser, is_active):
    fields = form(organization_code="1000 0002", is_active=is_active)
    response = superuser.post(f"{ADMIN}add/", fields, follow=True)
    assert words(response).count("unusual check digit") == 1
    assert XRoadConfiguration.objects.get().organization_code == "10000002"


def test_production_with_a_test_portal_is_saved_with_a_warning(superuser):
    fields = form(instance="EE", portal_origins="https://dr.test.digilugu.ee")
    response = superuser.post(f"{ADMIN}add/", fields, follow=True)
    assert "lists a test portal: https://dr.test.digilugu.ee" in words(response)


@pytest.mark.parametrize("language", ["en", "et"])
def test_the_fields_that_need_https_are_named_as_the_form_names_them(superuser, language):
    fields = form(security_server_url="http://xtee.invalid/", server_name="xtee")
    page = parse(superuser.post(f"{ADMIN}add/", fields, HTTP_ACCEPT_LANGUAGE=language))
    named = re.findall("[“„](.+?)[”“]", page.find_class("errorlist")[0].text_content())
    assert len(named) == 4
    assert set(named) <= {label.text_content().rstrip(":") for label in page.iter("label")}


def test_the_admins_changes_are_recorded_with_old_and_new_values(superuser):
    superuser.post(f"{ADMIN}add/", form())
    pk = XRoadConfiguration.objects.get().pk
    superuser.post(f"{ADMIN}{pk}/change/", form(timeout_seconds=20))
    superuser.post(f"{ADMIN}{pk}/change/", form(timeout_seconds=20))
    superuser.post(f"{ADMIN}{pk}/delete/", {"post": "yes"})
    superuser.post(f"{ADMIN}add/", form())
    chosen = {"_selected_action": XRoadConfiguration.objects.get().pk}
    superuser.post(ADMIN, {"action": "delete_selected", "post": "yes", **chosen})
    events = list(AuditEvent.objects.reverse())
    assert [event.action.split("_")[1] for event in events] == [
        *("added", "changed", "deleted", "added", "deleted")
    ]
    assert {event.username for event in events} == {"root"}
    assert events[1].data["changes"] == {"timeout_seconds": {"old": 15, "new": 20}}
    assert events[2].data["changes"]["name"] == {"old": "Clinic", "new": None}


def test_changes_made_in_code_are_recorded_too(db):
    rows = XRoadConfiguration.objects
    rows.bulk_create([XRoadConfiguration(**FIRST_SEVEN)])
    rows.update(name="B")
    row = rows.get()
    row.name = "C"
    rows.bulk_update([row], ["name"])
    rows.all().delete()
    events = AuditEvent.objects.reverse()
    assert [event.data["changes"]["name"]["new"] for event in events] == ["Clinic", "B", "C", None]
    assert all(event.username.startswith("system") for event in events)


def test_the_check_button_needs_the_change_permission_and_a_post(superuser, signed_in, server):
    row = XRoadConfiguration.objects.create(**FIRST_SEVEN | {"security_server_url": server.url})
    url = f"{ADMIN}{row.pk}/check/"
    assert url in parse(superuser.get(f"{ADMIN}{row.pk}/change/")).xpath("//form/@action")
    assert superuser.get(url).status_code == 200
    viewer = signed_in("viewer", "view_xroadconfiguration", is_staff=True)
    assert viewer.post(url).status_code == 403
    assert not server.requests


@pytest.mark.parametrize("timeout", [None, "x"])
def test_a_timeout_that_is_no_number_is_a_validation_error(db, timeout):
    with pytest.raises(ValidationError, match="timeout_seconds"):
        XRoadConfiguration(**FIRST_SEVEN, timeout_seconds=timeout).full_clean()


def test_the_list_shows_health_and_calls_nobody(superuser, desk, udr_sandbox, tmp_path):
    def rows():
        return [
            " ".join(each.text_content().split())
            for each in parse(superuser.get(ADMIN)).find_class("udr-health")
        ]

    assert rows() == ["Last success: – No recent failures."]
    desk.press()
    udr_sandbox.fail("disconnect")
    for _ in range(3):
        desk.press()
    own = SelfSigned(tmp_path, "server", days=10)
    tls = {"security_server_url": "https://xtee.invalid/", "server_certificate": own.pem}
    XRoadConfiguration.objects.create(**udr_sandbox.configuration_fields() | tls, **own.as_client)
    XRoadConfiguration.objects.create(**FIRST_SEVEN | {"member_code": "a b"})
    broken, twin, used = rows()
    assert re.fullmatch(
        r"Paused Last success: \d.* Last failure: \d.* The connection broke.*", used
    )
    assert twin.endswith("Server certificate: 9 days left Client certificate file: 9 days left")
    assert "Member code: Enter only one part" in broken
    assert len(udr_sandbox.logins) == 4


@pytest.mark.parametrize("has_rule", [False, True])
def test_a_second_active_configuration_warns_unless_the_adapter_chooses(
    superuser, udr_configuration, settings, has_rule
):
    def warned(*pages):
        return ["nobody can book" in words(page).lower() for page in pages]

    if has_rule:
        settings.UDR_ADAPTER = "referenceportal.clinic.adapter.ClinicAdapter"
    check = f"{ADMIN}{udr_configuration.pk}/check/"
    assert warned(superuser.get(ADMIN), superuser.post(check)) == [False] * 2
    saved = superuser.post(f"{ADMIN}add/", form(_save=""), follow=True)
    assert warned(saved, superuser.get(ADMIN), superuser.post(check)) == [not has_rule] * 3
