"""Define the model that stores one clinic's X-Road settings, and build a `Client` from them."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.core.validators import MaxLengthValidator
from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from udr_integration.audit.chain.changes import AuditedModel, AuditedQuerySet, values_of
from udr_integration.digiregistratuur import Client, Organization, portal
from udr_integration.digiregistratuur.client import PROVIDER, SERVICE
from udr_integration.errors.reasons import REASONS
from udr_integration.xroad import InvalidValue, SecurityServer, Subsystem, tls
from udr_integration.xroad.exceptions import Reason
from udr_integration.xroad.identifiers import ServiceId, identifier
from udr_integration.xroad.values import trimmed

_IDENTIFIERS = (
    "instance",
    "member_class",
    "member_code",
    "subsystem_code",
    "provider_member_class",
    "provider_member_code",
    "provider_subsystem_code",
    "service_code",
    "service_version",
)
_PROVIDER_CLASS, _PROVIDER_CODE, _PROVIDER_SUBSYSTEM = PROVIDER
_SERVICE_CODE, _SERVICE_VERSION = SERVICE
# An audit event holds a field's old and new value, and must fit on one line of an archive. These
# limits are validators because `max_length` would make a browser cut a pasted text without warning.
_MAX_PORTAL_ORIGINS = 4_000
_MAX_SERVER_CERTIFICATE = 500_000


class XRoadConfiguration(AuditedModel):
    name = models.CharField(
        _("name"), max_length=100, help_text=_("Your own label, such as the clinic's name.")
    )
    is_active = models.BooleanField(
        _("active"),
        default=True,
        help_text=_(
            "Only an active configuration is used for booking. Several may be active only if "
            "your system has been set up to choose among them."
        ),
    )

    security_server_url = models.CharField(
        _("security server address"),
        max_length=500,
        help_text=_(
            "The address at which your security server receives requests, such as "
            "https://xtee.example/. The server's administrator can tell you this address. Do not "
            "enter the address of the server's admin interface (port 4000)."
        ),
    )
    timeout_seconds = models.PositiveSmallIntegerField(
        _("timeout in seconds"),
        default=15,
        help_text=_(
            "The longest time that a request to the security server may take, from start to finish."
        ),
    )

    instance = models.CharField(
        _("X-Road instance"),
        max_length=255,
        default="ee-dev",
        help_text=_(
            "The first part of your subsystem's ID: ee-dev or ee-test for testing, or EE for "
            "production."
        ),
    )
    member_class = models.CharField(
        _("member class"),
        max_length=255,
        help_text=_("The second part of your subsystem's ID: GOV, COM, NGO or NEE."),
    )
    member_code = models.CharField(
        _("member code"),
        max_length=255,
        help_text=_("The X-Road member's registry code. The third part of your subsystem's ID."),
    )
    subsystem_code = models.CharField(
        _("subsystem code"), max_length=255, help_text=_("The last part of your subsystem's ID.")
    )

    organization_code = models.CharField(
        _("organisation's registry code"),
        max_length=32,
        help_text=_(
            "The clinic's 8-digit code in the business register. If a vendor runs X-Road for you, "
            "enter the clinic's code here, not the vendor's."
        ),
    )
    organization_name = models.CharField(
        _("organisation's name"),
        max_length=255,
        help_text=_(
            "The clinic's name in the business register. This name appears in the banner of the "
            "digiregistratuur portal."
        ),
    )

    server_certificate = models.TextField(
        _("server certificate"),
        blank=True,
        validators=[MaxLengthValidator(_MAX_SERVER_CERTIFICATE)],
        help_text=_(
            "Export the security server's certificate from its admin interface: open Clients, "
            "then your subsystem, then Internal servers. Upload the certificate above, or paste "
            "it here. If you fill in this field, the app trusts only the certificates in this "
            "field."
        ),
    )
    server_name = models.CharField(
        _("server name"),
        max_length=255,
        blank=True,
        help_text=_(
            "You can usually leave this empty. If the server certificate was issued for a "
            "different host name than the one in the security server address, enter the "
            "certificate's host name here."
        ),
    )
    client_certificate_file = models.CharField(
        _("client certificate file"),
        max_length=500,
        blank=True,
        help_text=_(
            "You need a client certificate if your subsystem's connection type in the security "
            "server is HTTPS. Enter the path of the certificate's PEM file on the application "
            "server. Then add the same certificate in the security server, under “Internal "
            "servers”."
        ),
    )
    client_key_file = models.CharField(
        _("client key file"),
        max_length=500,
        blank=True,
        help_text=_(
            "The path of the client certificate's private key. "
            "Leave this empty if the key is in the certificate file."
        ),
    )

    portal_origins = models.TextField(
        _("portal origins"),
        blank=True,
        validators=[MaxLengthValidator(_MAX_PORTAL_ORIGINS)],
        help_text=_(
            "The addresses of the portals that staff may be sent to, one on each line. On ee-dev "
            "and ee-test, leave this empty to allow TEHIK's two test portals. "
            "For production, ask TEHIK for the address."
        ),
    )
    check_codes = models.BooleanField(
        _("check codes"),
        default=True,
        help_text=_(
            "Turn this off only for testing. When it is off, personal and registry codes with a "
            "wrong date, check digit or length are accepted."
        ),
    )

    provider_member_class = models.CharField(
        _("provider's member class"), max_length=255, default=_PROVIDER_CLASS
    )
    provider_member_code = models.CharField(
        _("provider's member code"), max_length=255, default=_PROVIDER_CODE
    )
    provider_subsystem_code = models.CharField(
        _("provider's subsystem code"), max_length=255, default=_PROVIDER_SUBSYSTEM
    )
    service_code = models.CharField(_("service code"), max_length=255, default=_SERVICE_CODE)
    service_version = models.CharField(
        _("service version"), max_length=255, default=_SERVICE_VERSION
    )

    objects: ClassVar[models.Manager["XRoadConfiguration"]] = AuditedQuerySet.as_manager()

    class Meta:
        verbose_name = _("X-Road configuration")
        verbose_name_plural = _("X-Road configurations")
        base_manager_name = "objects"

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self._trim()
        super().save(*args, **kwargs)

    def clean_fields(self, exclude: Collection[str] | None = None) -> None:
        self._trim()
        errors: dict[str, Any] = {}
        try:
            super().clean_fields(exclude)
        except ValidationError as error:
            errors = dict(error.error_dict)
        for problem in _problems(self):
            if problem.field not in (exclude or ()):
                errors.setdefault(problem.field, REASONS[problem.reason])
        if errors:
            raise ValidationError(errors)

    def require_no_secrets(self) -> None:
        for name, value in values_of(self).items():
            if "PRIVATE KEY-----" in str(value):
                raise InvalidValue(name, Reason.PRIVATE_KEY)

    def _trim(self) -> None:
        for name, value in values_of(self).items():
            if isinstance(value, str):
                setattr(self, name, trimmed(value).replace("\r\n", "\n"))
        self.organization_code = "".join(str(self.organization_code).split())


def client_of(row: XRoadConfiguration) -> Client:
    """Build the `Client` that requests login URLs with this configuration's settings.

    Raise `InvalidValue` if a setting is invalid.
    """

    def part(field: str) -> str:
        return identifier(getattr(row, field), field)

    instance = part("instance")
    own = Subsystem(instance, part("member_class"), part("member_code"), part("subsystem_code"))
    provider = Subsystem(
        instance,
        part("provider_member_class"),
        part("provider_member_code"),
        part("provider_subsystem_code"),
    )
    service = ServiceId(provider, part("service_code"), part("service_version"))
    return Client(server_of(row), own, _organization(row), row.portal_origins.splitlines(), service)


def server_of(row: XRoadConfiguration) -> SecurityServer:
    return SecurityServer(
        row.security_server_url,
        timeout=row.timeout_seconds,
        server_certificate=row.server_certificate,
        server_name=row.server_name,
        client_certificate_file=row.client_certificate_file,
        client_key_file=row.client_key_file,
    )


def xroad_client_of(row: XRoadConfiguration) -> str:
    """Return the clinic's X-Road subsystem ID as the audit log stores it.

    The format is `instance/member_class/member_code/subsystem_code`. The ID is not validated.
    """
    return f"{row.instance}/{row.member_class}/{row.member_code}/{row.subsystem_code}"


def label_of(field: str) -> str:
    labels = {each.name: each.verbose_name for each in XRoadConfiguration._meta.fields}
    # A certificate that was made in the admin has no field, but errors can still name it.
    labels["client_certificate"] = _("client certificate")
    return str(capfirst(labels.get(field, field)))


def _organization(row: XRoadConfiguration) -> Organization:
    return Organization(row.organization_code, row.organization_name, check_code=row.check_codes)


def _problems(row: XRoadConfiguration) -> list[InvalidValue]:
    """Return an error for each invalid setting, so that the form can show all errors at once."""
    problems = []

    @contextmanager
    def collecting() -> Iterator[None]:
        try:
            yield
        except InvalidValue as problem:
            problems.append(problem)

    with collecting():
        row.require_no_secrets()
    for field in _IDENTIFIERS:
        with collecting():
            identifier(getattr(row, field), field)
    with collecting():
        _organization(row)
    with collecting():
        portal.trusted_origins(row.portal_origins.splitlines(), row.instance)
    with collecting():
        tls.context(server_of(row))
    with collecting():
        client_of(row)
    return problems
