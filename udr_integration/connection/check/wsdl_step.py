"""The check's step that compares the app's messages with the WSDL. It can warn, but never fails."""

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
        "The app's message has %(element)s where the WSDL expects no more elements."
    ),
    Kind.CHILD_MISSING: gettext_lazy(
        "At the end of %(element)s the WSDL expects %(detail)s, which is missing from the "
        "app's message."
    ),
    Kind.WRONG_CONTENT: gettext_lazy(
        "The element %(element)s in the app's sample message does not fit the WSDL (%(detail)s)."
    ),
    Kind.NOT_A_WSDL: gettext_lazy(
        "The WSDL could not be compared: it is not well-formed XML, or not a WSDL 1.1 document."
    ),
    Kind.HAS_DOCTYPE: gettext_lazy(
        "The WSDL could not be compared: it has a DOCTYPE, which the app does not accept."
    ),
    Kind.NO_OPERATION: gettext_lazy(
        "The WSDL could not be compared: it describes no operation named %(detail)s."
    ),
    Kind.NOT_DOCUMENT_STYLE: gettext_lazy(
        "The WSDL could not be compared: it does not describe the service's request and reply as "
        "document/literal elements."
    ),
    Kind.NOT_DEFINED: gettext_lazy(
        "A message could not be compared: it needs %(detail)s, which the WSDL does not "
        "define. The app does not fetch the files that a WSDL imports."
    ),
    Kind.INVALID_SCHEMA: gettext_lazy(
        "A message could not be compared: its schema in the WSDL is not valid (%(detail)s)."
    ),
    Kind.TOO_COSTLY: gettext_lazy(
        "The WSDL could not be compared within the time and memory that the app allows."
    ),
    Kind.PROCESS_FAILED: gettext_lazy(
        "The WSDL could not be compared, because the Python process for the comparison failed "
        "(%(detail)s)."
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
            "Booking may still work. Download the WSDL, and send it with this text to the "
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
    text = _("The security server gave no WSDL (%(cause)s). The service can work without one.")
    return text % {"cause": facts_of(error)}


def _sentence(problem: Problem) -> str:
    values = {"element": quoted(problem.element), "detail": quoted(problem.detail)}
    return str(_SENTENCES[problem.kind]) % values
