"""Builds the XML body of a request, and reads the login URL from the reply.

The SOAP library zeep only builds the request. It does not send the request, because it would log
complete messages. It does not parse the reply either, because an unknown element would make it
raise an exception that quotes the whole reply, including the secret login token.
"""

import copy
from functools import cache
from pathlib import Path
from typing import Any

import zeep
from lxml import etree

from udr_integration.xroad.exceptions import UdrError
from udr_integration.xroad.soap import texts_at

from . import codes
from .people import Organization, Patient, Referral, Representer

WSDL = Path(__file__).with_name("legacyLoginPais.wsdl")
_NAMESPACE = "http://dr.x-road.eu"


def request(
    organization: Organization, staff: Representer, patient: Patient, referral: Referral | None
) -> etree._Element:
    login = {
        "representer": {
            "code": staff.code,
            "codeSystem": codes.code_system(staff.code),
            "firstName": staff.first_name,
            "lastName": staff.last_name,
            "organizationCode": organization.code,
            "organizationName": organization.name,
        },
        "represented": {
            "personalCode": patient.personal_code,
            "firstName": patient.first_name,
            "lastName": patient.last_name,
        },
    }
    if referral:
        login["paisSession"] = {"dskCode": referral.code, "dskOid": referral.oid}
    holder = etree.Element("holder", nsmap={"dr": _NAMESPACE})
    _request_element().render(holder, {"legacyLoginPais": {"request": login}})
    return holder[0]


def login_url(body: etree._Element, patient: Patient) -> str:
    """Return the reply's login URL. Raise `UdrError` if the reply is about another patient."""
    echoed = texts_at(body, ".//{*}represented/{*}personalCode")
    if any(codes.compact(code) != patient.personal_code for code in echoed):
        raise UdrError("reply_mismatch", "patient")
    urls = texts_at(body, f"{{{_NAMESPACE}}}legacyLoginPaisResponse/{{*}}response/{{*}}url")
    if len(urls) != 1:
        raise UdrError("no_login_url", f"{len(urls)} addresses in the reply")
    return urls.pop()


def expected_reply(url: str, echoed: etree._Element | None = None) -> etree._Element:
    """Build a sample reply that contains `url`, in the format that TEHIK describes.

    If a request is passed as `echoed`, the reply also contains a copy of that request.
    """
    reply = etree.Element(f"{{{_NAMESPACE}}}legacyLoginPaisResponse", nsmap={"dr": _NAMESPACE})
    if echoed is not None:
        etree.SubElement(reply, "request").extend(copy.deepcopy(list(echoed)))
    response = etree.SubElement(reply, "response")
    etree.SubElement(response, "url").text = url
    return reply


@cache
def _request_element() -> Any:
    new_client: Any = zeep.Client  # zeep has no type annotations.
    return new_client(str(WSDL)).get_element(f"{{{_NAMESPACE}}}legacyLoginPaisRequest")
