"""Signs in as the README says, and presses the button on a patient's page in Estonian."""

from django.contrib.auth.models import User
from django.test import Client
from django.utils import translation
from lxml import html
from patients.models import Patient

import udr_integration

translation.activate("et")
client = Client(enforce_csrf_checks=True, HTTP_HOST="localhost")
client.force_login(User.objects.create_superuser("38001085718"))
patient = Patient.objects.create(personal_code="60001019906", first_name="A", last_name="B")
(form,) = html.fromstring(client.get(f"/{patient.pk}/").content).forms
response = client.post(form.action, dict(form.form_values()))
print(form.findtext("button"), response.status_code, response["Location"], udr_integration.__file__)
