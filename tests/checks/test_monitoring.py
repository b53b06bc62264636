"""Tests of W005 and W006 with each tool's settings. `tests/hosts/` runs the real tools."""

import pytest
from django.apps import apps
from django.conf.urls.i18n import i18n_patterns
from django.core.checks import run_checks
from django.db import connection
from django.test.utils import override_script_prefix
from django.urls import include, path

from udr_integration.checks import profilers

urlpatterns = i18n_patterns(path("udr/", include("udr_integration.urls")))
ALL = {"ops": "all", "timeout": 60}


@pytest.fixture
def warnings_with(settings, monkeypatch):
    def check(tool, values):
        monkeypatch.setattr(apps, "is_installed", lambda name: name == tool)
        monkeypatch.setattr(profilers, "host_middleware", lambda name: name.startswith(tool))
        for name, value in values.items():
            setattr(settings, name, value)
        messages = run_checks(tags=["udr_integration"])
        return [each.msg for each in messages if each.id.endswith(("W005", "W006"))]

    return check


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ({}, "'/udr/launch/' to SILKY_IGNORE_PATHS"),
        ({"SILKY_IGNORE_PATHS": ["/udr/"]}, "'/udr/launch/' to SILKY_IGNORE_PATHS"),
        ({"SILKY_IGNORE_PATHS": ["/udr/launch/"]}, None),
        ({"SILKY_INTERCEPT_PERCENT": 1}, "SILKY_IGNORE_PATHS"),
        ({"SILKY_INTERCEPT_PERCENT": 0}, None),
        ({"SILKY_INTERCEPT_FUNC": lambda request: True}, "SILKY_INTERCEPT_FUNC"),
        ({"SILKY_INTERCEPT_FUNC": lambda request: request.user.is_staff}, "SILKY_INTERCEPT_FUNC"),
        ({"SILKY_INTERCEPT_FUNC": lambda request: request.method == "GET"}, None),
        (
            {"ROOT_URLCONF": __name__, "SILKY_IGNORE_PATHS": ["/en/udr/launch/"]},
            "'/et/udr/launch/'",
        ),
        ({"ROOT_URLCONF": None}, "each view that calls booking.launch"),
        ({"ROOT_URLCONF": None, "SILKY_IGNORE_PATHS": ["/api/book/"]}, None),
    ],
)
def test_silk(warnings_with, values, advice):
    with override_script_prefix("/clinic/"):
        found = warnings_with("silk", values)
    assert [advice in text for text in found] == ([True] if advice else [])


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [
        ({}, True),
        ({"SANITIZE_FIELD_NAMES": ["*token*"]}, True),
        ({"SANITIZE_FIELD_NAMES": "password,Location"}, False),
        ({"CAPTURE_HEADERS": False}, False),
        ({"ENABLED": "false"}, False),
    ],
)
def test_elastic_apm(warnings_with, options, is_warned):
    assert bool(warnings_with("elasticapm.contrib.django", {"ELASTIC_APM": options})) == is_warned


@pytest.mark.parametrize(
    ("values", "is_warned"),
    [
        ({"CACHEOPS": {"*.*": ALL}}, True),
        ({"CACHEOPS": {"*.*": ALL}, "CACHEOPS_ENABLED": False}, False),
        ({"CACHEOPS": {"*.*": {}}, "CACHEOPS_DEFAULTS": ALL}, True),
        ({"CACHEOPS": {"*.*": {"timeout": 60}}}, False),
        ({"CACHEOPS": {"auth.*": ALL}}, False),
        ({"CACHEOPS": {"*.*": ALL, "udr_integration.*": None}}, False),
        ({"CACHEOPS": {"*.*": ALL, "udr_integration.loginrequest": None}}, True),
        ({"CACHEOPS": {"udr_integration.*": None, "udr_integration.LoginRequest": ALL}}, True),
        ({"CACHEOPS": {"udr_integration.service": ALL}}, False),
    ],
)
def test_cacheops(warnings_with, values, is_warned):
    assert bool(warnings_with("cacheops", values)) == is_warned


@pytest.mark.parametrize(
    ("values", "is_warned"),
    [
        ({}, True),
        ({"CACHALOT_UNCACHABLE_APPS": ["udr_integration"]}, False),
        ({"CACHALOT_UNCACHABLE_TABLES": ["udr_integration_auditlink"]}, True),
        ({"CACHALOT_ONLY_CACHABLE_APPS": ["auth"]}, False),
        ({"CACHALOT_ONLY_CACHABLE_TABLES": ["udr_integration_loginrequest"]}, True),
    ],
)
def test_cachalot(warnings_with, values, is_warned):
    assert bool(warnings_with("cachalot", values)) == is_warned


def test_a_database_in_full_unicode_is_not_warned_of(db):
    assert run_checks(tags=["udr_integration", "database"], databases=[connection.alias]) == []
