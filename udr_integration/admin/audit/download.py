"""An export as a streamed download, under WSGI and ASGI alike."""

from collections.abc import AsyncIterator, Iterator
from itertools import chain

from asgiref.sync import sync_to_async
from django.core.exceptions import BadRequest, PermissionDenied
from django.core.handlers.asgi import ASGIRequest
from django.http import StreamingHttpResponse

from udr_integration.audit.dates import today
from udr_integration.audit.export import FORMATS, export
from udr_integration.audit.review.event_text import Labels
from udr_integration.audit.review.selection import Selection

from . import privacy
from .base import AdminContext


def download(
    context: AdminContext, selection: Selection, event_labels: Labels | None = None
) -> StreamingHttpResponse:
    request = context.request
    if request.method != "POST" or not context.may_export:
        raise PermissionDenied
    format_name = context.posted.get("format", "")
    if format_name not in FORMATS:
        raise BadRequest("Unknown export format")
    export_format = FORMATS[format_name]
    made = export(context.actor, selection, format_name, event_labels=event_labels)
    first = next(made.chunks)  # An early failure is a page, not a file.
    chunks = chain([first], privacy.hiding_data(made.chunks))
    # Under ASGI, Django would read a plain iterator into memory before sending any of it.
    content = _asynchronous(chunks) if isinstance(request, ASGIRequest) else chunks

    name = f"udr-events-{today()}" if event_labels else f"udr-audit-{today()}"
    if made.notice:
        name += "-without-archives"
    headers = {"Content-Disposition": f'attachment; filename="{name}.{export_format.extension}"'}
    return StreamingHttpResponse(content, content_type=export_format.content_type, headers=headers)


async def _asynchronous(chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
    next_chunk = sync_to_async(lambda: next(chunks, None))
    while (chunk := await next_chunk()) is not None:
        yield chunk
