from django.conf import settings
from django.db import models


class Profile(models.Model):
    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE)
    isikukood = models.CharField(max_length=20)


class Isik(models.Model):
    isikukood = models.BigIntegerField(primary_key=True)
    nimi = models.CharField(max_length=50)


class Saatekiri(models.Model):
    isik = models.ForeignKey(Isik, models.CASCADE)
    number = models.CharField(max_length=40)
