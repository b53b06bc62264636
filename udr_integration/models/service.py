"""The services that staff can pick by name."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from udr_integration.audit.dates import today
from udr_integration.digiregistratuur import codes
from udr_integration.errors.reasons import REASONS
from udr_integration.xroad import InvalidValue

# The search form lists at most this many services, because the list is part of every patient's
# page. When more are offered, the form asks for a service code instead.
MOST_LISTED_SERVICES = 2000

_ALPHABET = "abcdefghijklmnopqrsšzžtuvwõäöüxy"
# For `str.translate`: each letter becomes a character that sorts in the alphabet's order.
_ESTONIAN_ORDER = {ord(letter): 0x100 + place for place, letter in enumerate(_ALPHABET)}


class Service(models.Model):
    code = models.CharField(_("code"), max_length=16, primary_key=True)
    name = models.CharField(_("name"), max_length=500)
    valid_from = models.DateField(_("valid from"), null=True, blank=True)
    valid_until = models.DateField(_("valid until"), null=True, blank=True)

    # Not stored: the dates that the file which it was read from has no column for.
    unstated: Sequence[str] = ()

    class Meta:
        verbose_name = _("service")
        verbose_name_plural = _("services")

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"

    def clean(self) -> None:
        try:
            if self.code:  # A missing one has its error already.
                self.code = codes.service_code(self.code, "code")
        except InvalidValue as error:
            raise ValidationError({"code": REASONS[error.reason]}) from None

    @classmethod
    def offered(cls) -> list["Service"]:
        """Today's services in Estonian alphabetical order, whatever the database's collation."""
        day = today()
        current = cls.objects.exclude(Q(valid_from__gt=day) | Q(valid_until__lt=day))
        usable = [each for each in current if is_service_code(each.code)]  # `save` takes any.
        return sorted(usable, key=lambda service: service.name.lower().translate(_ESTONIAN_ORDER))


def is_service_code(code: str) -> bool:
    try:
        codes.service_code(code, "code")
    except InvalidValue:
        return False
    return True
