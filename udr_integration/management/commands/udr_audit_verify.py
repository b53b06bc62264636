"""Verify the audit log."""

from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from ...audit.integrity import checkpoints
from ...audit.integrity.segments import Segment
from ...audit.integrity.verifier import verify
from ..base import UdrCommand, paths, progress


class Command(UdrCommand):
    help = "Verify the audit log's hash chain. Exits 1 and names the first bad record."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--checkpoint", metavar="LINE", help="from udr_audit_checkpoint")
        parser.add_argument("--archive", metavar="FILE", action="append", help="may be repeated")

    def handle(self, *_args: Any, checkpoint: str | None, archive: Any, **_options: Any) -> None:
        position = None if checkpoint is None else checkpoints.parse(checkpoint)
        live, segments = verify(position, files := paths(archive), progress)
        for file, segment in zip(files, segments, strict=True):
            self._report(str(file), segment)
        self._report(_("Live log"), live)
        if live.start.seq:
            text = _("Records up to %(seq)s are in archives. Only the files given were read.")
            self.stdout.write(text % {"seq": live.start.seq})
        if position:
            self.stdout.write(_("The checkpoint matches."))
        else:
            self.stdout.write(_("Without --checkpoint, a cut or rebuilt log would pass too."))

    def _report(self, name: str, segment: Segment) -> None:
        values = {"first": segment.start.seq + 1, "last": segment.end.seq}
        found = _("records %(first)s to %(last)s are whole.") % values
        self.stdout.write(f"{name}: {found if segment.count else _('there are no records.')}")
