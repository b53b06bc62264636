"""The audit tables.

A record consists of an `AuditLink` and one row of content with the same number. An outcome is a
separate record, so no row is ever updated. No table has a foreign key to the host's models or to a
configuration.
"""

import json
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, TypeVar

from django.db import models
from django.db.models import F, Value
from django.db.models.functions import Coalesce
from django.db.models.signals import pre_save
from django.dispatch import receiver
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from udr_integration.errors.codes import ERRORS

from .dates import UnreadableTime, local, time_text
from .fields import UtcTimeField

Row = TypeVar("Row", bound=models.Model)


class AppendOnlyError(TypeError):
    def __init__(self) -> None:
        super().__init__("Audit records cannot be added, changed or deleted through the ORM.")


def _refuse(*_args: object, **_kwargs: object) -> NoReturn:
    raise AppendOnlyError


class AppendOnlyQuerySet(models.QuerySet[Row]):
    update = delete = bulk_create = bulk_update = _refuse


class AppendOnly(models.Model):
    """A table that the ORM refuses to change. Only the `chain` package writes to it."""

    seq = models.BigIntegerField(_("record number"), primary_key=True)

    objects: ClassVar[models.Manager[Self]] = AppendOnlyQuerySet.as_manager()

    class Meta:
        abstract = True
        base_manager_name = "objects"
        default_permissions: ClassVar[tuple[str, ...]] = ()

    save = delete = _refuse


class AuditLink(AppendOnly):
    version = models.PositiveSmallIntegerField()
    type = models.CharField(max_length=16)
    previous = models.CharField(max_length=64)
    hash = models.CharField(max_length=64)


class Content(AppendOnly):
    if TYPE_CHECKING:
        time: datetime
    else:
        time = UtcTimeField(_("time (UTC)"))

    # This is not stored. `review.damage` sets it on the rows that a page shows.
    is_damaged = False

    class Meta(AppendOnly.Meta):
        abstract = True

    @property
    def local_time(self) -> datetime | None:
        """Return the time in the active time zone, or None if the stored time is unreadable."""
        return None if isinstance(self.time, UnreadableTime) else local(self.time)

    @property
    def time_to_the_minute(self) -> str:
        return time_text(self.time)

    @property
    def time_to_the_second(self) -> str:
        return time_text(self.time, seconds=True)


class ByActor(Content):
    user_key = models.CharField(_("user key"), max_length=255)
    username = models.CharField(_("username"), max_length=255)
    address = models.CharField(_("IP address"), max_length=64)

    class Meta(Content.Meta):
        abstract = True


class Outcome(models.TextChoices):
    ISSUED = "issued", _("Opened")
    REFUSED = "refused", _("Refused")
    FAILED = "failed", _("Failed")
    UNKNOWN = "unknown", _("Outcome unknown")


_AppendOnlyManager = models.Manager.from_queryset(AppendOnlyQuerySet)


class _WithOutcome(_AppendOnlyManager["LoginRequest"]):
    def get_queryset(self) -> AppendOnlyQuerySet["LoginRequest"]:
        attempts = super().get_queryset()
        # The model declares these three attributes too, which mypy reports as a redefinition.
        return attempts.annotate(  # type: ignore[no-redef]
            outcome=Coalesce("result__outcome", Value(Outcome.UNKNOWN.value)),
            error_code=Coalesce("result__error_code", Value("")),
            duration_ms=F("result__duration_ms"),
        )


def _search_index(column: str, name: str) -> models.Index:
    """Return an index for searching attempts by `column`.

    The index also holds the time and the record number, so the database need not sort the results.
    """
    return models.Index(fields=[column, "time", "seq"], name=name)


