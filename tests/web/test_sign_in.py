"""A click after the session has ended leads through sign-in and back to the clinic's page."""

from urllib.parse import parse_qs, urlsplit

import pytest
from django.test import Client

from tests.support import error_code, parse
from udr_integration.models import LoginRequest


def next_of(response):
    assert response.status_code == 302
    (page,) = parse_qs(urlsplit(response.url).query)["next"]
    return page


def button_of(response):
    (form,) = parse(response).xpath("//form[@class='udr-form']")
    return dict(form.form_values())


def test_signing_in_leads_to_the_page_and_only_its_fresh_button_books(desk, make_user, udr_sandbox):
    user = make_user("gp", "book_for_patient", "view_patient", personal_code="D01234")
    user.set_password("secret")
    user.save()
    client = Client(enforce_csrf_checks=True)
    client.force_login(user)
    address = desk.objects["patient"].get_absolute_url() + "?tab=%C3%B5&a=b"
    old_button = button_of(client.get(address))
    del client.cookies["sessionid"]

    (form,) = parse(client.post("/udr/launch/", old_button, follow=True)).xpath("//main/form")
    credentials = {"username": "gp", "password": "secret"}
    page = client.post("/login/", dict(form.form_values()) | credentials, follow=True)
    assert page.redirect_chain == [(address, 302)]
    assert not LoginRequest.objects.exists()

    assert error_code(client.post("/udr/launch/", old_button)) == "stale_page"
    assert not udr_sandbox.logins
    assert client.post("/udr/launch/", button_of(page)).status_code == 303


def test_nothing_of_the_button_goes_into_the_sign_ins_address(desk):
    fields = desk.fields('{% udr_search_form patient service_code="AKA001" %}')
    assert Client().post("/udr/launch/", fields).url == "/login/?next=/patients/1/"


def test_the_page_is_preferred_to_the_fragment_that_brought_the_button(db, client):
    referrer = {"Referer": "http://testserver/?patient=7"}
    response = client.post("/udr/launch/", {"back": "/fragment/"}, headers=referrer)
    assert next_of(response) == "/?patient=7"


def test_a_sign_in_on_another_site_is_given_the_whole_address(db, client, settings):
    settings.LOGIN_URL = "https://sso.invalid/login/"
    assert next_of(client.post("/udr/launch/", {"back": "/a/?b"})) == "http://testserver/a/?b"


@pytest.mark.parametrize(
    "back",
    [
        "https://other.invalid/a",
        "//other.invalid/a",
        "/\\other.invalid/a",
        "/\t/other.invalid/a",
        "http://testserver//other.invalid/a",
        "http://testserver/\\other.invalid/a",
        "http://testserver@other.invalid/a",
        "http://[",
        "javascript:alert(1)",
        "?back=/a/",
        "/udr/launch/?back=/a/",
        "",
    ],
)
def test_the_way_back_never_leaves_the_site_or_goes_round(desk, client, back):
    assert next_of(client.post("/udr/launch/", {"back": back}, headers={"Referer": back})) == "/"
    assert next_of(client.get("/udr/launch/", {"back": back})) == "/"
    page = desk.client.get("/udr/launch/", {"back": back})
    assert error_code(page) == "not_a_click"
    assert page["Allow"] == "POST"
    assert parse(page).xpath("//a/@href") == ["/"]


def test_a_sign_in_that_an_earlier_release_began_ends_on_the_page_too(desk, udr_sandbox):
    assert desk.client.get("/udr/launch/?back=%2Fpatients%2F1%2F").url == "/patients/1/"
    assert not udr_sandbox.logins
    assert not LoginRequest.objects.exists()
