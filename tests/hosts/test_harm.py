"""Tests that the app does no harm to ordinary hosts, and that their habits do not mislead it."""

import pytest

from tests.support.databases import empty_database
from tests.support.hosts import PARTS

TAKEOVER_MIDDLEWARE = {
    "hijack": ["hijack.middleware.HijackUserMiddleware"],
    "impersonate": ["impersonate.middleware.ImpersonateMiddleware"],
    "loginas": [],
}


@pytest.mark.parametrize("package", TAKEOVER_MIDDLEWARE)
def test_a_taken_over_session_books_nothing_and_the_record_names_the_real_user(host, package):
    host.install("django.contrib.admin", package)
    host.add("settings.py", f"MIDDLEWARE += {TAKEOVER_MIDDLEWARE[package]}")
    host.add("urls.py", f'urlpatterns += [path("as/", include("{package}.urls"))]')
    host.run("harm.taken_over", package)


def test_a_referral_books_with_any_primary_key(host):
    host.add("patients/models.py", PARTS / "keyed_models.py")
    host.add("patients/templates/r.html", "{% load udr_tags %}{% udr_referral_button referral %}")
    host.run("harm.any_primary_key")


def test_a_failed_query_of_ours_never_undoes_the_hosts_save(host, tmp_path):
    tags = "{% udr_search_button patient %}{% udr_search_form patient %}{% udr_history patient %}"
    host.add("patients/templates/all.html", "{% load udr_tags %}", tags)
    with empty_database("postgresql", tmp_path) as url:
        host.environment["HOST_DATABASE_URL"] = url
        host.run("harm.failed_queries")
