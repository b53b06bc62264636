"""One clinic's admin or auditor sees nothing of another's."""

import re

import pytest
from django.contrib import admin
from django.db import transaction

from tests.support import ROOT, command, parse, words
from tests.support.desk import Desk
from tests.support.setup import ADMIN, FIRST_SEVEN, form
from udr_integration.adapter import Adapter
from udr_integration.audit.models import AuditEvent
from udr_integration.connection import client_certificates
from udr_integration.models import LoginRequest, XRoadConfiguration

LIST = "/admin/udr_integration/loginrequest/"
OURS, THEIRS = "10000001", "10000018"
LEAKS = re.compile("THEIR|NOBODY|39901012239|10000018")


@pytest.fixture
def codes(monkeypatch):
    """Return the dictionary in which the adapter looks up each user's organisations."""
    given = {"limited": [int(OURS)]}
    monkeypatch.setattr(
        Adapter, "organizations", lambda self: given.get(self.request.user.username)
    )
    return given


@pytest.fixture
def limited(codes, signed_in):
    return signed_in("limited", is_staff=True, is_superuser=True)


@pytest.fixture
def two_clinics(add, codes, signed_in):
    theirs = {"organization_code": THEIRS, "organization_name": "THEIR name"}
    row = XRoadConfiguration.objects.create(
        **FIRST_SEVEN | theirs | {"name": "THEIR configuration"}
    )
    client_certificates.make(row)
    XRoadConfiguration.objects.create(**FIRST_SEVEN)
    now, own = "2999-01-01T10:00", {"patient_code": "39901012239", "staff_code": "39901012239"}
    add(now, "not_permitted", "THEIR user", **theirs, **own)
    add(now, "", "THEIR user", **theirs, staff_name="THEIR staff")
    add(now, "impersonated", "NOBODY")
    add(now, "", "ours", organization_code=OURS)
    codes["THEIR auditor"] = THEIRS
    for name in ("THEIR auditor", "NOBODY's auditor"):
        client = signed_in(name, "view_loginrequest", is_staff=True)
        client.post(LIST, {"term": "39901012239"}, follow=True)
        client.post(f"{LIST}verify/")
    return row


def test_no_page_of_ours_shows_another_clinics_records(two_clinics, limited, superuser):
    """Try every route, so that a page added later is tested too."""
    asked = {"since": "1.1.2999", "until": "2.1.2999", "term": "60001019906", "format": "csv"}
    numbers = range(1, AuditEvent.objects.first().seq + 1)
    urls = set()
    for model, pages in admin.site._registry.items():
        for route in pages.get_urls() if model._meta.app_label == "udr_integration" else ():
            for number in {*numbers, two_clinics.pk}:
                path = re.sub("<.*?>", str(number), str(route.pattern))
                urls.add(f"/admin/udr_integration/{model._meta.model_name}/{path}")
    urls = {url for url in urls if "/delete/" not in url and "/service/" not in url}
    queries = ["", "?since=1.1.2999&until=2.1.2999", f"?organization={THEIRS}"]

    def leaking(client):
        for url in sorted(urls):
            searches = [f"?search={n}" for n in numbers] if url in (LIST, f"{LIST}export/") else []
            for query in [*queries[: 1 if re.search(r"\d", url) else 3], *searches]:
                posts = (
                    [] if "configuration" in url else [client.post(url + query, asked, follow=True)]
                )
                for response in (client.get(url + query, follow=True), *posts):
                    text = response.getvalue().decode().replace(query[1:] or "\0", "")
                    if response.status_code == 200 and LEAKS.search(text):
                        yield url + query

    assert list(leaking(limited)) == []
    assert next(leaking(superuser))
    for page in ("check/", "certificates/", "delete/"):
        assert limited.post(f"{ADMIN}{two_clinics.pk}/{page}", {"post": "yes"}).status_code in (
            302,
            404,
        )
    assert client_certificates.made_for(two_clinics).count() == 1


