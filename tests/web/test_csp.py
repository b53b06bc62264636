"""Tests of nonces and of W001, with django-csp's middleware and with that of Django 6."""

import re
from copy import deepcopy

import django
import pytest
from csp.constants import NONCE
from django.contrib.auth.decorators import login_not_required
from django.core.checks import run_checks
from django.http import HttpResponse
from django.template import RequestContext, Template
from django.urls import path

from referenceportal.urls import urlpatterns as portal
from tests.support import ROOT, parse
from udr_integration.admin.audit import verification

PACKAGES = ["django-csp"]
if django.VERSION >= (6, 0):
    PACKAGES.append("django")
SELF, INLINE, DYNAMIC = "'self'", "'unsafe-inline'", "'strict-dynamic'"


@login_not_required
def view(request):
    source = "{% load udr_tags %}" + request.GET["source"]
    return HttpResponse(Template(source).render(RequestContext(request)))


urlpatterns = [path("page/", view), *portal]
pytestmark = pytest.mark.urls(__name__)


class Site:
    def __init__(self, package, settings, client):
        self._settings, self._client = settings, client
        self._is_djangos = package == "django"

    def enforce(self, directives):
        settings = self._settings
        if self._is_djangos:
            from django.utils.csp import CSP

            middleware = "django.middleware.csp.ContentSecurityPolicyMiddleware"
            engine = deepcopy(settings.TEMPLATES[0])
            engine["OPTIONS"]["context_processors"] += ["django.template.context_processors.csp"]
            settings.TEMPLATES = [engine]
            settings.SECURE_CSP = {
                name: [CSP.NONCE if source is NONCE else source for source in sources]
                for name, sources in directives.items()
            }
        else:
            middleware = "csp.middleware.CSPMiddleware"
            settings.CONTENT_SECURITY_POLICY = {"DIRECTIVES": directives}
        settings.MIDDLEWARE = [middleware, *settings.MIDDLEWARE]

    @property
    def hosts_nonce(self):
        return "{{ csp_nonce }}" if self._is_djangos else "{{ request.csp_nonce }}"

    def get(self, source):
        """Return the CSP header and the nonces of the page's scripts."""
        response = self._client.get("/page/", {"source": source})
        return response["Content-Security-Policy"], parse(response).xpath("//script/@nonce")


@pytest.fixture(params=PACKAGES)
def site(request, settings, client):
    return Site(request.param, settings, client)


@pytest.mark.parametrize(
    "directives",
    [
        {"script-src": [SELF, INLINE, NONCE]},
        {"default-src": [SELF, INLINE, NONCE]},
        {"script-src": [SELF], "style-src": [INLINE, NONCE]},
    ],
    ids=["scripts", "default", "styles"],
)
def test_a_policy_that_relies_on_unsafe_inline_is_not_changed(site, directives):
    site.enforce(directives)
    without_a_tag, _ = site.get("")
    assert "nonce" not in without_a_tag
    assert site.get("{% udr_script %}") == (without_a_tag, [])


@pytest.mark.parametrize(
    "directives",
    [
        {"script-src": [NONCE]},
        {"default-src": [NONCE]},
        {"script-src": [SELF], "script-src-elem": [NONCE]},
        {"script-src": [NONCE, DYNAMIC, INLINE]},
        {"script-src": [NONCE], "style-src": [INLINE, NONCE]},
    ],
    ids=["scripts", "default", "elements", "strict-dynamic", "needed though styles lose"],
)
def test_the_apps_script_has_the_headers_nonce_if_scripts_need_it(site, directives):
    site.enforce(directives)
    header, nonces = site.get("{% udr_script %}")
    assert len(nonces) == 1
    assert set(re.findall("'nonce-(.+?)'", header)) == set(nonces)


def test_a_nonce_that_the_host_has_used_is_given_to_our_script(site):
    site.enforce({"script-src": [INLINE, NONCE]})
    header, (nonce,) = site.get(site.hosts_nonce + "{% udr_script %}")
    assert f"'nonce-{nonce}'" in header


def test_the_verification_pages_script_has_the_nonce_too(site, desk, auditor, monkeypatch):
    desk.press()
    monkeypatch.setattr(verification, "_BATCH", 1)
    monkeypatch.setattr(verification, "_BATCHES_A_STEP", 1)
    site.enforce({"script-src": [NONCE]})
    response = auditor.post("/admin/udr_integration/loginrequest/verify/")
    (nonce,) = parse(response).xpath("//script[contains(@src, 'udr_integration/admin.js')]/@nonce")
    assert f"'nonce-{nonce}'" in response["Content-Security-Policy"]


def assert_the_apps_stylesheets_have_the_nonce(response):
    links = parse(response).xpath("//link[contains(@href, 'udr_integration/')]")
    assert links
    for link in links:
        assert f"'nonce-{link.get('nonce')}'" in response["Content-Security-Policy"]


@pytest.mark.parametrize("directive", ["style-src", "style-src-elem", "default-src"])
def test_the_error_and_handoff_pages_stylesheet_has_the_nonce(site, desk, settings, directive):
    settings.UDR_HANDOFF_PAGE = True
    site.enforce({directive: [NONCE]})
    assert_the_apps_stylesheets_have_the_nonce(desk.press())
    assert_the_apps_stylesheets_have_the_nonce(desk.client.get("/udr/launch/"))


def test_the_admin_pages_stylesheets_have_the_nonce(site, superuser, udr_configuration):
    site.enforce({"style-src": [NONCE]})
    for page in (
        "xroadconfiguration/",
        f"xroadconfiguration/{udr_configuration.pk}/change/",
        f"xroadconfiguration/{udr_configuration.pk}/check/",
        "service/",
        "service/upload/",
        "loginrequest/",
        "auditevent/",
    ):
        assert_the_apps_stylesheets_have_the_nonce(superuser.get(f"/admin/udr_integration/{page}"))


def test_no_template_links_a_stylesheet_without_the_tag_that_adds_the_nonce():
    templates = list((ROOT / "udr_integration" / "templates").rglob("*.html"))
    assert templates
    assert [each.name for each in templates if 'rel="stylesheet"' in each.read_text()] == []


def test_a_stylesheet_does_not_take_a_nonce_that_would_stop_inline_styles(site, desk):
    site.enforce({"style-src": [SELF, INLINE, NONCE]})
    assert "nonce" not in desk.client.get("/udr/launch/")["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("source", "is_warned"),
    [
        ("https://dr.test.digilugu.ee", False),
        ("HTTPS://DR.ARENDUS.digilugu.ee:443/", False),
        ("https://dr.test.digilugu.ee/any/path", False),
        ("http://dr.test.digilugu.ee", False),
        ("dr.test.digilugu.ee:*", False),
        ("https://*.digilugu.ee", False),
        ("*.ee", False),
        ("https://*", False),
        ("*", False),
        ("http:", False),
        ("https://www.digilugu.ee", True),
        ("https://digilugu.ee", True),
        ("https://dr.test.digilugu.ee:8443", True),
        ("https://dr.test.digilugu.ee.example", True),
        ("https://example.ee/dr.test.digilugu.ee", True),
        ("https://*.dr.test.digilugu.ee", True),
        ("https://*digilugu.ee", True),
        ("wss://dr.test.digilugu.ee", True),
        ("'https://dr.test.digilugu.ee'", True),
    ],
)
def test_w001_compares_form_action_with_the_portals_origin(settings, source, is_warned):
    settings.SECURE_CSP = {"form-action": [SELF, source]}
    ids = [message.id for message in run_checks(tags=["udr_integration"])]
    assert ("udr_integration.W001" in ids) == is_warned
