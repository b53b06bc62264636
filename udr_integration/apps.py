"""The app's registration with Django."""

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class UdrIntegrationConfig(AppConfig):
    name = "udr_integration"
    verbose_name = _("Digiregistratuur")
    # Set here so that a host's DEFAULT_AUTO_FIELD never asks for a migration of ours.
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import checks  # noqa: F401
        from .audit.chain import log_filters

        log_filters.install()
