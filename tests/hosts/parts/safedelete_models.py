"""A patient model that django-safedelete hides instead of deleting."""

from django.db import models
from safedelete.models import SafeDeleteModel


class Patient(SafeDeleteModel):
    personal_code = models.CharField(max_length=11, default="60001019906")
    first_name = models.CharField(max_length=100, default="Mary Änn")
    last_name = models.CharField(max_length=100, default="Šuslik")
