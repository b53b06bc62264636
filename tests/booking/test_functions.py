"""Tests the functions that a host's own view calls."""

import time
from contextlib import suppress
from datetime import timedelta
from types import SimpleNamespace

import freezegun
import pytest
import time_machine
from django.contrib.auth.models import AnonymousUser, Group
from django.db import DatabaseError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import include, path
from django.utils import translation

from tests.support import error_code, parse
from tests.support.desk import Desk
from tests.support.manual import recipes
from udr_integration import booking
from udr_integration.adapter import Adapter
from udr_integration.models import LoginRequest
from udr_integration.signals import launch_finished
from udr_integration.testing import press

MARY = {"personal_code": "60001019906", "first_name": "Mary", "last_name": "Šuslik"}


def test_launch_gives_a_url_that_its_repr_hides(asking, patient, udr_sandbox):
    result, attempt = (
        booking.launch(asking, patient=patient, county="Harjumaa"),
        LoginRequest.objects.get(),
    )
    assert result.url.endswith("&county=Harju%20maakond")
    assert result.ok is True
    assert result.status == 200
    assert result.error_code == ""
    assert result.retry_after is None
    assert result.message_id == attempt.message_id == udr_sandbox.logins[0].message_id
    assert attempt.outcome == "issued"
    assert attempt.host_key == f"clinic.patient:{patient.pk}"
    assert "token" not in f"{result!r} {result}"


def test_a_dict_will_do(asking, udr_sandbox):
    assert booking.launch(asking, referral={"code": 7, "oid": "2.999", "patient": MARY}).ok
    assert udr_sandbox.logins[0].referral_code == "7"
    assert LoginRequest.objects.get().host_key == ""


@pytest.mark.parametrize("door", [booking.launch, booking.check])
@pytest.mark.parametrize(
    "arguments", [{}, {"patient": MARY, "referral": MARY}, {"referral": MARY, "county": "Harju"}]
)
def test_arguments_that_make_no_sense_are_a_type_error(asking, door, arguments):
    with pytest.raises(TypeError):
        door(asking, **arguments)
    assert not LoginRequest.objects.exists()


@pytest.mark.parametrize(
    ("arguments", "code", "status"),
    [
        ({"patient": MARY | {"personal_code": 1}}, "invalid_patient", 422),
        ({"patient": MARY, "county": 5}, "invalid_filter", 422),
        ({"patient": 5}, "wrong_mapping", 500),
        ({"referral": {"code": "", "oid": "", "patient": None}}, "not_found", 404),
    ],
)
def test_check_foretells_a_refusal_without_a_record(asking, arguments, code, status):
    foretold = booking.check(asking, **arguments)
    assert not LoginRequest.objects.exists()
    result = booking.launch(asking, **arguments)
    assert result.ok is False
    assert result.url == ""
    assert result.error_code == code
    assert result.status == status
    assert foretold.error_code == code
    assert foretold.message == result.message
    assert LoginRequest.objects.get().error_code == code


def test_check_sends_nothing_and_200_cost_the_queries_of_one(asking, udr_sandbox):
    assert booking.check(asking, patient=MARY).ok
    with CaptureQueriesContext(connection) as queries:
        assert all(booking.check(asking, patient=MARY).ok for _ in range(200))
    assert len(queries) == 0
    assert udr_sandbox.logins == []


def test_launch_asks_again_what_check_remembered(asking, udr_configuration):
    assert booking.check(asking, patient=MARY).ok
    udr_configuration.delete()
    with translation.override("et"):
        assert "puudub ühendus" in booking.launch(asking, patient=MARY).message


def test_an_anonymous_or_absent_user_is_refused_unrecorded(asking, rf):
    assert booking.launch(asking, patient=MARY).ok
    assert [each.outcome for each in booking.history(asking, MARY)] == ["issued"]
    asking.user = AnonymousUser()
    for request in (asking, rf.post("/")):
        assert booking.launch(request, patient=MARY).error_code == "not_permitted"
        assert booking.check(request, patient=MARY).error_code == "not_permitted"
        assert booking.history(request, MARY) == []
    asking.user = SimpleNamespace(is_authenticated=True)
    assert booking.launch(asking, patient=MARY).error_code == "internal_error"
    assert LoginRequest.objects.count() == 1


