"""The command that verifies the audit log and its archives."""

from typing import Any
from uuid import uuid4

from django.core.management.base import CommandError, CommandParser
from django.utils.translation import gettext as _

from udr_integration.audit.chain import outbox
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.integrity import checkpoints, verification_history
from udr_integration.audit.integrity.segments import Segment
from udr_integration.audit.integrity.verdict import Conclusion, Verdict
from udr_integration.audit.integrity.verification_history import Recording
from udr_integration.audit.integrity.verifier import verify
from udr_integration.db.disk_space import DATABASE_FULL
from udr_integration.errors.remedies import remedy
from udr_integration.management.base import UdrCommand, paths, progress


class Command(UdrCommand):
    help = (
        "Check that no audit record has been changed or removed. "
        "If one has, list the damaged records and exit with status 1."
    )

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--checkpoint", metavar="LINE", help="an earlier checkpoint to compare the log with"
        )
        parser.add_argument(
            "--archive",
            metavar="FILE",
            action="append",
            help="an archive to verify too; repeat the option for several files",
        )
        parser.add_argument(
            "--record",
            action="store_true",
            help="record the result in the log, so that the admin's overview shows it",
        )

    def handle(self, *_args: Any, checkpoint: str | None, record: bool, **options: Any) -> None:
        position = None if checkpoint is None else checkpoints.parse(checkpoint)
        if record:  # Without --record the command writes nothing, so it can run on a backup.
            outbox.flush()
        verdict = verify(position, paths(options["archive"]), progress)
        self._report(verdict)
        problems = [str(each) for each in verdict.problems()]
        if record:
            recording = verification_history.record(verdict, uuid4().hex, Actor.system())
            if recording != Recording.DONE:
                problems.append(_("This result could not be recorded in the log."))
            if recording == Recording.DATABASE_FULL:
                problems.append(remedy("audit_unavailable", DATABASE_FULL))
        if problems:
            raise CommandError("\n".join(problems))
        self._warn_of_earlier_failures()

    def _report(self, verdict: Verdict) -> None:
        for archive in verdict.archives:
            if not archive.refusal:
                self._report_ranges(str(archive.file), archive.segment, verdict)
        self._report_ranges(_("Live log"), verdict.live, verdict)
        if verdict.result == Conclusion.BROKEN:
            text = _(
                "A break is a place where a record was changed, added or removed. The records "
                "before a break may also have been rewritten, even if they look intact and your "
                "checkpoint matches."
            )
            self.stdout.write(text)
        if verdict.live.start.seq and not verdict.result.is_failure:
            text = _(
                "The records up to number %(seq)s have been archived. This command verifies only "
                "the archives that you name. To name an archive, add --archive FILE."
            )
            self.stdout.write(text % {"seq": verdict.live.start.seq})
        if verdict.result == Conclusion.MATCHES:
            self.stdout.write(_("The checkpoint matches."))
        elif verdict.result == Conclusion.WHOLE:
            self.stdout.write(
                _(
                    "No checkpoint was given, so this verification cannot detect whether the "
                    "newest records were removed or the log was rewritten."
                )
            )

    def _report_ranges(self, name: str, segment: Segment, verdict: Verdict) -> None:
        if not segment.count:
            self.stdout.write(_("%(name)s: there are no records.") % {"name": name})
        for each in verdict.intact_ranges(segment):
            text = _("%(name)s: records %(first)s to %(last)s are intact.")
            self.stdout.write(text % {"name": name, "first": each.first, "last": each.last})

    def _warn_of_earlier_failures(self) -> None:
        if verification_history.read().open:
            text = _(
                "An earlier verification of the log failed, and nobody has recorded why. Ask an "
                "auditor to enter an explanation on the admin page “Verify the log”, where the "
                "failure is an open finding."
            )
            self.stderr.write(text)
