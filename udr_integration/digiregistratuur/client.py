"""The client that asks for a login URL."""

from collections.abc import Sequence
from dataclasses import dataclass
from uuid import uuid4

from udr_integration.xroad import (
    InvalidValue,
    SecurityServer,
    Subsystem,
    UdrError,
    replies,
    soap,
    transport,
)
from udr_integration.xroad.identifiers import ServiceId
from udr_integration.xroad.tracebacks import hides_variables
from udr_integration.xroad.values import set_fields

from . import body, codes, portal
from .codes import CodeReason
from .filters import Filters
from .people import Organization, Patient, Referral, Representer

PROVIDER = ("GOV", "70009770", "tis-registratuuriportaal")
SERVICE = ("legacyLoginPais", "v1")


@dataclass(frozen=True)
class Client:
    """Asks TEHIK's service for login URLs in one clinic's name.

    The client keeps no connection open, so threads can share it. The client writes no audit record.
    To have each call recorded, use `booking` or the template tags instead.
    """

    server: SecurityServer
    subsystem: Subsystem
    organization: Organization
    portal_origins: Sequence[str] = ()
    service: ServiceId | None = None

    def __post_init__(self) -> None:
        origins = portal.trusted_origins(self.portal_origins, self.subsystem.instance)
        set_fields(self, portal_origins=origins)
        self._require_checked_codes(self.organization)

    @property
    def called_service(self) -> ServiceId:
        if self.service:
            return self.service
        provider = Subsystem(self.subsystem.instance, *PROVIDER)
        return ServiceId(provider, *SERVICE)

    @hides_variables
    def login_url(
        self,
        representer: Representer,
        patient: Patient,
        *,
        referral: Referral | None = None,
        filters: Filters | None = None,
        message_id: str | None = None,
    ) -> str:
        """Request a login URL from the service and return it. The request is never retried.

        Raise `UdrError` if the request fails. The URL is a secret, so never log it.
        """
        self._require_checked_codes(representer, patient)
        if referral and filters:
            raise InvalidValue("filter.service_code", CodeReason.SEARCH_ONLY)
        try:
            url = self._ask(representer, patient, referral, message_id or str(uuid4()))
        except UdrError as error:
            # This is an expected failure and not a bug, so the caller does not need the traceback.
            raise error.with_traceback(None) from None
        return url if filters is None else filters.appended_to(url)

    def _ask(
        self, staff: Representer, patient: Patient, referral: Referral | None, message_id: str
    ) -> str:
        is_personal = codes.code_system(staff.code) == codes.PERSONAL_CODE_OID
        user_id = f"EE{staff.code}" if is_personal else ""
        header = soap.Header(self.subsystem, self.called_service, message_id, user_id)
        sent = soap.envelope(header, body.request(self.organization, staff, patient, referral))
        reply = replies.read(transport.post(self.server, sent), message_id, sent)
        return portal.trusted_url(body.login_url(reply, patient), self.portal_origins)

    def _require_checked_codes(self, *parties: Organization | Representer | Patient) -> None:
        is_production = self.subsystem.instance.upper() == "EE"
        if is_production and not all(party.check_code for party in parties):
            raise InvalidValue("check_codes", CodeReason.TEST_ONLY)
