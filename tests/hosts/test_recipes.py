"""Runs each recipe in the manual exactly as it is printed, with the real packages."""

from pathlib import Path

import pytest

from tests.support.databases import empty_database
from tests.support.hosts import PARTS
from tests.support.manual import recipes, sections


def test_no_recipe_is_left_untried():
    tests = "".join(path.read_text() for path in Path(__file__).parents[1].rglob("*.py"))
    pages = ("developers", "hosts", "many-practices")
    printed = [(p, h) for p in pages for h, code in sections(p).items() if code]
    assert len(printed) > 10
    assert [heading for page, heading in printed if f'"{page}", "{heading}"' not in tests] == []


@pytest.mark.parametrize(
    "recipe",
    [recipes("hosts", "Django REST framework"), recipes("hosts", "Django Ninja")],
    ids=["drf", "ninja"],
)
def test_an_api_host_books_with_no_session_url_or_engine(host, recipe):
    host.add("settings.py", PARTS / "api_settings.py")
    host.add("patients/models.py", PARTS / "referral_models.py")
    host.add("urls.py", "from patients.models import Referral", PARTS / "token_auth.py", *recipe)
    host.run("recipes.api")


def test_a_drf_action_needs_its_routers_patterns_and_the_log_says_so(host):
    host.add("settings.py", PARTS / "api_settings.py")
    output = host.run("recipes.drf_action")
    assert "booking.non_atomic" in output


def test_a_drf_view_that_renders_a_template_gets_a_working_button(host):
    host.run("recipes.drf_template")


def test_jinja2_as_the_only_engine_draws_everything(host):
    settings, template = recipes("hosts", "Jinja2")
    host.add("settings.py", settings)
    more = "{{ udr_referral_button(nothing, label=nothing) }}{{ udr_form('x') }}{{ udr_script() }}"
    host.add("patients/jinja2/patient.html", template, more)
    host.run("recipes.jinja2")


def test_our_pages_work_on_a_hosts_own_admin_site_alone(host):
    host.add("settings.py", 'INSTALLED_APPS += ["django.contrib.admin.apps.SimpleAdminConfig"]')
    own = recipes("hosts", "An admin site of your own")
    host.add("urls.py", *own, 'urlpatterns += [path("haldus/", site.urls)]')
    host.run("recipes.own_admin_site")


def test_each_tenant_has_its_own_configuration_log_and_buttons(host, tmp_path):
    host.add("customers/__init__.py")
    host.add("customers/models.py", PARTS / "tenant_models.py")
    apps, command = recipes("hosts", "django-tenants")
    host.add("settings.py", PARTS / "tenant_settings.py", apps)
    host.add("settings.py", "INSTALLED_APPS = SHARED_APPS + TENANT_APPS")
    with empty_database("postgresql", tmp_path) as url:
        host.environment["HOST_DATABASE_URL"] = url
        host.manage("makemigrations", "customers")
        host.run("recipes.tenants")
        assert "records 1 to 3 are intact" in host.python(*command.split()[1:])


def test_a_hosts_tests_book_and_roll_back_under_both_runners(host):
    with_pytest, with_test_case, with_responses = recipes("developers", "Testing")
    host.add("test_one.py", PARTS / "pytest_fixtures.py", with_pytest, with_responses)
    # Defining the test last makes it run last.
    host.add("test_one.py", "test_nothing_is_left = nothing_is_left")
    host.add("test_two.py", "from cast import *", with_test_case)
    host.manage("makemigrations", "patients")
    assert "3 passed" in host.python("-m", "pytest", "test_one.py")
    assert "3 passed" in host.python("-m", "pytest", "test_one.py", "--no-migrations")
    assert "Ran 1 test" in host.manage("test", "test_two")


def test_a_button_works_in_an_admin_list_as_printed(host):
    _, admin, template = recipes("developers", "Inside your own form")
    host.add("settings.py", 'INSTALLED_APPS += ["django.contrib.admin"]')
    host.add("patients/admin.py", "from .models import Patient", admin)
    host.add("patients/templates/patient_list.html", template)
    host.add(
        "urls.py", "from django.contrib import admin", 'urlpatterns += [path("", admin.site.urls)]'
    )
    host.run("recipes.admin_list")


def test_an_async_view_draws_the_tags_as_printed(host):
    host.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
    host.add("urls.py", *recipes("developers", "In an async view"))
    host.add("urls.py", 'urlpatterns += [path("a/<int:pk>/", patient_page)]')
    output = host.run("recipes.async_view")
    assert "SynchronousOnlyOperation" in output


def test_press_works_under_a_script_name(host):
    host.add("settings.py", 'FORCE_SCRIPT_NAME = "/clinic"')
    host.run("recipes.script_name")