class LoginRequest(ByActor):
    """The record of one press of a booking button, which is called an attempt.

    If an outcome was recorded for the attempt, `result` holds that `LoginOutcome`.
    """

    class Kind(models.TextChoices):
        REFERRAL = "referral", _("With a referral")
        SEARCH = "search", _("Service search")

    message_id = models.CharField(_("message id"), max_length=36)
    kind = models.CharField(_("kind"), max_length=16, choices=Kind.choices)
    staff_code = models.CharField(_("staff code"), max_length=64)
    staff_name = models.CharField(_("staff name"), max_length=401)
    organization_code = models.CharField(_("organisation's registry code"), max_length=32)
    organization_name = models.CharField(_("organisation's name"), max_length=255)
    xroad_client = models.CharField(_("X-Road client"), max_length=1023)
    patient_code = models.CharField(_("patient's code"), max_length=64)
    referral_code = models.CharField(_("referral number"), max_length=128)
    referral_oid = models.CharField(_("referral OID"), max_length=128)
    service_code = models.CharField(_("service code"), max_length=64)
    county = models.CharField(_("county"), max_length=64)
    provider_code = models.CharField(_("provider's registry code"), max_length=64)
    host_key = models.CharField(_("key in the clinic's system"), max_length=255)
    # This is the connection's fingerprint. It is empty if the attempt was refused before sending.
    route = models.CharField(max_length=16)
    # Searches use these lower-case copies, because MariaDB has no expression indexes and SQLite
    # ignores the case of only A to Z.
    username_key = models.CharField(max_length=255)
    referral_key = models.CharField(max_length=255)

    objects: ClassVar[_WithOutcome] = _WithOutcome()
    # The manager adds these from the attempt's outcome record.
    outcome: str
    error_code: str
    duration_ms: int | None
    # These are not stored. A page may set them, and `purpose` and `outcome_label` then use them.
    service_name = ""
    is_under_way = False

    class Meta(ByActor.Meta):
        verbose_name = _("login attempt")
        verbose_name_plural = _("login attempts")
        ordering = ("-time", "-seq")
        get_latest_by = "seq"
        default_permissions = ("view",)
        permissions = (
            ("book_for_patient", "Can book in digiregistratuur for a patient"),
            ("export_loginrequest", "Can export the audit log"),
            ("explain_verification", "Can explain a failed verification of the audit log"),
        )
        indexes = (
            models.Index(fields=["time", "seq"], name="udr_attempt_time"),
            _search_index("patient_code", "udr_attempt_patient_code"),
            _search_index("staff_code", "udr_attempt_staff_code"),
            _search_index("username_key", "udr_attempt_username_key"),
            _search_index("referral_key", "udr_attempt_referral_key"),
            _search_index("message_id", "udr_attempt_message_id"),
            _search_index("kind", "udr_attempt_kind"),
            _search_index("route", "udr_attempt_route"),
            _search_index("staff_name", "udr_attempt_staff_name"),
            _search_index("organization_code", "udr_attempt_organization"),
            # A configuration's state follows record numbers, because a clock can be wrong.
            models.Index(fields=["organization_code", "seq"], name="udr_attempt_latest"),
        )

    def __str__(self) -> str:
        return self.message_id

    @property
    def purpose(self) -> str:
        """Return what the attempt was for, such as "Service search: AKA001, Võru maakond"."""
        service = self.service_code
        if self.service_name:
            service = f"{self.service_name} ({self.service_code})"
        asked_for = (self.referral_code, service, self.county, self.provider_code)
        details = ", ".join(str(value) for value in asked_for if value)
        kind = self.get_kind_display()
        if kind and details:
            return f"{kind}: {details}"
        return kind or details

    @property
    def outcome_label(self) -> str:
        if self.is_under_way:
            return gettext("Under way")
        return str(dict(Outcome.choices).get(self.outcome, self.outcome))

    @property
    def cause(self) -> str:
        spec = ERRORS.get(self.error_code)
        return str(spec.sentence) if spec else self.error_code