def test_a_limit_says_how_long_to_wait(asking, settings):
    settings.UDR_RATE_LIMIT = 1
    first, second = (booking.launch(asking, patient=MARY) for _ in range(2))
    assert first.ok is True
    assert second.status == 429
    assert 0 < second.retry_after <= 60


def test_inside_a_transaction_the_log_names_the_cure(asking, udr_sandbox, caplog):
    with transaction.atomic():
        assert booking.launch(asking, patient=MARY).error_code == "audit_unavailable"
    assert "booking.non_atomic" in caplog.text
    assert not udr_sandbox.logins


@pytest.mark.parametrize(
    "wrap",
    [
        lambda route: [route],
        lambda route: (route,),
        lambda route: ([route], "app", None),
        lambda route: include([path("b/", include([route]))]),
    ],
)
def test_non_atomic_reaches_the_view_through_any_patterns(wrap):
    routes = wrap(route := path("a/", lambda request: None))
    assert booking.non_atomic(routes) is routes
    assert route.callback._non_atomic_requests == {"default"}


@pytest.mark.parametrize("wrong", [Adapter, "app.urls"])
def test_non_atomic_refuses_what_it_would_not_change(wrong):
    with pytest.raises(TypeError, match="takes a view"):
        booking.non_atomic(wrong)


def test_receivers_hear_of_every_committed_outcome_and_change_nothing(
    desk, asking, referral, caplog
):
    heard = []

    def broken(**_):
        with suppress(DatabaseError):
            connection.cursor().execute("SELECT nothing")
        raise ValueError("MARY")

    async def listening(signal, sender, **named):
        heard.append(named)

    for receiver in (broken, listening):
        launch_finished.connect(receiver)
    try:
        result = booking.launch(asking, referral=referral)
        desk.post({})
        with transaction.atomic():
            booking.launch(asking, referral=referral)
    finally:
        for receiver in (broken, listening):
            launch_finished.disconnect(receiver)
    assert result.ok
    assert heard[0] == {
        "request": asking,
        "patient": referral.patient,
        "referral": referral,
        "outcome": "issued",
        "error_code": "",
        "message_id": result.message_id,
    }
    assert [(each["outcome"], each["patient"]) for each in heard[1:]] == [("refused", None)]
    assert "ValueError at" in caplog.text
    assert "MARY" not in caplog.text


def test_a_hosts_own_impersonation_is_refused(asking, monkeypatch):
    monkeypatch.setattr(Adapter, "impersonator", lambda self: "support")
    assert booking.check(asking, patient=MARY).error_code == "impersonated"
    assert booking.launch(asking, patient=MARY).status == 403
    assert LoginRequest.objects.get().username == "support"


def test_what_an_adapter_saves_before_it_says_no_stays(desk, monkeypatch):
    monkeypatch.setattr(Adapter, "may_book_for", lambda *_: not Group.objects.create(name="no"))
    assert desk.draw() == ""
    assert Group.objects.filter(name="no").exists()


@pytest.mark.parametrize(
    "headers",
    [
        {"HX-Request": "true"},
        {"X-Up-Version": "3"},
        {"Accept": "text/vnd.turbo-stream.html, text/html"},
        {"Sec-Fetch-Mode": "cors"},
        {"X-Requested-With": "XMLHttpRequest"},
    ],
)
def test_a_click_sent_by_a_script_gets_no_token(desk, udr_sandbox, headers):
    assert error_code(desk.post(desk.fields(), headers=headers)) == "not_a_navigation"
    assert udr_sandbox.logins == []
    assert LoginRequest.objects.get().patient_code == "60001019906"


