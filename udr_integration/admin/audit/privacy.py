"""Keeps an auditor's search terms out of the host's error reports and traces."""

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
    """Return the posted fields, and replace their values in `request.POST` with asterisks.

    Error reporters read `request.POST`. Django's `sensitive_post_parameters` is not enough, because
    Sentry 2 and Elastic APM ignore it.
    """
    posted = request.POST
    masked = posted.copy()
    for name in posted.keys() - {"csrfmiddlewaretoken"}:
        masked[name] = _MASK
    request.POST = masked  # type: ignore[assignment]
    return posted


@contextmanager
def hiding_exception_texts() -> Iterator[None]:
    """Replace an unexpected exception with a `RuntimeError` that omits the original message.

    The original message may quote the auditor's search term. The new message gives only the
    exception's type and where it was raised.
    """
    try:
        yield
    except Exception as error:
        if isinstance(error, _HARMLESS) or settings.DEBUG:
            raise
        raise RuntimeError(type_and_place(error)).with_traceback(error.__traceback__) from None


def hiding_data(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield a download's chunks, and hide the message and local variables of any exception.

    An exception could reveal a search term in an error report. The view's own protection does not
    cover a download, because the download is streamed after the view has returned.
    """
    try:
        with hiding_exception_texts():
            yield from chunks
    except BaseException as error:
        clear_variables(error)
        raise