class LoginOutcome(Content):
    """The record of how an attempt ended. Without this record, the outcome is `unknown`."""

    # There is no constraint, as an attempt can be archived while its call is still under way.
    attempt = models.OneToOneField(
        LoginRequest, models.DO_NOTHING, related_name="result", db_constraint=False
    )
    outcome = models.CharField(max_length=16, choices=Outcome.choices)
    error_code = models.CharField(_("error code"), max_length=64)
    duration_ms = models.PositiveIntegerField(_("duration (ms)"))
    detail = models.CharField(_("detail or fault text"), max_length=1000)
    fault_code = models.CharField(_("fault code"), max_length=255)
    fault_id = models.CharField(_("fault id"), max_length=64)

    class Meta(Content.Meta):
        indexes = (
            models.Index(fields=["outcome", "attempt"], name="udr_outcome_outcome"),
            models.Index(fields=["error_code", "attempt"], name="udr_outcome_error_code"),
        )


class AuditEvent(ByActor):
    """The record of a configuration change or of a use of the log, such as a search."""

    class Action(models.TextChoices):
        CONFIGURATION_ADDED = "configuration_added", _("Configuration added")
        CONFIGURATION_CHANGED = "configuration_changed", _("Configuration changed")
        CONFIGURATION_DELETED = "configuration_deleted", _("Configuration deleted")
        CERTIFICATE_MADE = "certificate_made", _("Client certificate made")
        CERTIFICATE_DOWNLOADED = "certificate_downloaded", _("Client certificate downloaded")
        CERTIFICATE_TAKEN_INTO_USE = "certificate_in_use", _("Switched to a new client certificate")
        KEY_ENCRYPTED_ANEW = "key_encrypted_anew", _("Client key re-encrypted")
        SEARCHED = "searched", _("Log searched")
        VIEWED = "viewed", _("Log viewed")
        EXPORTED = "exported", _("Log exported")
        ARCHIVED = "archived", _("Log archived")
        VERIFIED = "verified", _("Log verified")
        EXPLAINED = "explained", _("Failure explained")

    action = models.CharField(_("action"), max_length=32, choices=Action.choices)
    # The JSON is stored as text, because a JSON column may not return the bytes that were hashed.
    details = models.TextField(_("details"))

    class Meta(ByActor.Meta):
        verbose_name = _("audit event")
        verbose_name_plural = _("audit events")
        ordering = ("-seq",)
        indexes = (
            models.Index(fields=["action", "seq"], name="udr_event_action"),
            models.Index(fields=["time"], name="udr_event_time"),
            models.Index(fields=["username", "seq"], name="udr_event_username"),
        )

    @property
    def data(self) -> dict[str, Any]:
        return dict(json.loads(self.details))

    @property
    def organization(self) -> str:
        """Return the registry code of the event's organisation, or an empty string."""
        with suppress(ValueError, TypeError):  # A damaged event must still be listed.
            return str(self.data.get("organization", ""))
        return ""


AUDIT_MODELS = (AuditLink, LoginRequest, LoginOutcome, AuditEvent)


class PendingEvent(models.Model):
    """An event that is waiting to be appended to the log.

    This table is in the same database as the configurations, even if the log has its own database.
    """

    content = models.TextField()

    class Meta:
        default_permissions = ()


def search_key(text: str) -> str:
    return text.casefold()[:255]


@receiver(pre_save)
def _refuse_overwriting(instance: models.Model, using: str, **_kwargs: object) -> None:
    """Stop `loaddata` from changing an existing record, but let it restore a missing record.

    This needs a signal handler, because `loaddata` does not call the model's `save` method.
    """
    if not isinstance(instance, AppendOnly):
        return
    stored = type(instance).objects.using(using).filter(seq=instance.seq).first()
    if stored is not None and _as_dumped(stored) != _as_dumped(instance):
        raise AppendOnlyError


def _as_dumped(row: models.Model) -> list[str]:
    return [field.value_to_string(row) for field in row._meta.fields]
