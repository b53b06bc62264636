import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from referenceportal.clinic import demo_data
from referenceportal.clinic.models import Patient, Referral
from tests.portal.steps import names, person, signed_in_as
from tests.support import parse, words
from udr_integration import booking
from udr_integration.models import LoginRequest

pytestmark = pytest.mark.usefixtures("demo")


def test_paging_shows_each_of_the_clinics_patients_once(gp):
    found = names(gp.get("/patients/")) + names(gp.get("/patients/?page=2"))
    assert len(found) == 28
    assert len(set(found)) == 28
    assert "Mart Mänd" not in found


def test_marking_as_done_leads_back_to_the_same_page_and_can_be_repeated(gp):
    for _ in range(30):
        Referral.objects.create(patient=person("60001019906"), oid="2.999", specialty="x")
    form = parse(gp.get("/referrals/?page=2")).xpath("//form[contains(@action, 'toggle')]")[3]
    for _ in range(2):
        assert gp.post(form.action, dict(form.form_values())).url == "/referrals/?page=2"
    assert Referral.objects.filter(is_open=False).count() == 1


def test_namesakes_are_told_apart_wherever_one_is_chosen(gp):
    mary = person("60001019906")
    Patient.objects.filter(personal_code="38001085718").update(
        first_name=mary.first_name, last_name=mary.last_name
    )
    for path in ("/referrals/", "/quick/", "/patients/"):
        rows = [row.text_content() for row in parse(gp.get(path)).xpath("//tbody/tr | //option")]
        codes = [re.search(r"\d{11}", row)[0] for row in rows if str(mary) in row]
        assert sorted(codes) == ["38001085718", "60001019906"]
    assert f"{mary} 60001019906" in words(gp.get(f"/patients/{mary.pk}/refer/"))


def test_quick_booking_offers_everyone_with_a_code_and_chooses_nobody(gp):
    clinic = person("60001019906").clinic
    for number in range(150):
        Patient.objects.create(clinic=clinic, last_name="Uus", personal_code=str(number))
    page = parse(gp.get("/quick/"))
    blank, *offered = page.xpath("//select[@required]/option/@value")
    assert blank == ""
    assert len(set(offered)) == 177
    assert not page.xpath("//@selected")


def test_quick_booking_opens_only_the_patient_that_it_showed(gp, udr_sandbox):
    mary = person("60001019906")
    (shown,) = parse(gp.get("/quick/")).xpath(f"//option[@value='{mary.pk}']/@data-code")
    posted = {"patient": mary.pk, "shown_code": shown}
    assert gp.post("/api/book/", posted).status_code == 200
    assert gp.post("/api/book/", {"patient": mary.pk}).json()["error_code"] == "record_changed"
    Patient.objects.filter(pk=mary.pk).update(personal_code="28001010008")
    assert gp.post("/api/book/", posted).json()["error_code"] == "record_changed"
    assert LoginRequest.objects.filter(error_code="record_changed").count() == 2
    assert [login.patient_code for login in udr_sandbox.logins] == ["60001019906"]


def test_no_page_with_a_patient_is_left_in_the_browsers_cache(gp):
    mary = person("60001019906")
    own = [mary.get_absolute_url() + page for page in ("", "edit/", "refer/")]
    responses = [gp.get(path) for path in ("/patients/", "/referrals/", "/quick/", *own)]
    responses += [
        gp.post("/patients/new/", {"first_name": "A"}),
        gp.post("/api/book/", {"patient": mary.pk, "shown_code": mary.personal_code}),
    ]
    for response in responses:
        assert response.status_code == 200
        assert "no-store" in response["Cache-Control"]


def test_signing_out_from_a_page_of_an_earlier_sign_in_leads_to_a_button_that_works(gp):
    gp.handler.enforce_csrf_checks = True
    refused = gp.post("/logout/", {"csrfmiddlewaretoken": "d" * 32})
    assert refused.status_code == 403
    assert "was not saved" in words(refused)
    assert "You are still signed in as Tiina Tamm" in words(refused)
    (form,) = parse(refused).forms
    assert gp.post(form.action, dict(form.form_values())).url == "/login/"
    assert gp.get("/patients/").url.startswith("/login/")


def test_signing_out_after_the_session_has_ended_leads_to_a_plain_sign_in(client):
    assert client.post("/logout/").url == "/login/"


def test_the_worklists_queries_do_not_grow_with_its_buttons(gp):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            gp.get("/referrals/")
        return len(captured)

    few = queries()
    for patient in Patient.objects.all():
        referral = Referral.objects.create(patient=patient, oid="2.999", specialty="x")
        booking.launch(gp.get("/").wsgi_request, referral=referral)
    assert queries() == few
    assert words(gp.get("/referrals/")).count("Tiina Tamm") > 10


def test_staff_cannot_see_another_clinics_patient(gp):
    theirs = person("39901012239")
    for page in ("", "edit/", "refer/"):
        assert gp.get(theirs.get_absolute_url() + page).status_code == 404
    assert gp.post("/api/book/", {"patient": theirs.pk}).status_code == 404
    assert gp.post(f"/referrals/{theirs.referrals.get().pk}/toggle/").status_code == 404
    assert str(theirs) not in names(gp.get("/referrals/"))


@pytest.mark.parametrize(
    ("username", "home", "statuses"),
    [
        ("gp", "/patients/", [200, 200, 302]),
        ("receptionist", "/patients/", [200, 403, 302]),
        ("admin", "/admin/", [403, 403, 200]),
        ("auditor", "/admin/", [403, 403, 200]),
        ("auditor2", "/admin/", [403, 403, 200]),
    ],
)
def test_each_role_reaches_its_own_pages(client, username, home, statuses):
    url = person("60001019906").get_absolute_url()
    assert client.get(url).url.startswith("/login/")
    client.login(username=username, password=demo_data.PASSWORD)
    assert client.get("/").url == home
    pages = (url, f"{url}refer/", "/admin/udr_integration/loginrequest/")
    assert [client.get(page).status_code for page in pages] == statuses


@pytest.mark.parametrize(("right", "statuses"), [("add", [200, 403]), ("change", [403, 200])])
def test_adding_and_editing_a_patient_each_need_their_own_right(signed_in, right, statuses):
    mary = person("60001019906")
    clerk = signed_in("clerk", "view_patient", f"{right}_patient", clinic=mary.clinic)
    paths = ("/patients/new/", f"/patients/{mary.pk}/edit/")
    assert [clerk.get(path).status_code for path in paths] == statuses


@pytest.mark.parametrize("account", demo_data.ACCOUNTS, ids=lambda account: account.username)
def test_every_link_in_the_menu_opens(account):
    client = signed_in_as(account.username)
    links = parse(client.get("/patients/")).xpath("//header//nav/a/@href")
    assert {client.get(link).status_code for link in links} == {200}


def test_quick_booking_has_no_button_without_the_permission_to_book(signed_in):
    clerk = signed_in("clerk", "view_patient", clinic=person("60001019906").clinic)
    page = clerk.get("/quick/")
    assert page.status_code == 403
    assert not parse(page).xpath("//main//button")


def test_the_demo_shows_the_portals_own_page_for_a_wrong_address(settings):
    settings.DEBUG = True
    gp = signed_in_as("gp")
    for path in (person("39901012239").get_absolute_url(), "/nothing/"):
        page = gp.get(path)
        assert page.status_code == 404
        assert "or it belongs to another clinic" in words(page)
    assert gp.get("/patients").url == "/patients/"
