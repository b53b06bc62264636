"""Verify the audit log."""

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
from udr_integration.management.base import UdrCommand, paths, progress


class Command(UdrCommand):
    help = "Verify the audit log's hash chain. Exits 1 and names each break."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--checkpoint", metavar="LINE", help="from udr_audit_checkpoint")
        parser.add_argument("--archive", metavar="FILE", action="append", help="may be repeated")
        parser.add_argument(
            "--record", action="store_true", help="record the result, for the overview to show"
        )

    def handle(self, *_args: Any, checkpoint: str | None, record: bool, **options: Any) -> None:
        position = None if checkpoint is None else checkpoints.parse(checkpoint)
        if record:  # Without it nothing is written, so that this can run on a backup.
            outbox.flush()
        verdict = verify(position, paths(options["archive"]), progress)
        self._report(verdict)
        problems = [str(each) for each in verdict.problems()]
        if record:
            recording = verification_history.record(verdict, uuid4().hex, Actor.system())
            if recording == Recording.FAILED:
                problems.append(_("This result could not be recorded in the log."))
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
                "A checkpoint vouches only back to the nearest break. The records before a break "
                "may have been rewritten with new hashes, and still look whole."
            )
            self.stdout.write(text)
        if verdict.live.start.seq and not verdict.result.is_failure:
            text = _(
                "Records up to %(seq)s were moved to archives. Only the files given were read."
            )
            self.stdout.write(text % {"seq": verdict.live.start.seq})
        if verdict.result == Conclusion.MATCHES:
            self.stdout.write(_("The checkpoint matches."))
        elif verdict.result == Conclusion.WHOLE:
            self.stdout.write(_("Without --checkpoint, a cut or rebuilt log would pass too."))

    def _report_ranges(self, name: str, segment: Segment, verdict: Verdict) -> None:
        if not segment.count:
            self.stdout.write(_("%(name)s: there are no records.") % {"name": name})
        for each in verdict.whole_ranges(segment):
            text = _("%(name)s: records %(first)s to %(last)s are whole.")
            self.stdout.write(text % {"name": name, "first": each.first, "last": each.last})

    def _warn_of_earlier_failures(self) -> None:
        if verification_history.read().open:
            text = _(
                "An earlier verification failed, and its finding is still open. "
                "The overview in the admin says what it takes."
            )
            self.stderr.write(text)
