"""Jobs that tests run in another process, as `python -m tests.support.worker JOB ...`."""

import sys
from concurrent.futures import ThreadPoolExecutor

import django
from django.core.management import call_command
from django.db import connection


def prepare(url):
    from referenceportal.clinic import demo_data

    call_command("migrate", verbosity=0)
    demo_data.load({"security_server_url": url, "portal_origins": url, "member_class": "COM"})


def click(threads, each):
    """Click repeatedly, and print the status of each response."""
    from referenceportal.clinic.models import Employee, Patient
    from tests.support.desk import Desk
    from udr_integration.db import retries

    # SQLite's writers do not queue, so a slow machine needs a longer deadline.
    if connection.vendor == "sqlite":
        retries.DEADLINE_SECONDS = 60

    def press(desk):
        fields = desk.fields()
        statuses = [desk.post(fields).status_code for _ in range(int(each))]
        connection.close()
        return statuses

    user, patient = Employee.objects.get(username="gp"), Patient.objects.earliest("pk")
    desks = [Desk(user, patient=patient) for _ in range(int(threads))]
    with ThreadPoolExecutor(int(threads)) as pool:
        print("statuses", *(status for statuses in pool.map(press, desks) for status in statuses))


def administer():
    from django.test import Client

    from referenceportal.clinic.models import Employee
    from udr_integration.models import XRoadConfiguration

    XRoadConfiguration.objects.update(timeout_seconds=9)
    client, base = Client(), "/admin/udr_integration/loginrequest/"
    client.force_login(Employee.objects.get(username="auditor"))
    assert client.post(base, {"term": "gp"}, follow=True).status_code == 200
    assert client.get(f"{base}overview/").status_code == 200
    assert b"60001019906" in client.post(f"{base}export/", {"format": "csv"}).getvalue()


def open_the_keys():
    from cryptography import x509
    from cryptography.hazmat.primitives.serialization import load_der_private_key

    from udr_integration.connection import client_keys as keys
    from udr_integration.models.client_certificate import ClientCertificate

    for row in ClientCertificate.objects.all():
        key = load_der_private_key(keys.decrypt(row.certificate, row.encrypted_key)[0].key, None)
        own = x509.load_pem_x509_certificate(row.certificate.encode())
        print("opens" if key.public_key() == own.public_key() else "differs")


if __name__ == "__main__":
    django.setup()
    globals()[sys.argv[1]](*sys.argv[2:])
