"""The step of the connection check that compares the app's messages with the service's WSDL.

This step can give a warning, but it never fails.
"""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.digiregistratuur import wsdl_comparison
from udr_integration.xroad import UdrError
from udr_integration.xroad.exceptions import ReplyTooLarge
from udr_integration.xroad.metaservices import MAX_WSDL_BYTES, get_wsdl
from udr_integration.xroad.wsdl.problems import Kind, Problem

from .results import Status, StepResult, facts_of, quoted
from .steps import CheckedConnection

_SANDBOX_MARK = b'name="UdrIntegrationSandbox"'
_MAX_PROBLEMS_SHOWN = 5
_SENTENCES = {
    Kind.OTHER_ELEMENT_EXPECTED: gettext_lazy(
        "The app's message has %(element)s where the WSDL expects %(detail)s."
    ),
    Kind.NO_ELEMENT_EXPECTED: gettext_lazy(
        "The app's message has an extra element, %(element)s, that the WSDL does not allow in that "
        "position."
    ),
    Kind.CHILD_MISSING: gettext_lazy(
        "The app's message is missing %(detail)s, which the WSDL expects at the end of the "
        "element %(element)s."
    ),
    Kind.WRONG_CONTENT: gettext_lazy(
        "The element %(element)s in the app's sample message does not fit the WSDL (%(detail)s)."
    ),
    Kind.NOT_A_WSDL: gettext_lazy(
        "The app's messages could not be compared with the WSDL, because the file is not "
        "well-formed XML or is not a WSDL 1.1 document."
    ),
    Kind.HAS_DOCTYPE: gettext_lazy(
        "The app's messages could not be compared with the WSDL, because the WSDL has a "
        "DOCTYPE declaration, which the app does not accept."
    ),
    Kind.NO_OPERATION: gettext_lazy(
        "The app's messages could not be compared with the WSDL, because the WSDL describes no "
        "operation named %(detail)s."
    ),
    Kind.NOT_DOCUMENT_STYLE: gettext_lazy(
        "The app's messages could not be compared with the WSDL, because the WSDL does not "
        "describe the service in SOAP's document/literal style."
    ),
    Kind.NOT_DEFINED: gettext_lazy(
        "One of the app's sample messages could not be compared with the WSDL, because the "
        "WSDL does not define %(detail)s. The definition may be in a file that the WSDL "
        "imports, but the app does not fetch imported files."
    ),
    Kind.INVALID_SCHEMA: gettext_lazy(
        "One of the app's sample messages could not be compared with the WSDL, because the "
        "WSDL's schema for that message is not valid (%(detail)s)."
    ),
    Kind.TOO_COSTLY: gettext_lazy(
        "Comparing the app's messages with the WSDL took too much time or memory, so the "
        "comparison was stopped."
    ),
    Kind.PROCESS_FAILED: gettext_lazy(
        "The app's messages could not be compared with the WSDL, because the Python process "
        "that runs the comparison failed (%(detail)s)."
    ),
}


def check_wsdl(checked: CheckedConnection) -> StepResult:
    client = checked.client
    try:
        wsdl = get_wsdl(client.server, client.subsystem, client.called_service)
    except UdrError as error:
        return StepResult(Status.WARNING, why_no_wsdl(error))

    problems = wsdl_comparison.problems(client, wsdl)
    if problems:
        sentences = [_sentence(problem) for problem in problems[:_MAX_PROBLEMS_SHOWN]]
        advice = _(
            "Booking may still work. Download the WSDL, and send the file and this warning to the "
            "system's developer."
        )
        return StepResult(Status.WARNING, " ".join([*sentences, advice]), has_wsdl=True)

    if _SANDBOX_MARK in wsdl.content:
        text = _(
            "The app's sample messages fit the sandbox's own WSDL. That WSDL is not TEHIK's, so "
            "this confirms nothing about the real service."
        )
    else:
        text = _(
            "The app's sample messages fit the WSDL, which is the service's own description of "
            "its messages."
        )
    return StepResult(Status.PASS, text, has_wsdl=True)


def why_no_wsdl(error: UdrError) -> str:
    if isinstance(error, ReplyTooLarge) and error.max_bytes >= MAX_WSDL_BYTES:
        return _("The WSDL is over 8 MiB, so it was not read.")
    text = _(
        "The security server did not return the service's WSDL (%(cause)s). Booking can work "
        "without the WSDL."
    )
    return text % {"cause": facts_of(error)}


def _sentence(problem: Problem) -> str:
    values = {"element": quoted(problem.element), "detail": quoted(problem.detail)}
    return str(_SENTENCES[problem.kind]) % values
