"""The command that exports the audit log's login attempts or events.

The command can also write a printable extract of one patient's attempts.
"""

import codecs
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _

from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.exceptions import name_taken
from udr_integration.audit.export import FORMATS, export
from udr_integration.audit.export.archive_reader import ArchiveReader
from udr_integration.audit.export.extract import make_extract
from udr_integration.audit.export.work_folders import work_folder
from udr_integration.audit.integrity import archive_file, archive_index
from udr_integration.audit.review import search_terms
from udr_integration.audit.review.coverage import Coverage
from udr_integration.audit.review.scope import Scope
from udr_integration.audit.review.selection import AuditFilter, Selection
from udr_integration.booking.attempt_history import add_service_names
from udr_integration.digiregistratuur import codes
from udr_integration.errors.reasons import REASONS
from udr_integration.management.base import UdrCommand, day, paths, progress
from udr_integration.models.configuration import XRoadConfiguration, label_of
from udr_integration.xroad import InvalidValue

_EXTRACT = "extract"


class Command(UdrCommand):
    help = (
        "Export login attempts or audit events, oldest first, or make a patient's printable "
        "extract. The export is itself recorded in the log."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--format",
            choices=[*FORMATS, _EXTRACT],
            help="the default follows the ending of --output, or else is csv; "
            "extract writes HTML and needs --patient",
        )
        parser.add_argument("--patient", metavar="CODE", help="export only this patient's attempts")
        parser.add_argument(
            "--organization", metavar="CODE", help="export only this registry code's records"
        )
        parser.add_argument("--since", metavar="DATE", help="the first day to include")
        parser.add_argument("--until", metavar="DATE", help="the last day to include")
        parser.add_argument(
            "--archive",
            metavar="FILE",
            action="append",
            help="read this archive too; repeat for each archive",
        )
        parser.add_argument(
            "--events", action="store_true", help="export events instead of attempts"
        )
        parser.add_argument(
            "--output", metavar="FILE", help="write to this file instead of standard output"
        )

    def handle(self, *_args: Any, output: str | None, patient: str | None, **options: Any) -> None:
        format_name = options["format"] or _format_of(output or "", patient)
        self._require_usable(output, format_name)
        if options["events"] and patient is not None:
            raise CommandError(
                _(
                    "--patient cannot be used with --events, because only attempts can be filtered "
                    "by patient. Remove one of the two options."
                )
            )
        if format_name == _EXTRACT and patient is None:
            raise CommandError(_("An extract is for one patient. Add --patient CODE."))
        audit_filter = _filter(patient, options["since"], options["until"])
        selection = Selection(self._scope(options["organization"]), audit_filter)
        archived = ArchiveReader(paths(options["archive"]), audit_filter.term, progress)
        # An empty value, as from an unset variable, must not mean every patient.
        if patient is not None:
            _require_patient(audit_filter.term, archived)
        if format_name == _EXTRACT:
            self._write_extract(selection, archived, output)
            return
        labels = label_of if options["events"] else None
        made = export(
            Actor.system(),
            selection,
            format_name,
            event_labels=labels,
            archived=archived,
            progress=progress,
        )
        self._write(made.chunks, output)
        self._warn(made.archives_notice, made.findings_notice)

    def _write_extract(
        self, selection: Selection, archived: ArchiveReader, output: str | None
    ) -> None:
        coverage = Coverage(selection, XRoadConfiguration.objects.all())
        extract = make_extract(Actor.system(), coverage, archived)
        add_service_names(extract.attempts)
        self._write([extract.as_file()], output)
        self._warn(archive_index.notice(extract.left_out), extract.findings_notice)

    def _warn(self, of_archives: str, of_findings: str) -> None:
        advice = (
            _("To include the archived records, add --archive FILE for each archive.")
            if of_archives
            else ""
        )
        if warning := f"{of_findings} {of_archives} {advice}".strip():
            self.stderr.write(warning)

    def _require_usable(self, output: str | None, format_name: str) -> None:
        if output and Path(output).is_file() and archive_file.is_archive(Path(output)):
            raise name_taken(output)
        is_binary_safe = output or (hasattr(self.stdout, "buffer") and not self.stdout.isatty())
        if format_name == "xlsx" and not is_binary_safe:
            raise CommandError(
                _("An Excel file cannot be printed to the terminal. Add --output FILE.")
            )

    def _scope(self, typed: object) -> Scope:
        if typed is None:
            return Scope()
        try:
            code = codes.registry_code(typed, "organization_code", strict=False)
        except InvalidValue as error:
            text = _("--organization needs a registry code.")
            raise CommandError(f"{text} {REASONS[error.reason]}") from None
        scope = Scope().narrowed(code)
        if not scope.attempts().exists():
            self.stderr.write(
                _(
                    "The log has no attempts for the registry code that you gave with "
                    "--organization. Check the code. If it is right, the attempts may have been "
                    "archived."
                )
            )
        return scope

    def _write(self, chunks: Iterable[bytes], output: str | None) -> None:
        if output:
            _write_file(chunks, Path(output))
        elif hasattr(self.stdout, "buffer"):
            self.stdout.buffer.writelines(chunks)
            self.stdout.buffer.flush()
        else:
            for text in codecs.iterdecode(chunks, "utf-8"):
                self.stdout.write(text, ending="")


def _write_file(chunks: Iterable[bytes], path: Path) -> None:
    """Write the chunks to `path`, through a temporary file where possible.

    The temporary file is renamed to `path` at the end, so a failed export leaves an existing file
    unchanged. If `path` exists but cannot be replaced, for example because it is a pipe, the chunks
    are written to `path` directly.
    """
    can_be_replaced = path.is_file() and os.access(path.resolve().parent, os.W_OK)
    if path.exists() and not can_be_replaced:
        # The path is a device or a pipe, or this user may not create files in its folder.
        with path.open("wb") as stream:
            stream.writelines(chunks)
        return
    path = path.resolve()
    with work_folder(path.parent) as folder:
        part = folder / "export"
        with open(part, "wb", opener=archive_file.owner_only) as file:
            file.writelines(chunks)
        if path.exists():
            part.chmod(path.stat().st_mode)
        part.replace(path)


def _format_of(path: str, patient: str | None) -> str:
    by_ending = {f".{each.extension}": name for name, each in FORMATS.items()}
    if patient is not None:
        by_ending[".html"] = _EXTRACT
    return by_ending.get(Path(path).suffix.lower(), "csv")


def _filter(patient: str | None, since: str | None, until: str | None) -> AuditFilter:
    first = None if since is None else day(since)
    last = None if until is None else day(until)
    if first and last and first > last:
        raise CommandError(_("The period ends before it starts. Check the two dates."))
    code = search_terms.code_in(patient or "")
    return AuditFilter(since=first, until=last, term=code, field="patient" if code else "")


def _require_patient(code: str, archived: ArchiveReader) -> None:
    try:
        archived.require_patient(code, Scope())
    except InvalidValue as error:
        text = _("--patient needs a personal code.")
        raise CommandError(f"{text} {REASONS[error.reason]}") from None
