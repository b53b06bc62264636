"""Ordinary hosts in which the app must neither do harm nor be misled."""

import pytest

from tests.support.databases import empty_database

# Each package's settings, its routes, and how a superuser takes over user 1.
TAKEOVERS = {
    "hijack": (
        'MIDDLEWARE += ["hijack.middleware.HijackUserMiddleware"]',
        'client.post("/as/acquire/", {"user_pk": 1})',
    ),
    "impersonate": (
        'MIDDLEWARE += ["impersonate.middleware.ImpersonateMiddleware"]',
        'client.get("/as/1/")',
    ),
    "loginas": ("", 'client.post("/as/login/user/1/")'),
}


@pytest.mark.parametrize("package", TAKEOVERS)
def test_a_taken_over_session_books_nothing_and_the_record_names_the_real_user(host, package):
    settings, takeover = TAKEOVERS[package]
    host.add("settings.py", f'INSTALLED_APPS += ["django.contrib.admin", "{package}"]', settings)
    host.add("urls.py", f'urlpatterns += [path("as/", include("{package}.urls"))]')
    host.run(f"""
        sandbox, nurse, url = configure(), make_nurse(), make_patient().get_absolute_url()
        client = signed_in(User.objects.create_superuser("root"))
        {takeover}
        response = press(client, url)
        assert response.status_code == 403 and b'error="impersonated"' in response.content
        attempt = LoginRequest.objects.get()
        assert (attempt.username, attempt.patient_code) == ("root", "60001019906")
        assert attempt.result.detail == "root was signed in as 38001085718"
        assert not sandbox.logins
        assert press(signed_in(nurse), url).status_code == 303
    """)


KEYS = """
import datetime, decimal, uuid

class Composite(Patient.__base__):
    pk = models.CompositePrimaryKey("oid", "code", "patient", "day")
    oid, code = models.CharField(max_length=50), models.CharField(max_length=50)
    patient, day = models.ForeignKey(Patient, models.CASCADE), models.DateField()

class Keyed(models.Model):
    oid, code = "2.999", "SK-1"
    patient = property(lambda self: Patient.objects.get())
    class Meta:
        abstract = True

VALUES = {
    "Binary": b"\\xff:\\0", "Duration": datetime.timedelta(-1, 5), "UUID": uuid.uuid4(),
    "DateTime": datetime.datetime.now(datetime.UTC), "Date": "2026-01-02", "Boolean": False,
    "Text": "", "Slug": "a:b@c", "Float": 0.1, "Integer": 0, "JSON": {"a": [1]},
}
for kind in VALUES:
    key = getattr(models, f"{kind}Field")(primary_key=True)
    globals()[kind] = type(kind, (Keyed,), {"key": key, "__module__": __name__})

class Related(Keyed):
    key = models.OneToOneField(Binary, models.CASCADE, primary_key=True)
"""


def test_a_referral_books_with_any_primary_key(host):
    host.add("patients/models.py", KEYS)
    host.add("patients/templates/r.html", "{% load udr_tags %}{% udr_referral_button referral %}")
    host.add(
        "urls.py",
        'SHOWN = {}\nurlpatterns += [path("r/", lambda request: render(request, "r.html", SHOWN))]',
    )
    host.run("""
        import urls
        from patients import models
        sandbox, client, patient = configure(), signed_in(make_nurse()), make_patient()
        rows = [getattr(models, k).objects.create(key=v) for k, v in models.VALUES.items()]
        rows.append(models.Related.objects.create(key=rows[0]))
        for code in ("other", 'SK:"1", õ'):
            values = {"oid": "2.999", "code": code, "patient": patient, "day": "2026-01-02"}
            rows.append(models.Composite.objects.create(**values))
        for row in rows:
            urls.SHOWN["referral"] = row
            assert press(client, "/r/").status_code == 303, row
            assert sandbox.logins[-1].referral_code == row.code
    """)


SAVING_VIEW = """
from django.db import connection
from udr_integration import booking

def save(request):
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL lock_timeout = '50ms'")
    patient = Patient.objects.create()
    booking.check(request, patient=patient), booking.history(request, patient)
    return render(request, "all.html", {"patient": patient})

urlpatterns += [path("save/", save)]
"""


def test_a_failed_query_of_ours_never_undoes_the_hosts_save(host, tmp_path):
    host.add("urls.py", SAVING_VIEW)
    tags = "{% udr_search_button patient %}{% udr_search_form patient %}{% udr_history patient %}"
    host.add("patients/templates/all.html", "{% load udr_tags %}", tags)
    with empty_database("postgresql", tmp_path) as url:
        host.environment["HOST_DATABASE_URL"] = url
        host.run("""
            import os, psycopg
            configure()
            client, other = signed_in(make_nurse()), psycopg.connect(os.environ["HOST_DATABASE_URL"])

            def save():
                before, response = Patient.objects.count(), client.get("/save/")
                assert response.status_code == 200 and b"data-udr-reason" in response.content
                assert Patient.objects.count() == before + 1

            ours = ("loginrequest", "loginoutcome", "xroadconfiguration", "service")
            for table in [*(f"udr_integration_{name}" for name in ours), "auth_permission"]:
                other.execute(f"LOCK TABLE {table}")
                save()
                other.execute(f"ALTER TABLE {table} RENAME TO gone")
                other.commit()
                save()
                other.execute(f"ALTER TABLE gone RENAME TO {table}")
                other.commit()
        """)
