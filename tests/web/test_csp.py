"""The tags under the real CSP middleware: django-csp's, and Django's own where it has one."""

import re

import django
import pytest
from csp.constants import NONCE
from django.http import HttpResponse
from django.template import RequestContext, Template
from django.urls import include, path

from tests.support import parse

PACKAGES = ["django-csp"]
if django.VERSION >= (6, 0):
    PACKAGES.append("django")
SELF, INLINE, DYNAMIC = "'self'", "'unsafe-inline'", "'strict-dynamic'"


def view(request):
    source = "{% load udr_tags %}" + request.GET["source"]
    return HttpResponse(Template(source).render(RequestContext(request)))


urlpatterns = [path("page/", view), path("udr/", include("udr_integration.urls"))]
pytestmark = pytest.mark.urls(__name__)


class Site:
    def __init__(self, package, settings, client):
        self._settings, self._client = settings, client
        self._is_djangos = package == "django"

    def enforce(self, directives):
        settings = self._settings
        if self._is_djangos:
            from django.utils.csp import CSP

            settings.MIDDLEWARE = ["django.middleware.csp.ContentSecurityPolicyMiddleware"]
            processors = {"context_processors": ["django.template.context_processors.csp"]}
            settings.TEMPLATES = [settings.TEMPLATES[0] | {"OPTIONS": processors}]
            settings.SECURE_CSP = {
                name: [CSP.NONCE if source is NONCE else source for source in sources]
                for name, sources in directives.items()
            }
        else:
            settings.MIDDLEWARE = ["csp.middleware.CSPMiddleware"]
            settings.CONTENT_SECURITY_POLICY = {"DIRECTIVES": directives}

    @property
    def hosts_nonce(self):
        return "{{ csp_nonce }}" if self._is_djangos else "{{ request.csp_nonce }}"

    def get(self, source):
        """The header, and the nonces of the page's scripts."""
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
def test_where_scripts_need_the_nonce_ours_has_the_headers(site, directives):
    site.enforce(directives)
    header, nonces = site.get("{% udr_script %}")
    assert len(nonces) == 1
    assert set(re.findall("'nonce-(.+?)'", header)) == set(nonces)


def test_a_nonce_that_the_host_has_used_is_given_to_our_script(site):
    site.enforce({"script-src": [INLINE, NONCE]})
    header, (nonce,) = site.get(site.hosts_nonce + "{% udr_script %}")
    assert f"'nonce-{nonce}'" in header
