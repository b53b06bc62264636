"""The models for clinics and their staff, patients and referrals."""

import secrets
from typing import Any

from django.contrib.auth.models import AbstractUser
from django.core.validators import RegexValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from udr_integration.models import LoginRequest

from .search import folded


class Clinic(models.Model):
    name = models.CharField(_("name"), max_length=200)
    registry_code = models.CharField(
        _("registry code"),
        max_length=32,
        blank=True,
        validators=[RegexValidator(r"^[0-9]+\Z", _("Enter digits only, without spaces."))],
        help_text=_(
            "Enter the clinic's code from the business register. The code links the clinic to its "
            "X-Road configuration and its audit records. Bookings use the newest active "
            "configuration with this code, and the clinic's admins and auditors see only the "
            "records with this code."
        ),
    )
    referral_oid = models.CharField(
        _("referral OID"),
        max_length=128,
        help_text=_(
            "The object identifier (OID) of the system that issues this clinic's referrals. "
            "Enter the same OID that the referrals have in the national health information system."
        ),
    )

    class Meta:
        verbose_name = _("clinic")
        verbose_name_plural = _("clinics")
        permissions = (("view_all_clinics", "Can see every clinic in digiregistratuur's pages"),)

    def __str__(self) -> str:
        return self.name


class Employee(AbstractUser):
    clinic = models.ForeignKey(
        Clinic, models.PROTECT, null=True, blank=True, verbose_name=_("clinic")
    )
    personal_code = models.CharField(_("personal or worker code"), max_length=20, blank=True)


class Patient(models.Model):
    clinic = models.ForeignKey(Clinic, models.PROTECT, verbose_name=_("clinic"))
    personal_code = models.CharField(
        _("personal code"),
        max_length=20,
        blank=True,
        help_text=_("Leave empty if the patient has no Estonian personal code."),
    )
    first_name = models.CharField(_("first name"), max_length=100, blank=True)
    last_name = models.CharField(_("last name"), max_length=100)
    # The text is folded in Python, because databases differ in how they compare case and accents.
    search_text = models.TextField(editable=False)

    class Meta:
        verbose_name = _("patient")
        verbose_name_plural = _("patients")
        ordering = ("last_name", "first_name", "pk")

    def __str__(self) -> str:
        return f"{self.first_name} {self.last_name}".strip()

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.search_text = folded(f"{self} {self.personal_code}")
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("patient", args=[self.pk])


def new_referral_code() -> str:
    return f"SK-{timezone.localdate():%y%m%d}-{secrets.token_hex(4).upper()}"


class Referral(models.Model):
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="referrals")
    code = models.CharField(max_length=40, unique=True, default=new_referral_code)
    oid = models.CharField(max_length=128)
    specialty = models.CharField(_("refer to"), max_length=200)
    reason = models.TextField(_("reason"), blank=True, max_length=2000)
    issued_on = models.DateField(default=timezone.localdate)
    is_open = models.BooleanField(default=True)

    # This is not a column. The worklist fills it in from the audit log.
    last_opened: LoginRequest | None = None

    class Meta:
        verbose_name = _("referral")
        verbose_name_plural = _("referrals")
        ordering = ("issued_on", "pk")

    def __str__(self) -> str:
        return self.code


class SavedForm(models.Model):
    """A marker that prevents the same form submission from being saved twice.

    When a form is saved, a hash of the posted data is stored here. A double click posts the same
    data twice. The second request finds the stored hash and saves nothing.
    """

    digest = models.CharField(max_length=64, primary_key=True)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+")

    class Meta:
        default_permissions = ()
