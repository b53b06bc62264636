"""The clinic app's registration with Django."""

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ClinicConfig(AppConfig):
    name = "referenceportal.clinic"
    verbose_name = _("GP portal")
