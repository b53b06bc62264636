"""Referral models with every kind of primary key. A test appends them to `patients/models.py`."""

import datetime
import uuid

from django.apps import apps
from django.db import models


class Composite(models.Model):
    pk = models.CompositePrimaryKey("oid", "code", "patient", "day")
    oid, code = models.CharField(max_length=50), models.CharField(max_length=50)
    patient, day = models.ForeignKey("Patient", models.CASCADE), models.DateField()


class Keyed(models.Model):
    oid, code = "2.999", "SK-1"
    patient = property(lambda self: apps.get_model("patients.Patient").objects.get())

    class Meta:
        abstract = True


VALUES = {
    "Binary": b"\xff:\0",
    "Duration": datetime.timedelta(-1, 5),
    "UUID": uuid.uuid4(),
    "DateTime": datetime.datetime.now(datetime.UTC),
    "Date": "2026-01-02",
    "Boolean": False,
    "Text": "",
    "Slug": "a:b@c",
    "Float": 0.1,
    "Integer": 0,
    "JSON": {"a": [1]},
}
for kind in VALUES:
    key = getattr(models, f"{kind}Field")(primary_key=True)
    globals()[kind] = type(kind, (Keyed,), {"key": key, "__module__": __name__})


class Related(Keyed):
    key = models.OneToOneField("Binary", models.CASCADE, primary_key=True)
