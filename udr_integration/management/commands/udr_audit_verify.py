"""Verify the audit log."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _

from ...audit.verification import Stretch, parse_checkpoint, verify
from ..base import UdrCommand, progress


class Command(UdrCommand):
    help = "Verify the audit log's hash chain. Exits 1 and names the first bad record."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--checkpoint", metavar="LINE", help="from udr_audit_checkpoint")
        parser.add_argument("--archive", metavar="FILE", action="append", help="may be repeated")

    def handle(self, *_args: Any, checkpoint: str | None, archive: Any, **_options: Any) -> None:
        # `call_command` may pass one path where the command line gives a list.
        paths = [
            Path(each) for each in ([archive] if isinstance(archive, str | Path) else archive or [])
        ]
        position = None if checkpoint is None else parse_checkpoint(checkpoint)
        live, files = verify(position, paths, progress)
        for path, file in zip(paths, files, strict=True):
            self._report(str(path), file)
        self._report(_("Live log"), live)
        if live.start.seq:
            text = _("Records up to %(seq)s are in archives. Only the files given were read.")
            self.stdout.write(text % {"seq": live.start.seq})
        if position:
            self.stdout.write(_("The checkpoint matches."))
        else:
            self.stdout.write(_("Without --checkpoint, a cut or rebuilt log would pass too."))

    def _report(self, name: str, stretch: Stretch) -> None:
        values = {"first": stretch.start.seq + 1, "last": stretch.end.seq}
        found = _("records %(first)s to %(last)s are whole.") % values
        self.stdout.write(f"{name}: {found if stretch.count else _('there are no records.')}")
