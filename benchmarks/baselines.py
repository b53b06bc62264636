"""Sends the app's token request with a plain zeep client, as a baseline for the benchmarks."""

import copy
from typing import Any
from uuid import uuid4

import zeep
from lxml import etree

from udr_integration.digiregistratuur import Organization, Patient, Referral, Representer, body
from udr_integration.digiregistratuur.client import PROVIDER, SERVICE
from udr_integration.digiregistratuur.codes import PERSONAL_CODE_OID
from udr_integration.xroad import Service, Subsystem
from udr_integration.xroad.soap import Header, envelope

from .certificates import Certificates

SUBSYSTEM = Subsystem("ee-dev", "COM", "10000001", "benchmark")
ORGANIZATION = Organization("10000001", "Kase Perearstid OÜ")
STAFF = ("28001010008", "Tiina", "Tamm")
PATIENT = ("60001019906", "Mary Änn", "O’Connež-Šuslik")
REFERRAL = ("SK-1", "2.999.1")
_STAFF = Representer(*STAFF)
_PATIENT = Patient(*PATIENT)
_REFERRAL = Referral(*REFERRAL)
MESSAGE = envelope(
    Header(SUBSYSTEM, Service(Subsystem("ee-dev", *PROVIDER), *SERVICE), str(uuid4()), "EE1"),
    body.request(ORGANIZATION, _STAFF, _PATIENT, _REFERRAL),
)
# The headers are built once, so that building them does not count in zeep's time.
_HEADERS = list(etree.fromstring(MESSAGE).iterfind("{*}Header/*"))
_REQUEST = {
    "representer": {
        "code": _STAFF.code,
        "codeSystem": PERSONAL_CODE_OID,
        "firstName": _STAFF.first_name,
        "lastName": _STAFF.last_name,
        "organizationCode": ORGANIZATION.code,
        "organizationName": ORGANIZATION.name,
    },
    "represented": {
        "personalCode": _PATIENT.personal_code,
        "firstName": _PATIENT.first_name,
        "lastName": _PATIENT.last_name,
    },
    "paisSession": {"dskCode": _REFERRAL.code, "dskOid": _REFERRAL.oid},
}


class PlainZeep:
    """A zeep client with default settings. It keeps its connection open between calls."""

    def __init__(self, url: str, certificates: Certificates | None = None) -> None:
        new_client: Any = zeep.Client
        self._client = new_client(str(body.WSDL))
        if certificates:
            session = self._client.transport.session
            session.trust_env = False  # Otherwise REQUESTS_CA_BUNDLE would override `verify`.
            session.verify = str(certificates.server)
            session.cert = str(certificates.client)
        self._service = self._client.create_service("{http://dr.x-road.eu}PortalBinding", url)

    def call(self) -> None:
        headers = copy.deepcopy(_HEADERS)
        reply = self._service.legacyLoginPais({"request": _REQUEST}, _soapheaders=headers)
        assert "token=" in reply.response.url

    def reconnect_and_call(self) -> None:
        """Send the request over a new connection.

        This simulates a call made after the server has closed zeep's idle connection.
        """
        self._client.transport.session.close()
        self.call()
