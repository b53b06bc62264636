"""The app's URLs work in a host's namespace, and under a prefix with parameters."""

from types import ModuleType

import pytest
from django.core.checks import run_checks
from django.http import HttpResponse
from django.template import RequestContext, Template
from django.urls import include, path, re_path

from referenceportal.clinic.models import Patient
from tests.support import parse, words
from udr_integration.testing import press

TAGS = Template("{% load udr_tags %}{% udr_search_button patient %}{% udr_history patient %}")


def page(request, *_args, **_kwargs):
    return HttpResponse(TAGS.render(RequestContext(request, {"patient": Patient.objects.get()})))


def app(route="udr/", **options):
    return path(route, include("udr_integration.urls", **options))


def section(route, namespace=None):
    """Return a part of the host's site that has a patient's page and the app's URLs."""
    patterns = [path("patients/<int:pk>/", page), app()]
    return path(route, include((patterns, "care"), namespace) if namespace else include(patterns))


def takes_the_clinic(get_response):
    """Return middleware that removes the clinic from the view's arguments, as tenant hosts do."""

    def middleware(request):
        return get_response(request)

    middleware.process_view = lambda request, view, args, kwargs: kwargs.clear()
    return middleware


@pytest.fixture
def use_urls(settings):
    def use(*patterns):
        settings.ROOT_URLCONF = ModuleType("host_urls")
        settings.ROOT_URLCONF.urlpatterns = list(patterns)

    return use


@pytest.mark.parametrize(
    ("patterns", "prefix"),
    [
        ([section("care/", "care")], "/care"),
        ([path("", include(([section("care/", "care")], "site")))], "/care"),
        ([section("kask/", "kask"), section("tamm/", "tamm")], "/tamm"),
        ([section("<slug:clinic>/")], "/kask"),
        ([section("<slug:clinic>/<int:ward>/", "care")], "/kask/7"),
        ([path("<slug:clinic>/patients/<int:pk>/", page), app("<slug:clinic>/udr/")], "/kask"),
        ([re_path(r"^(?P<clinic>\w+)/", include([section("")]))], "/kask"),
        ([path("care/", include([section("")]), {"theme": "dark"})], "/care"),
        ([path("patients/<int:pk>/", page), app(namespace="booking")], ""),
    ],
    ids=[
        "a namespace",
        "nested namespaces",
        "two instances",
        "a parameter",
        "parameters in a namespace",
        "separate routes",
        "a regular expression",
        "extra arguments",
        "an instance name",
    ],
)
def test_the_button_and_the_history_work_under_the_pages_prefix(desk, use_urls, patterns, prefix):
    use_urls(*patterns)
    assert run_checks(tags=["udr_integration"]) == []

    response = press(desk.client, f"{prefix}/patients/1/")
    assert response.status_code == 303
    assert response.wsgi_request.path == f"{prefix}/udr/launch/"

    history = parse(desk.client.get(f"{prefix}/patients/1/")).find("div").attrib
    assert history["data-udr-history"] == f"{prefix}/udr/history/"
    fields = {"reference": history["data-reference"], "csrfmiddlewaretoken": history["data-csrf"]}
    assert "Opened" in words(desk.client.post(history["data-udr-history"], fields))


def test_middleware_may_remove_the_parameter_from_the_views_arguments(desk, use_urls, settings):
    use_urls(section("<slug:clinic>/"))
    settings.MIDDLEWARE = [*settings.MIDDLEWARE, f"{__name__}.takes_the_clinic"]
    assert press(desk.client, "/kask/patients/1/").status_code == 303


def test_on_a_page_without_the_parameter_the_log_names_the_prefix(desk, use_urls, caplog):
    use_urls(path("all/", page), section("<slug:clinic>/"))
    assert parse(desk.client.get("/all/")).xpath("//button/@disabled")
    assert "lacks a named parameter for the app's prefix <slug:clinic>/udr/" in caplog.text


def test_the_system_check_names_a_prefix_that_cannot_be_reversed(use_urls):
    use_urls(re_path(r"^(\w+)/", include([app()])))
    (message,) = run_checks(tags=["udr_integration"])
    assert message.id == "udr_integration.E002"
    assert "Give every group in that prefix a name" in message.hint
