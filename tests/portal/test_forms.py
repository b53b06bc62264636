"""A form is saved once, never undoes a correction, and says when it was not saved."""

import pytest
from django.test import Client

from referenceportal.clinic import demo_data
from referenceportal.clinic.models import Patient, Referral
from tests.portal.steps import filled, names, person
from tests.support import parse, words

EDIT = "/patients/{}/edit/"
CORRECTED = "30303039914"


@pytest.fixture
def mary(demo):
    return person("60001019906")


def test_a_patient_is_added_edited_referred_and_marked_as_done(gp):
    url = gp.post("/patients/new/", {"last_name": "Uus", "personal_code": "3030303 9914"}).url
    gp.post(f"{url}edit/", filled(gp.get(f"{url}edit/"), first_name="A"))
    gp.post(f"{url}refer/", {"specialty": "silmaarst"})
    assert "A Uus" in names(gp.get("/referrals/"))
    toggle = f"/referrals/{person('30303039914').referrals.get().pk}/toggle/"
    assert "A Uus" not in names(gp.post(toggle, {"worklist": ""}, follow=True))
    gp.post(toggle, {"reopen": ""})
    assert "A Uus" in names(gp.get("/referrals/"))


@pytest.mark.parametrize(
    ("code", "error"), [("123", "not a valid"), ("60001019906", "already has")]
)
def test_a_wrong_or_repeated_code_is_explained(gp, code, error):
    assert error in words(gp.post("/patients/new/", {"last_name": "A", "personal_code": code}))


@pytest.mark.parametrize(
    ("field", "value"), [("personal_code", CORRECTED), ("personal_code", ""), ("last_name", "Uus")]
)
def test_an_older_form_saves_its_own_change_and_keeps_the_correction(gp, mary, field, value):
    url = EDIT.format(mary.pk)
    older = gp.get(url)
    gp.post(url, filled(gp.get(url), **{field: value}))
    assert gp.post(url, filled(older, first_name="Maarja")).url == mary.get_absolute_url()
    mary.refresh_from_db()
    assert getattr(mary, field) == value
    assert mary.first_name == "Maarja"


def test_a_form_that_was_sent_back_with_an_error_keeps_a_later_correction(gp, mary):
    url = EDIT.format(mary.pk)
    with_error = gp.post(url, filled(gp.get(url), last_name=""))
    gp.post(url, filled(gp.get(url), personal_code=CORRECTED))
    gp.post(url, filled(with_error, last_name="Uus"))
    assert person(CORRECTED).last_name == "Uus"


def test_two_changes_to_one_field_are_shown_to_the_second_user(gp, mary):
    url = EDIT.format(mary.pk)
    older = gp.get(url)
    gp.post(url, filled(gp.get(url), personal_code=CORRECTED))
    refused = gp.post(url, filled(older, personal_code="28001010008", first_name="Maarja"))
    assert "You entered “28001010008”" in words(refused)
    assert person(CORRECTED).first_name == mary.first_name
    gp.post(url, filled(refused))
    assert person(CORRECTED).first_name == "Maarja"


def test_a_form_from_an_earlier_release_cannot_undo_a_correction(gp, mary):
    posted = {name: getattr(mary, name) for name in ("first_name", "last_name", "personal_code")}
    Patient.objects.filter(pk=mary.pk).update(personal_code=CORRECTED)
    assert "Nothing was saved" in words(gp.post(EDIT.format(mary.pk), posted))
    assert person(CORRECTED) == mary


@pytest.mark.parametrize(
    ("url", "typed", "model", "added"),
    [
        ("/patients/new/", {"last_name": "Uus"}, Patient, 1),
        ("/patients/new/", {"last_name": "Uus", "personal_code": CORRECTED}, Patient, 1),
        (EDIT, {"personal_code": "3030303 9914"}, Patient, 0),
        ("/patients/{}/refer/", {"specialty": "silmaarst"}, Referral, 1),
    ],
)
def test_a_double_click_saves_once(gp, mary, url, typed, model, added):
    url, before = url.format(mary.pk), model.objects.count()
    posted = filled(gp.get(url), **typed)
    assert gp.post(url, posted).url == gp.post(url, posted).url
    assert model.objects.count() == before + added


def test_a_second_referral_is_not_mistaken_for_a_double_click(gp, mary):
    url, before = f"/patients/{mary.pk}/refer/", Referral.objects.count()
    page = gp.get(url)
    gp.post(url, filled(page, specialty="silmaarst"))
    gp.post(url, filled(page, specialty="nahaarst"))
    gp.post(url, filled(gp.get(url), specialty="silmaarst"))
    assert Referral.objects.count() == before + 3


@pytest.mark.parametrize(
    "url", ["/referrals/{referral}/toggle/", "/patients/{patient}/edit/", "/patients/new/"]
)
def test_a_form_that_is_posted_after_the_session_has_ended_says_it_was_not_saved(mary, url):
    client, referral = Client(), mary.referrals.get()
    url = url.format(referral=referral.pk, patient=mary.pk)
    sign_in = client.post(url, {"last_name": "Uus"}, follow=True)
    assert "was not saved" in parse(sign_in).xpath("string(//*[@role='alert'])")
    credentials = filled(sign_in, username="gp", password=demo_data.PASSWORD)
    back = client.post("/login/", credentials, follow=True)
    assert back.request["PATH_INFO"] == (mary.get_absolute_url() if "toggle" in url else url)
    assert "was not saved" in words(back)
    assert back.redirect_chain[-1][0].endswith("#main") == ("toggle" in url)
    assert "was not saved" not in words(client.get("/patients/"))
    assert mary.referrals.get().is_open
    assert not Patient.objects.filter(last_name="Uus").exists()


def test_a_save_in_the_admin_after_the_session_has_ended_says_so_too(demo, client):
    assert "was not saved" in words(client.post("/admin/clinic/clinic/add/", follow=True))


def test_a_search_or_a_link_after_the_session_has_ended_gives_no_such_warning(demo, client):
    assert "not saved" not in words(client.post("/patients/", {"q": "a"}, follow=True))
    assert "not saved" not in words(client.get("/patients/new/", follow=True))
