"""Export attempts."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _

from ...audit import archive_file
from ...audit.actors import Actor
from ...audit.exceptions import name_taken
from ...audit.export import FORMATS, export
from ...audit.selection import Selection, patient_code
from ...errors.reasons import REASONS
from ...xroad import InvalidValue
from ..base import UdrCommand, day, progress


class Command(UdrCommand):
    help = "Export login attempts, oldest first. The export is itself recorded."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--format", choices=FORMATS, help="by default as FILE ends, or csv")
        parser.add_argument("--patient", metavar="CODE", help="a personal code")
        parser.add_argument("--since", metavar="DATE", help="the first day")
        parser.add_argument("--until", metavar="DATE", help="the last day")
        parser.add_argument("--output", metavar="FILE", help="by default, standard output")

    def handle(self, *_args: Any, output: str | None, **options: Any) -> None:
        format = options["format"] or _format_of(output or "")
        selection = _selection(options["patient"], options["since"], options["until"])
        if output and Path(output).is_file() and archive_file.is_archive(Path(output)):
            raise name_taken(output)
        is_binary_safe = output or (hasattr(self.stdout, "buffer") and not self.stdout.isatty())
        if format == "xlsx" and not is_binary_safe:
            raise CommandError(_("An Excel file needs --output FILE."))
        self._write(export(Actor.system(), selection, format, progress), output)

    def _write(self, chunks: Iterator[bytes], output: str | None) -> None:
        if output:
            with open(output, "wb", opener=archive_file.owner_only) as file:
                file.writelines(chunks)
        elif hasattr(self.stdout, "buffer"):
            self.stdout.buffer.writelines(chunks)
            self.stdout.buffer.flush()
        else:
            for text in codecs.iterdecode(chunks, "utf-8"):
                self.stdout.write(text, ending="")


def _format_of(path: str) -> str:
    by_ending = {f".{each.extension}": name for name, each in FORMATS.items()}
    return by_ending.get(Path(path).suffix.lower(), "csv")


def _selection(patient: str | None, since: str | None, until: str | None) -> Selection:
    try:  # An empty value, as from an unset shell variable, must not export everyone.
        code = "" if patient is None else patient_code(patient)
    except InvalidValue as error:
        text = _("--patient needs a personal code.")
        raise CommandError(f"{text} {REASONS[error.reason]}") from None
    first, last = (None if text is None else day(text) for text in (since, until))
    if first and last and first > last:
        raise CommandError(_("The period ends before it starts."))
    return Selection(first, last, term=code, field="patient" if code else "")
