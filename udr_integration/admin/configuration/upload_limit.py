"""Keeps a small upload in memory, so that Django never writes it to a temporary file."""

import io

from django.core.files.uploadedfile import InMemoryUploadedFile
from django.core.files.uploadhandler import FileUploadHandler

from udr_integration.admin.upload_handlers import View, with_upload_handler


def keeping_at_most(limit: int, admin_view: View) -> View:
    """Wrap the view so that only the first `limit + 1` bytes of a request's uploads are kept.

    One byte more than the limit is kept, so that the view can detect an upload that is too large.
    """
    return with_upload_handler(lambda: _FirstBytes(limit + 1), admin_view)


class _FirstBytes(FileUploadHandler):
    """An upload handler that keeps the first `room` bytes in memory and discards the rest."""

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
