"""Finding a patient, in the patient list and on the quick booking page."""

import re
import unicodedata

import pytest

from referenceportal.clinic.models import Patient
from tests.portal.steps import names, person, signed_in_as
from tests.support import parse, words


def search(client, query):
    return client.post("/patients/", {"q": query}, follow=True)


def quick_list(client, query, which=""):
    page = parse(client.post("/quick/", {"q": query}))
    return page.xpath(f"//option{which}/@data-code")


@pytest.mark.parametrize("query", ["jõe JAAK", "EE 3800108 5718", "380010"])
def test_search_finds_a_patient_without_putting_the_words_in_the_url(gp, query):
    response = search(gp, query)
    assert names(response) == ["Jaak-Kristjan Jõeorg"]
    ((url, _status),) = response.redirect_chain
    assert re.fullmatch(r"/patients/\?search=[0-9a-f]{16}", url)


@pytest.mark.parametrize(
    ("query", "last_name"),
    [
        ("joeorg", "Jõeorg"),
        ("JO\N{COMBINING TILDE}EORG", "Jõeorg"),
        ("suslik", "O’Connež-Šuslik"),
        ("O'Connez", "O’Connež-Šuslik"),
        ("o´connež ann", "O’Connež-Šuslik"),
        ("oʼconnez o`connez o‘connez", "O’Connež-Šuslik"),
        ("oconnez-suslik", "O’Connež-Šuslik"),
        ("connez\N{EN DASH}suslik", "O’Connež-Šuslik"),
        ("Jõeorg, Jaak", "Jõeorg"),
    ],
)
def test_search_needs_no_accents_and_takes_any_apostrophe(gp, query, last_name):
    (found,) = names(search(gp, query))
    assert found.endswith(last_name)


@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("sorensen", "Sørensen"),
        ("walesa", "Wałęsa"),
        ("yildiz", "Yıldız"),
        ("strauss", "Strauß"),
        ("ivanov", "Иванов"),
        ("sergey", "Сергей"),
    ],
)
def test_search_finds_a_foreign_name_in_latin_letters_and_as_it_is_written(gp, query, name):
    Patient.objects.create(clinic=person("60001019906").clinic, last_name=name)
    for typed in (query, name.upper(), unicodedata.normalize("NFD", name)):
        assert names(search(gp, typed)) == [name]


def test_each_tab_keeps_its_own_search(gp):
    first, second = (gp.post("/patients/", {"q": query}).url for query in ("jõeorg", "a"))
    assert names(gp.get(first)) == ["Jaak-Kristjan Jõeorg"]
    (next_page,) = parse(gp.get(second)).xpath("//a[@rel='next']/@href")
    assert parse(gp.get(f"/patients/{next_page}")).xpath("//input[@name='q']/@value") == ["a"]


def test_a_search_from_another_session_is_said_to_have_expired(gp):
    url = gp.post("/patients/", {"q": "jõeorg"}).url
    page = signed_in_as("receptionist").get(url, follow=True)
    assert "Your search has expired" in words(page)
    assert len(names(page)) == 20


@pytest.mark.parametrize("query", ["joeorg", "Jõeorg, Jaak", "kristjan", "38001085718", "EE380010"])
def test_quick_booking_selects_the_only_patient_with_that_name_or_code(gp, query):
    assert quick_list(gp, query) == ["38001085718"]
    assert quick_list(gp, query, "[@selected]") == ["38001085718"]


@pytest.mark.parametrize(
    ("query", "listed"), [("sepp", 4), ("eorg", 1), ("85718", 1), ("Mart Mänd", 0), ("doe", 0)]
)
def test_quick_booking_selects_nobody_unless_the_match_is_certain(gp, query, listed):
    assert len(quick_list(gp, query)) == listed
    assert quick_list(gp, query, "[@selected]") == []


def test_quick_booking_does_not_select_the_namesake_of_a_patient_without_a_code(gp):
    Patient.objects.create(clinic=person("38001085718").clinic, last_name="Jõeorg")
    assert quick_list(gp, "jõeorg") == ["38001085718"]
    assert quick_list(gp, "jõeorg", "[@selected]") == []
