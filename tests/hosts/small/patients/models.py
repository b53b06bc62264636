from django.db import models


class Patient(models.Model):
    personal_code = models.CharField(max_length=11, default="60001019906")
    first_name = models.CharField(max_length=100, default="Mary Änn")
    last_name = models.CharField(max_length=100, default="Šuslik")

    def get_absolute_url(self):
        return f"/patients/{self.pk}/"
