"""A referral model. A test appends it to `patients/models.py`."""

from django.db import models


class Referral(models.Model):
    patient = models.ForeignKey("patients.Patient", models.DO_NOTHING)
    code = models.CharField(max_length=40, default="SK-1")
    oid = models.CharField(max_length=40, default="2.999.1")
