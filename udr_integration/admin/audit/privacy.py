"""Keeps what an auditor searches for out of the host's error reports and traces."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.exceptions import BadRequest, PermissionDenied, SuspiciousOperation
from django.http import HttpRequest, QueryDict

from udr_integration.audit.exceptions import AuditProblem
from udr_integration.errors.catching import type_and_place
from udr_integration.xroad.tracebacks import clear_variables

_MASK = "********"
# Django turns the first three into responses, and none of the four quotes a search term.
_HARMLESS = (PermissionDenied, BadRequest, SuspiciousOperation, AuditProblem)


def take_posted(request: HttpRequest) -> QueryDict:
    """Return the posted fields, and mask their values in the request, which error reporters read.

    `sensitive_post_parameters` is not enough, because Sentry 2 and Elastic APM ignore it.
    """
    posted = request.POST
    masked = posted.copy()
    for name in posted.keys() - {"csrfmiddlewaretoken"}:
        masked[name] = _MASK
    request.POST = masked  # type: ignore[assignment]
    return posted


@contextmanager
def hiding_exception_texts() -> Iterator[None]:
    """Replace an unexpected exception with its type and place, as its text may quote the term."""
    try:
        yield
    except Exception as error:
        if isinstance(error, _HARMLESS) or settings.DEBUG:
            raise
        raise RuntimeError(type_and_place(error)).with_traceback(error.__traceback__) from None


def hiding_data(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Hide exception texts and local variables in a download, which outlasts its view."""
    try:
        with hiding_exception_texts():
            yield from chunks
    except BaseException as error:
        clear_variables(error)
        raise
