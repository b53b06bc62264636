"""The command that moves old audit records to an archive file."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from udr_integration.audit.dates import start_of
from udr_integration.audit.integrity.archiving import archive, held_back
from udr_integration.management.base import UdrCommand, day, progress


class Command(UdrCommand):
    help = (
        "Move the audit records from before a date to a new archive file. On SQLite, run this "
        "outside working hours, because the site waits while the records are removed."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--before",
            metavar="DATE",
            required=True,
            help="the first day whose records stay in the log",
        )
        parser.add_argument(
            "--output",
            metavar="FILE",
            required=True,
            help="the file to create; an existing file is never overwritten",
        )

    def handle(self, *_args: Any, before: str, output: str, **_options: Any) -> None:
        moment = start_of(day(before))
        count = archive(moment, Path(output), progress)
        if count:
            text = ngettext(
                "Moved %(count)s record to the archive %(file)s.",
                "Moved %(count)s records to the archive %(file)s.",
                count,
            )
            self.stdout.write(text % {"file": output, "count": count})
        why_not_more = held_back(moment)
        if why_not_more:
            if not count:
                self.stdout.write(_("No file was written."))
            self.stdout.write(why_not_more)
        elif not count:
            self.stdout.write(_("No records are that old. No file was written."))
