"""Sends an export as a streamed download, under WSGI and ASGI alike."""

from collections.abc import AsyncIterator, Iterator
from itertools import chain

from asgiref.sync import sync_to_async
from django.core.exceptions import BadRequest, PermissionDenied
from django.core.handlers.asgi import ASGIRequest
from django.http import StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect

from udr_integration.audit.dates import today
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.export import FORMATS, export
from udr_integration.audit.review.coverage import no_organization_text
from udr_integration.audit.review.event_text import Labels
from udr_integration.audit.review.selection import Selection

from . import privacy
from .base import AdminContext


def download(
    context: AdminContext, selection: Selection, event_labels: Labels | None = None
) -> HttpResponseBase:
    request = context.request
    if request.method != "POST":
        # If the session had ended, the sign-in page sends the browser back here with a GET.
        url = context.url("auditevent_changelist" if event_labels else "loginrequest_changelist")
        return redirect(f"{url}?{request.GET.urlencode()}" if request.GET else url)
    if not context.may_export:
        raise PermissionDenied
    if context.scope.is_empty:
        raise AuditProblem(no_organization_text())
    format_name = context.posted.get("format", "")
    if format_name not in FORMATS:
        raise BadRequest("Unknown export format")
    export_format = FORMATS[format_name]
    made = export(context.actor, selection, format_name, event_labels=event_labels)
    first = next(made.chunks)  # If this fails, the reader can still get an error page.
    chunks = chain([first], privacy.hiding_data(made.chunks))
    # Under ASGI, Django would read a plain iterator into memory before sending any of it.
    content = _asynchronous(chunks) if isinstance(request, ASGIRequest) else chunks

    name = f"udr-events-{today()}" if event_labels else f"udr-audit-{today()}"
    if made.archives_notice:
        name += "-without-archives"
    if made.findings_notice:
        name += "-log-has-findings"
    headers = {"Content-Disposition": f'attachment; filename="{name}.{export_format.extension}"'}
    return StreamingHttpResponse(content, content_type=export_format.content_type, headers=headers)


async def _asynchronous(chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
    next_chunk = sync_to_async(lambda: next(chunks, None))
    while (chunk := await next_chunk()) is not None:
        yield chunk
