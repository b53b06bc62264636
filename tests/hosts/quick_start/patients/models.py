from django.db import models


class Patient(models.Model):
    personal_code = models.CharField(max_length=11)
    first_name = models.CharField(max_length=100)
    last_name = models.CharField(max_length=100)
