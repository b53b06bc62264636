"""Receives the archives that an auditor uploads for an extract.

Django's own upload handler has two drawbacks: a full disk causes a server error, and temporary
files stay on disk if the process is killed. This handler reports a full disk as a form error. It
also uses unnamed temporary files, which the operating system removes even if the process is killed.
"""

from contextlib import AbstractContextManager, nullcontext, suppress
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler

MAX_BYTES = 100 * 2**20


class FailedUpload(UploadedFile):  # type: ignore[type-arg]
    """A file that could not be stored. `cause` is the operating system's message."""

    cause = ""

    def close(self) -> None:
        """Do nothing, since there is no file to close."""


class ArchiveUploadHandler(FileUploadHandler):
    def __init__(self) -> None:
        super().__init__()
        self._received = 0

    def new_file(self, *args: Any, **kwargs: Any) -> None:
        super().new_file(*args, **kwargs)
        self._failure = ""
        self._file = SpooledTemporaryFile(  # noqa: SIM115 (Django closes it after the response.)
            settings.FILE_UPLOAD_MAX_MEMORY_SIZE or 1, dir=settings.FILE_UPLOAD_TEMP_DIR
        )

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        self._received += len(raw_data)
        # The form refuses an upload that is over the limit, so the rest need not be stored.
        if self._failure or self._received > MAX_BYTES:
            return
        try:
            self._file.write(raw_data)
            self._file.flush()
        except OSError as error:
            self._failure = error.strerror or type(error).__name__
            with suppress(OSError):
                self._file.close()

    def file_complete(self, file_size: int) -> "UploadedFile[bytes]":
        if not self._failure:
            return UploadedFile(self._file, self.file_name, size=file_size)
        failed = FailedUpload(name=self.file_name, size=file_size)
        failed.cause = self._failure
        return failed


class UploadedArchive:
    """Wraps an uploaded file so that, like a `Path`, it can be opened more than once."""

    def __init__(self, file: "UploadedFile[bytes]") -> None:
        self._file = file

    def __str__(self) -> str:
        return str(self._file.name)

    def open(self, _mode: str) -> AbstractContextManager[IO[bytes]]:
        self._file.seek(0)
        return nullcontext(self._file)
