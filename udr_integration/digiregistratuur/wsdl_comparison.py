"""Compares sample messages with the provider's WSDL. The samples are never sent."""

from lxml import etree

from udr_integration.xroad.mime import Part
from udr_integration.xroad.wsdl import subprocess_runner
from udr_integration.xroad.wsdl.problems import Kind, Problem, Sample

from . import body
from .client import Client
from .people import Organization, Patient, Referral, Representer

# These are published test people, so that a pattern for personal codes accepts them.
_STAFF = Representer("38001085718", "Jaak-Kristjan", "Jõeorg")
_PATIENT = Patient("60001019906", "Mary Änn", "O’Connež-Šuslik")
_REFERRAL = Referral("1234567890", "2.999.1")
_URL = "https://portal.invalid/externaltokenlogin?token=0"
_ECHO = "legacyLoginPaisResponse/request"


def problems(client: Client, wsdl: Part) -> list[Problem]:
    """Compare sample messages with the WSDL, and return the problems without duplicates.

    The samples are a request for a service search, a request for a referral, and a reply.
    """
    results = subprocess_runner.compare(
        wsdl.content, wsdl.charset, client.called_service.code, samples(client.organization)
    )
    in_search, in_referral, in_reply, in_reply_without_echo = results
    # The app reads a reply whether or not it echoes the request, so either form may fit.
    if not in_reply_without_echo or any(_refuses_echo(problem) for problem in in_reply):
        in_reply = in_reply_without_echo
    return _without_repeats([*in_search, *in_referral, *in_reply])


def samples(organization: Organization) -> list[Sample]:
    """Return the sample messages. The sample requests are built by the same code as real ones."""
    search = body.request(organization, _STAFF, _PATIENT, None)
    referral = body.request(organization, _STAFF, _PATIENT, _REFERRAL)
    return [
        Sample("input", _xml(search)),
        Sample("input", _xml(referral)),
        Sample("output", _xml(body.expected_reply(_URL, echoed=referral))),
        Sample("output", _xml(body.expected_reply(_URL))),
    ]


def _xml(element: etree._Element) -> str:
    return etree.tostring(element, encoding="unicode")


def _refuses_echo(problem: Problem) -> bool:
    return problem.element == _ECHO and problem.kind is Kind.OTHER_ELEMENT_EXPECTED


def _without_repeats(found: list[Problem]) -> list[Problem]:
    """Remove duplicate problems.

    The sample reply contains a copy of the request. A problem in the request is therefore found
    twice, with a different element path each time.
    """
    first_of_each: dict[tuple[Kind, str, str], Problem] = {}
    for problem in found:
        within_request = problem.element.split("/legacyLoginPais/")[-1]
        first_of_each.setdefault((problem.kind, problem.detail, within_request), problem)
    return list(first_of_each.values())
