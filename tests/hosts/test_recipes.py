"""Each recipe in the manual, exactly as printed, beside the real packages."""

from pathlib import Path

import pytest

from tests.support.databases import empty_database
from tests.support.manual import recipes, sections

API_HOST = """
MIDDLEWARE, TEMPLATES = [], []
INSTALLED_APPS = [app for app in INSTALLED_APPS if not app.endswith(("sessions", "messages"))]
INSTALLED_APPS += ["rest_framework", "rest_framework.authtoken"]
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["rest_framework.authentication.TokenAuthentication"]
}
SILENCED_SYSTEM_CHECKS = ["udr_integration.E002"]
"""
TOKEN_AUTH = """
from ninja.security import HttpBearer
from rest_framework.authtoken.models import Token

class TokenAuth(HttpBearer):
    openapi_scheme = "token"

    def authenticate(self, request, token):
        return Token.objects.get(key=token).user
"""


def test_no_recipe_is_left_untried():
    tests = "".join(path.read_text() for path in Path(__file__).parents[1].rglob("*.py"))
    printed = [(p, h) for p in ("developers", "hosts") for h, code in sections(p).items() if code]
    assert len(printed) > 10
    assert [heading for page, heading in printed if f'"{page}", "{heading}"' not in tests] == []


@pytest.mark.parametrize(
    "recipe",
    [recipes("hosts", "Django REST framework"), recipes("hosts", "Django Ninja")],
    ids=["drf", "ninja"],
)
def test_an_api_host_books_with_no_session_url_or_engine(host, recipe):
    host.add("settings.py", API_HOST)
    host.add("urls.py", TOKEN_AUTH, *recipe)
    host.run("""
        from rest_framework.authtoken.models import Token
        call_command("check", fail_level="WARNING")
        sandbox, nurse, url = configure(), make_nurse(), f"/api/patients/{make_patient().pk}/book/"
        client = Client(headers={"Authorization": f"Token {Token.objects.create(user=nurse)}"})
        response = client.post(url)
        assert response.json()["url"].startswith(sandbox.url), response.content
        assert response["Cache-Control"] == "no-store"
        nurse.user_permissions.clear()
        response = client.post(url)
        assert (response.status_code, response.json()["url"]) == (403, "")
        assert response.json()["message"] == "There is no right to book for this patient."
        assert response.json()["advice"] == "Your clinic's administrator can fix this."
        assert response.json()["error_code"] == "not_permitted"
        assert response.json()["message_id"] == LoginRequest.objects.latest().message_id
        assert Client().post(url).status_code in (401, 403)
        found = [(each.username, each.outcome) for each in LoginRequest.objects.all()]
        assert found == [("38001085718", "refused"), ("38001085718", "issued")], found
    """)


def test_a_drf_action_needs_its_routers_patterns_and_the_log_says_so(host):
    host.add("settings.py", API_HOST)
    host.add(
        "urls.py",
        """
        from rest_framework import decorators, response, routers, viewsets
        from udr_integration import booking

        class Patients(viewsets.ViewSet):
            @decorators.action(["post"], True)
            def book(self, request, pk):
                result = booking.launch(request, patient=Patient.objects.get(pk=pk))
                return response.Response(result.error_code)

        def urls():
            router = routers.SimpleRouter()
            router.register("patients", Patients, "patients")
            return router.urls

        urlpatterns = [path("a/", include(urls())), path("b/", include(booking.non_atomic(urls())))]
        """,
    )
    output = host.run("""
        from rest_framework.test import APIClient
        configure(), make_patient(), (client := APIClient()).force_authenticate(make_nurse())
        codes = [client.post(f"/{api}/patients/1/book/").json() for api in "ab"]
        assert codes == ["audit_unavailable", ""], codes
    """)
    assert "booking.non_atomic" in output


