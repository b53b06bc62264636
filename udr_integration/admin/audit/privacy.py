"""Keeping what an auditor searches for out of the host's error reports and traces."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.exceptions import BadRequest, PermissionDenied, SuspiciousOperation
from django.http import HttpRequest, QueryDict

from udr_integration.audit.exceptions import AuditProblem
from udr_integration.errors.catching import type_and_place
from udr_integration.xroad.tracebacks import clear_variables

_MASK = "********"
# Django makes an answer of the first three, and the texts of all four are our own.
_HARMLESS = (PermissionDenied, BadRequest, SuspiciousOperation, AuditProblem)


def take_posted(request: HttpRequest) -> QueryDict:
    """The posted fields. The request, which is where reporters read them, keeps only their names.

    `sensitive_post_parameters` would not do: Sentry 2 and Elastic APM ignore it.
    """
    posted = request.POST
    masked = posted.copy()
    for name in posted.keys() - {"csrfmiddlewaretoken"}:
        masked[name] = _MASK
    request.POST = masked  # type: ignore[assignment]
    return posted


@contextmanager
def hiding_exception_texts() -> Iterator[None]:
    """Pass on only the type and place of an unexpected exception: its text may quote the term."""
    try:
        yield
    except Exception as error:
        if isinstance(error, _HARMLESS) or settings.DEBUG:
            raise
        raise RuntimeError(type_and_place(error)).with_traceback(error.__traceback__) from None


def hiding_data(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The same care for a download, which goes on after its view has returned."""
    try:
        with hiding_exception_texts():
            yield from chunks
    except BaseException as error:
        clear_variables(error)
        raise
