"""Defines `Service`, a kind of appointment that staff can choose by name in the search form."""

from datetime import date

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
# This table for `str.translate` turns each letter into a character that sorts in Estonian order.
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

    def clean(self) -> None:
        errors = {}
        # A stored code is never tidied: it is the primary key, so the service would be saved over
        # another one. A missing code already has an error from its field.
        if self._state.adding and self.code:
            try:
                self.code = codes.service_code(self.code, "code")
            except InvalidValue as error:
                errors["code"] = REASONS[error.reason]
        if self.ends_before_start:
            errors["valid_until"] = _("The end date is before the start date. Correct one of them.")
        if errors:
            raise ValidationError(errors)

    @property
    def ends_before_start(self) -> bool:
        start, end = self.valid_from, self.valid_until
        return isinstance(start, date) and isinstance(end, date) and end < start

    def is_current_on(self, day: date) -> bool:
        return (self.valid_from or day) <= day <= (self.valid_until or day)

    @classmethod
    def _current(cls) -> "models.QuerySet[Service]":
        day = today()
        return cls.objects.exclude(Q(valid_from__gt=day) | Q(valid_until__lt=day))

    @classmethod
    def too_many_to_list(cls) -> bool:
        """Return whether there are too many current services for the search form to list.

        If there are too many, the form asks staff to enter a service code instead of choosing a
        name. This check does not load the services.
        """
        return cls._current()[MOST_LISTED_SERVICES:].exists()

    @classmethod
    def offered(cls) -> list["Service"]:
        """Return the services that are valid today, in Estonian alphabetical order.

        They are sorted in Python, so the database's collation does not affect the order. Services
        with an invalid code are left out. Such codes can exist because `save()` does not validate
        them.
        """
        usable = [service for service in cls._current() if is_service_code(service.code)]
        return sorted(usable, key=lambda service: service.name.lower().translate(_ESTONIAN_ORDER))


def is_service_code(code: str) -> bool:
    try:
        codes.service_code(code, "code")
    except InvalidValue:
        return False
    return True