def test_a_drf_view_that_renders_a_template_gets_a_working_button(host):
    host.add(
        "urls.py",
        """
        from rest_framework import decorators, renderers, response

        @decorators.api_view()
        @decorators.renderer_classes([renderers.TemplateHTMLRenderer])
        def drawn(request):
            return response.Response({"patient": Patient.objects.get()}, template_name="patient.html")

        urlpatterns += [path("drawn/", drawn)]
        """,
    )
    host.run("""
        configure(), make_patient()
        assert press(signed_in(make_nurse(), enforce_csrf_checks=True), "/drawn/").status_code == 303
    """)


def test_jinja2_as_the_only_engine_draws_everything(host):
    settings, template = recipes("hosts", "Jinja2")
    host.add("settings.py", settings)
    more = "{{ udr_referral_button(nothing, label=nothing) }}{{ udr_form('x') }}{{ udr_script() }}"
    host.add("patients/jinja2/patient.html", template, more)
    host.run("""
        from lxml import html
        sandbox, client = configure(), signed_in(make_nurse(), enforce_csrf_checks=True)
        url = Patient.objects.create(last_name="<b>").get_absolute_url()
        assert press(client, url)["Location"].endswith("county=Harju%20maakond")
        sandbox.fail("access_denied")
        assert b'data-udr-error="access_denied"' in press(client, url, 1).content
        page = html.fromstring(client.get(url).content)
        assert page.xpath("//@data-udr-outcome") == ["failed", "issued"]
        assert (page.xpath("//b"), page.xpath("//@data-udr-reason")) == ([], ["not_found"])
        (history,) = page.find_class("udr-history")
        fields = {"reference": history.get("data-reference")}
        fields["csrfmiddlewaretoken"] = history.get("data-csrf")
        assert b"Opened" in client.post(history.get("data-udr-history"), fields).content
    """)


def test_our_pages_work_on_a_hosts_own_admin_site_alone(host):
    host.add("settings.py", 'INSTALLED_APPS += ["django.contrib.admin.apps.SimpleAdminConfig"]')
    own = recipes("hosts", "An admin site of your own")
    host.add("urls.py", *own, 'urlpatterns += [path("haldus/", site.urls)]')
    host.run("""
        from lxml import html
        configure(), press(signed_in(make_nurse()), make_patient().get_absolute_url())
        client, waiting, seen = signed_in(User.objects.create_superuser("root")), ["/haldus/"], set()
        while waiting:
            seen.add(url := waiting.pop())
            response = client.get(url, follow=True)
            assert response.status_code == 200, url
            links = html.fromstring(response.content).xpath("//a/@href")
            waiting += {each for each in links if "/udr_integration/" in each} - seen
        assert len(seen) > 12, seen
    """)


def test_each_tenant_has_its_own_configuration_log_and_buttons(host, tmp_path):
    host.add("customers/__init__.py")
    host.add(
        "customers/models.py",
        """
        from django_tenants.models import DomainMixin, TenantMixin
        class Customer(TenantMixin): pass
        class Domain(DomainMixin): pass
        """,
    )
    apps, command = recipes("hosts", "django-tenants")
    host.add(
        "settings.py",
        """
        DATABASES["default"]["ENGINE"] = "django_tenants.postgresql_backend"
        DATABASE_ROUTERS = ["django_tenants.routers.TenantSyncRouter"]
        MIDDLEWARE.insert(0, "django_tenants.middleware.main.TenantMainMiddleware")
        TENANT_MODEL, TENANT_DOMAIN_MODEL = "customers.Customer", "customers.Domain"
        SHARED_APPS, TENANT_APPS = ["django_tenants", "customers"], INSTALLED_APPS[:-1]
        """,
        apps,
        "INSTALLED_APPS = SHARED_APPS + TENANT_APPS",
    )
    host.add("manage.py", "from django.core import management as m; m.execute_from_command_line()")
    with empty_database("postgresql", tmp_path) as url:
        host.environment["HOST_DATABASE_URL"] = url
        host.python("manage.py", "makemigrations", "customers")
        host.run("""
            from customers.models import Customer, Domain
            from django.db import connection
            from lxml import html
            call_command("check", fail_level="WARNING")
            clients, tenants = {}, {}
            for name in ("kask", "mand"):
                connection.set_schema_to_public()
                tenants[name] = Customer.objects.create(schema_name=name)
                Domain.objects.create(domain=name, tenant=tenants[name])
                connection.set_tenant(tenants[name])
                configure(organization_name=name), make_patient()
                clients[name] = signed_in(make_nurse(), HTTP_HOST=name)
                assert press(clients[name], "/patients/1/").status_code == 303
            (form,) = html.fromstring(clients["kask"].get("/patients/1/").content).forms
            clients["mand"].post(form.action, dict(form.form_values()))
            for name, codes in {"kask": [""], "mand": ["other_users_button", ""]}.items():
                connection.set_tenant(tenants[name])
                found = list(LoginRequest.objects.values_list("organization_name", "error_code"))
                assert found == [(name, code) for code in codes], found
        """)
        assert "records 1 to 3 are whole" in host.python(*command.split()[1:])


