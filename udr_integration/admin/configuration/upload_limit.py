"""Taking in a small upload without touching the disk."""

import io
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

from django.core.files.uploadedfile import InMemoryUploadedFile
from django.core.files.uploadhandler import FileUploadHandler
from django.http import HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt

from udr_integration.web.clicks import csrf_rejection

View = Callable[..., HttpResponse]


def keeping_at_most(limit: int, admin_view: View) -> View:
    """The view gets the first `limit + 1` bytes of the files: enough to tell that it is over."""

    @csrf_exempt  # The middleware would read the upload first, so it is asked below instead.
    @wraps(admin_view)
    def view(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        with suppress(AttributeError):  # A host's middleware has read it already.
            request.upload_handlers = [_FirstBytes(limit + 1)]
        return csrf_rejection(request) or admin_view(request, *args, **kwargs)

    return view


class _FirstBytes(FileUploadHandler):
    def __init__(self, room: int) -> None:
        super().__init__()
        self._room = room
        self._file = io.BytesIO()

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        kept = raw_data[: self._room]
        self._file.write(kept)
        self._room -= len(kept)

    def file_complete(self, file_size: int) -> InMemoryUploadedFile:
        file = self._file
        self._file = io.BytesIO()
        file.seek(0)
        return InMemoryUploadedFile(
            file, self.field_name, self.file_name, content_type=None, size=file_size, charset=None
        )
