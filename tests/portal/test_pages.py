import re
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from referenceportal.clinic import demo_data
from referenceportal.clinic.models import Employee, Patient, Referral
from tests.support import error_code, parse, words
from tests.support.desk import Desk
from udr_integration import booking
from udr_integration.models import LoginRequest


@pytest.fixture(autouse=True)
def demo(db, udr_sandbox, settings):
    settings.UDR_ADAPTER = "referenceportal.clinic.adapter.ClinicAdapter"
    demo_data.load(udr_sandbox.configuration_fields())


@pytest.fixture
def gp(client):
    assert client.login(username="gp", password=demo_data.PASSWORD)
    return client


def person(code):
    return Patient.objects.get(personal_code=code)


def names(response):
    return parse(response).xpath("//tbody/tr/th/a/text()")


@pytest.mark.parametrize("query", ["jõe JAAK", "EE 3800108 5718", "380010"])
def test_search_finds_a_patient_without_putting_the_words_in_the_url(gp, query):
    response = gp.post("/patients/", {"q": query}, follow=True)
    assert names(response) == ["Jaak-Kristjan Jõeorg"]
    assert response.redirect_chain == [("/patients/?search=1", 302)]


@pytest.mark.parametrize(
    ("query", "last_name"),
    [
        ("joeorg", "Jõeorg"),
        ("JO\N{COMBINING TILDE}EORG", "Jõeorg"),
        ("suslik", "O’Connež-Šuslik"),
        ("O'Connez", "O’Connež-Šuslik"),
        ("o´connež ann", "O’Connež-Šuslik"),
        ("oconnez-suslik", "O’Connež-Šuslik"),
        ("connez\N{EN DASH}suslik", "O’Connež-Šuslik"),
        ("Jõeorg, Jaak", "Jõeorg"),
    ],
)
def test_search_needs_no_accents_and_takes_any_apostrophe(gp, query, last_name):
    (found,) = names(gp.post("/patients/", {"q": query}, follow=True))
    assert found.endswith(last_name)


def test_patients_stored_by_an_earlier_release_are_found_that_way_too(gp):
    Patient.objects.filter(last_name="Jõeorg").update(search_text="jaak-kristjan jõeorg")
    migration = import_module("referenceportal.clinic.migrations.0002_fold_search_text")
    migration.fold_search_text(apps, SimpleNamespace(connection=connection))
    assert names(gp.post("/patients/", {"q": "joeorg"}, follow=True)) == ["Jaak-Kristjan Jõeorg"]


def test_paging_shows_each_of_the_clinics_patients_once(gp):
    found = names(gp.get("/patients/")) + names(gp.get("/patients/?page=2"))
    assert len(set(found)) == len(found) == 28
    assert "Mart Mänd" not in found


def test_a_patient_is_added_edited_referred_and_ticked_off(gp):
    url = gp.post("/patients/new/", {"last_name": "Uus", "personal_code": "3030303 9914"}).url
    gp.post(f"{url}edit/", {"first_name": "A", "last_name": "Uus", "personal_code": "30303039914"})
    gp.post(f"{url}refer/", {"specialty": "silmaarst"})
    assert "A Uus" in names(gp.get("/referrals/"))
    toggle = f"/referrals/{person('30303039914').referrals.get().pk}/toggle/"
    assert "A Uus" not in names(gp.post(toggle, {"worklist": ""}, follow=True))
    gp.post(toggle, {"reopen": ""})
    assert "A Uus" in names(gp.get("/referrals/"))


def test_ticking_off_leads_back_to_the_same_page_and_can_be_repeated(gp):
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
    assert (blank, len(set(offered)), page.xpath("//@selected")) == ("", 177, [])


def test_quick_booking_opens_only_the_patient_that_it_showed(gp, udr_sandbox):
    mary = person("60001019906")
    (shown,) = parse(gp.get("/quick/")).xpath(f"//option[@value='{mary.pk}']/@data-code")
    posted = {"patient": mary.pk, "shown_code": shown}
    assert gp.post("/api/book/", posted).status_code == 200
    Patient.objects.filter(pk=mary.pk).update(personal_code="28001010008")
    assert gp.post("/api/book/", posted).status_code == 409
    assert [login.patient_code for login in udr_sandbox.logins] == ["60001019906"]


def test_no_page_with_a_patient_is_left_in_the_browsers_cache(gp):
    mary = person("60001019906")
    own = [mary.get_absolute_url() + page for page in ("", "edit/", "refer/")]
    responses = [gp.get(path) for path in ("/patients/", "/referrals/", "/quick/", *own)]
    responses += [
        gp.post("/patients/new/", {"first_name": "A"}),
        gp.post("/api/book/", {"patient": mary.pk}),
    ]
    for response in responses:
        assert (response.status_code, "no-store" in response["Cache-Control"]) == (200, True)


def test_signing_out_from_a_page_of_an_earlier_sign_in_leads_to_a_button_that_works(gp):
    gp.handler.enforce_csrf_checks = True
    refused = gp.post("/logout/", {"csrfmiddlewaretoken": "d" * 32})
    assert refused.status_code == 403
    assert "You are still signed in as Tiina Tamm" in words(refused)
    (form,) = parse(refused).forms
    assert gp.post(form.action, dict(form.form_values())).url == "/login/"
    assert gp.get("/patients/").url.startswith("/login/")


def test_signing_in_after_ticking_off_leads_to_the_patient_and_changes_nothing(gp):
    referral = person("60001019906").referrals.filter(is_open=True).first()
    sign_in = Client().post(f"/referrals/{referral.pk}/toggle/").url
    back = gp.get(sign_in.removeprefix("/login/?next="))
    assert back.url == referral.patient.get_absolute_url()
    referral.refresh_from_db()
    assert referral.is_open


def test_signing_out_after_the_session_has_ended_leads_to_a_plain_sign_in(client):
    assert client.post("/logout/").url == "/login/"


@pytest.mark.parametrize(
    ("code", "error"), [("123", "not a valid"), ("60001019906", "already has")]
)
def test_a_wrong_or_repeated_code_is_explained(gp, code, error):
    assert error in words(gp.post("/patients/new/", {"last_name": "A", "personal_code": code}))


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


def test_each_clinic_books_under_its_own_name_and_for_its_own_patients_only(udr_sandbox):
    patient = person("39901012239")
    assert Desk(Employee.objects.get(username="gp")).draw(patient=patient) == ""
    desk = Desk(Employee.objects.get(username="gp2"), patient=patient)
    fields = desk.fields()
    assert desk.post(fields).status_code == 303
    patient.clinic = person("60001019906").clinic
    patient.save()
    assert error_code(desk.post(fields)) == "not_permitted"
    assert [login.organization_name for login in udr_sandbox.logins] == ["Männi Tervisekeskus OÜ"]
    assert LoginRequest.objects.count() == 2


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