def test_a_hosts_tests_book_and_roll_back_under_both_runners(host):
    with_pytest, with_test_case, with_responses = recipes("developers", "Testing")
    fixtures = """
        import pytest
        from cast import *
        nurse = pytest.fixture(lambda db: make_nurse(), name="nurse")
        patient = pytest.fixture(lambda db: make_patient(), name="patient")
    """
    after = """
        def test_nothing_is_left(db):
            from udr_integration.models import LoginRequest
            assert not LoginRequest.objects.exists()
    """
    host.add("test_one.py", fixtures, with_pytest, with_responses, after)
    host.add("test_two.py", "from cast import *", with_test_case)
    host.python("-m", "django", "makemigrations", "patients")
    assert "3 passed" in host.python("-m", "pytest", "test_one.py")
    assert "3 passed" in host.python("-m", "pytest", "test_one.py", "--no-migrations")
    assert "Ran 1 test" in host.python("-m", "django", "test", "test_two")


def test_a_button_works_in_an_admin_list_as_printed(host):
    _, admin, template = recipes("developers", "Inside your own form")
    host.add("settings.py", 'INSTALLED_APPS += ["django.contrib.admin"]')
    host.add("patients/admin.py", "from .models import Patient", admin)
    host.add("patients/templates/patient_list.html", template)
    host.add(
        "urls.py", "from django.contrib import admin", 'urlpatterns += [path("", admin.site.urls)]'
    )
    host.run("""
        configure(), make_patient()
        client = signed_in(User.objects.create_superuser("38001085718"))
        assert press(client, "/patients/patient/").status_code == 303
    """)


def test_an_async_view_draws_the_tags_as_printed(host):
    host.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
    host.add(
        "urls.py",
        *recipes("developers", "In an async view"),
        """
        async def in_the_event_loop(request, pk):
            return render(request, "patient.html", {"patient": await Patient.objects.aget(pk=pk)})

        urlpatterns += [path("a/<int:pk>/", patient_page), path("b/<int:pk>/", in_the_event_loop)]
        """,
    )
    output = host.run("""
        from asgiref.sync import async_to_sync
        from django.test import AsyncClient
        configure(), make_patient()
        client = signed_in(nurse := make_nurse(), enforce_csrf_checks=True)
        assert press(client, "/a/1/").status_code == 303
        (asgi := AsyncClient()).force_login(nurse)
        assert b'name="reference"' in async_to_sync(asgi.get)("/a/1/").content
        assert b'data-udr-reason="internal_error"' in async_to_sync(asgi.get)("/b/1/").content
    """)
    assert "SynchronousOnlyOperation" in output


def test_press_works_under_a_script_name(host):
    host.add("settings.py", 'FORCE_SCRIPT_NAME = "/clinic"')
    host.run("""
        configure(), make_patient()
        client = signed_in(make_nurse(), enforce_csrf_checks=True)
        assert b'action="/clinic/udr/launch/"' in client.get("/patients/1/").content
        for path in ("/patients/1/", "/clinic/patients/1/", "https://testserver/clinic/patients/1/"):
            assert press(client, path).status_code == 303, path
    """)
