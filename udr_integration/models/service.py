"""The services that staff can pick by name."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from udr_integration.audit.dates import today

_ALPHABET = "abcdefghijklmnopqrsšzžtuvwõäöüxy"
# For `str.translate`: each letter becomes a character that sorts in the alphabet's order.
_ESTONIAN_ORDER = {ord(letter): 0x100 + place for place, letter in enumerate(_ALPHABET)}


class Service(models.Model):
    code = models.CharField(_("code"), max_length=16, primary_key=True)
    name = models.CharField(_("name"), max_length=500)
    valid_from = models.DateField(_("valid from"), null=True, blank=True)
    valid_until = models.DateField(_("valid until"), null=True, blank=True)

    class Meta:
        verbose_name = _("service")
        verbose_name_plural = _("services")

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"

    @classmethod
    def offered(cls) -> list["Service"]:
        """Today's services in Estonian alphabetical order, whatever the database's collation."""
        day = today()
        current = cls.objects.exclude(Q(valid_from__gt=day) | Q(valid_until__lt=day))
        return sorted(current, key=lambda service: service.name.lower().translate(_ESTONIAN_ORDER))