def test_without_our_urls_a_tag_says_so_and_keeps_the_page(desk, settings, caplog):
    settings.ROOT_URLCONF = "tests.checks.test_settings"
    assert parse(desk.draw()).xpath("//@data-udr-reason") == ["internal_error"]
    assert "URLs are not included" in caplog.text


@pytest.mark.parametrize("year", ["2001", "2050"])
@pytest.mark.parametrize(
    "freeze", [freezegun.freeze_time, lambda day: time_machine.travel(day, tick=False)]
)
def test_a_hosts_test_may_freeze_the_clock(desk, patient, freeze, year):
    with freeze(f"{year}-06-01"):
        assert Desk(desk.user, patient=patient).press().status_code == 303
    assert LoginRequest.objects.get().time.year == int(year)


def test_a_hosts_test_may_move_the_clock_during_a_call(asking, monkeypatch):
    with freezegun.freeze_time("2030-01-01") as clock:
        monkeypatch.setattr(Adapter, "may_book_for", lambda *_: clock.tick(-timedelta(1)))
        assert booking.launch(asking, patient=MARY).ok
        assert time.gmtime().tm_year == 2029


def test_press_says_why_it_cannot(client, make_user, patient, udr_configuration):
    url = patient.get_absolute_url()
    with pytest.raises(AssertionError, match="signed in"):
        press(client, url)
    client.force_login(make_user("new", "view_patient", "book_for_patient"))
    with pytest.raises(AssertionError, match=r"disabled\. Your personal code or healthcare"):
        press(client, url)
    with pytest.raises(AssertionError, match="has 1 udr buttons"):
        press(client, url, 1)


def run(recipe, **names):
    exec(recipe, names)
    return names


def test_the_manuals_tags_book(desk):
    for source in (
        *recipes("developers", "Tags"),
        recipes("developers", "Inside your own form")[0],
    ):
        page = parse(desk.draw(source))
        extra = {each.get("name"): each.get("value") for each in page.xpath("//button[@name]")}
        sent = [desk.post(dict(f.form_values()) | extra) for f in page.xpath("//*[@data-udr-form]")]
        assert {response.status_code for response in sent} == {303}


def test_the_manuals_mappings_are_read(asking, settings, udr_sandbox):
    for name, value in run(*recipes("developers", "Field mappings")).items():
        if name.isupper():
            setattr(settings, name, value)
    asking.user.profile = {"isikukood": "D01234"}
    referral = {"number": "1", "isik": {"isikukood": 60001019906, "nimi": "Šuslik"}}
    assert booking.launch(asking, referral=referral).ok
    assert udr_sandbox.logins[0].staff_code == "D01234"
    assert udr_sandbox.logins[0].patient_name == "Šuslik"


def test_a_forgotten_clinic_or_registry_code_discloses_nobody(signed_in, add, settings):
    settings.UDR_ADAPTER = "referenceportal.clinic.adapter.ClinicAdapter"
    add(organization_code="10000001")

    def sees_the_patient(name, *rights, **fields):
        client = signed_in(name, "view_loginrequest", *rights, is_staff=True, **fields)
        page = client.get("/admin/udr_integration/loginrequest/")
        assert page.status_code == 200
        return b"60001019906" in page.content

    assert not sees_the_patient("no clinic", clinic=None)
    assert not sees_the_patient("no registry code")
    assert sees_the_patient("vendor", "view_all_clinics", clinic=None)
    assert sees_the_patient("root", clinic=None, is_superuser=True)


def test_the_manuals_receiver_is_called(asking, referral):
    receiver, marks = run(*recipes("developers", "After a click"))["note_the_referral"], []
    referral.mark_opened = lambda: marks.append("opened")
    booking.launch(asking, referral=referral)
    launch_finished.disconnect(receiver)
    assert marks == ["opened"]


def test_the_manuals_plain_client_gets_a_url():
    assert "token=" in run(*recipes("developers", "Without Django"))["url"]