def test_a_page_reaches_the_records_only_through_the_scope():
    source = "".join(
        path.read_text() for path in (ROOT / "udr_integration" / "admin").rglob("*.py")
    )
    assert "context.scope" in source
    assert not re.findall(r"(?:LoginRequest|LoginOutcome|AuditEvent)\.objects|Scope\(\)", source)


def shown(client, **asked):
    return [row.username for row in client.post(LIST, asked, follow=True).context["rows"]]


def test_each_sees_their_own_and_only_the_unlimited_see_what_is_nobodys(
    two_clinics, limited, superuser, codes
):
    assert shown(limited) == shown(superuser, organization=OURS) == ["ours"]
    assert shown(superuser) == ["ours", "NOBODY", "THEIR user", "THEIR user"]
    assert parse(superuser.get(LIST)).xpath("//*[@name='organization']/option/@value") == [
        "",
        OURS,
        THEIRS,
    ]
    events = limited.get("/admin/udr_integration/auditevent/").context["rows"]
    assert {"configuration_added", "searched"} <= {event.action for event in events}
    assert "Last verified" in words(limited.get(f"{LIST}overview/"))
    codes["limited"] = [OURS, THEIRS, ""]
    assert len(shown(limited)) == 3
    assert "one of your own" in words(limited.post(LIST, {"organization": "3"}))
    codes["limited"] = []
    assert shown(limited) == []
    assert command("udr_audit_export", "--organization", THEIRS).count("THEIR user") == 2


def test_a_limited_admin_takes_neither_anothers_code_nor_a_path(limited, two_clinics):
    url = f"{ADMIN}{XRoadConfiguration.objects.get(organization_code=OURS).pk}/change/"
    for page in (url, f"{ADMIN}add/"):
        refused = limited.post(page, form(organization_code=" 1000 0018"))
        assert "only for your own organisation" in words(refused)
        assert limited.post(page, form(client_certificate_file="/their/key")).status_code == 302
    assert not XRoadConfiguration.objects.exclude(client_certificate_file="").exists()


def test_a_refusal_has_its_organisation_wherever_that_can_be_known(
    desk, codes, udr_sandbox, patient
):
    def organization(response):
        assert response.status_code >= 400
        return LoginRequest.objects.latest().organization_code

    assert organization(desk.post({})) == OURS
    fields = desk.fields()
    patient.delete()
    assert organization(desk.post(fields)) == OURS
    codes[desk.user.username] = [THEIRS]
    assert organization(Desk(desk.user).post({})) == THEIRS
    del codes[desk.user.username]
    XRoadConfiguration.objects.create(**udr_sandbox.configuration_fields())
    assert organization(desk.post({})) == ""


@pytest.mark.django_db(transaction=True)
def test_a_search_works_inside_a_hosts_own_transaction(add, auditor):
    add(username="one"), add(username="other")
    with transaction.atomic():
        url = auditor.post(LIST, {"term": "one"}).url
    assert [row.username for row in auditor.get(url, follow=True).context["rows"]] == ["one"]


def test_a_clinic_is_told_when_its_configuration_is_given_to_another(limited, udr_configuration):
    XRoadConfiguration.objects.update(organization_code=THEIRS, organization_name="THEIR name")
    text = words(limited.get("/admin/udr_integration/auditevent/"))
    assert f"{OURS} → {THEIRS}" in text
    assert ("THEIR" in text) is False


def test_a_link_by_way_of_another_clinics_attempt_leads_nowhere(two_clinics, limited, superuser):
    seq = LoginRequest.objects.filter(organization_code=THEIRS).latest().seq
    for url in (f"{LIST}overview/records/{seq}/", f"{LIST}prompts/own/{seq}/"):
        assert limited.get(url).status_code == 404
        assert superuser.get(url).status_code == 302


def test_the_filter_of_events_finds_no_reader_of_another_clinic(two_clinics, limited, superuser):
    def events_found(client, username):
        url = "/admin/udr_integration/auditevent/"
        return client.post(url, {"username": username}, follow=True).context["rows"]

    for username in ("THEIR auditor", "their AUDITOR"):
        assert not events_found(limited, username)
        assert events_found(superuser, username)
