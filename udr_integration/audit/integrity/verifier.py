"""Checking the live chain, archives and a checkpoint against each other."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ..chain import outbox, store
from ..chain.records import GENESIS, Position
from ..exceptions import ArchivedCheckpoint, AuditProblem, BadRecord, OtherCheckpoint
from .archive_file import File
from .segments import MISSING, Progress, Segment, unreported, verify_archive


@dataclass
class Verifier:
    """A verification of the live log that can be put down and taken up again."""

    first: int
    last: int
    live: Segment

    @classmethod
    def begin(cls, wanted: set[int]) -> "Verifier":
        outbox.flush()
        return cls(*store.span(), Segment(wanted))

    @property
    def share(self) -> float:
        return min(1, self.live.count / max(1, self.last - self.first + 1))

    def advance(self, at_most: int | None = None, progress: Progress = unreported) -> bool:
        """True once the end is reached."""
        before, problem = self.live.count, None
        following = self.live.end.seq + 1 if before else self.first
        records = progress(store.read(following, self.last), self.last - following + 1)
        try:
            for record in islice(records, at_most):
                self.live.extend(record)
        except AuditProblem as found:
            problem = found
        if store.span()[0] > self.first:  # An archive run has taken records from under us.
            again = self.begin(self.live.wanted)
            self.first, self.last, self.live = again.first, again.last, again.live
            return False
        if problem:
            raise problem
        return at_most is None or self.live.count - before < at_most

    def conclude(self, checkpoint: Position | None, files: Sequence[tuple[File, Segment]]) -> None:
        live = self.live
        if live.end.seq < self.last:  # It was there when the walk began.
            raise BadRecord(max(live.end.seq + 1, self.first), MISSING)
        if live.start != GENESIS and live.start not in live.archived:
            missing = min(_first_after(live.archived, self.first), self.first)
            raise BadRecord(missing, gettext_noop("the start of the log is missing or changed"))
        # With no live log, as on an auditor's own machine, an archive is checked by itself.
        # Archiving always leaves a record, so none can then stand in for the log.
        ours = files if live.count else []
        for file, segment in ours:
            require_part_of_log(file, segment, live.archived, is_live=live.holds(segment.end))
        if checkpoint:
            _confirm(checkpoint, live, [segment for _file, segment in ours])


def verify(
    checkpoint: Position | None = None,
    archives: Sequence[File] = (),
    progress: Progress = unreported,
) -> tuple[Segment, list[Segment]]:
    """The live log and each archive, or `AuditProblem`."""
    wanted = {checkpoint.seq} if checkpoint else set()
    segments = [verify_archive(file, wanted, progress) for file in archives]
    verifier = Verifier.begin(wanted | {each.end.seq for each in segments})
    while not verifier.advance(progress=progress):
        pass
    verifier.conclude(checkpoint, list(zip(archives, segments, strict=True)))
    return verifier.live, segments


def require_part_of_log(
    file: File, segment: Segment, ends: Collection[Position], *, is_live: bool
) -> None:
    """`ends` are where the log says that archives end. `is_live`: it still holds this one's."""
    if segment.end not in ends and not is_live:
        raise AuditProblem(_("%(file)s does not belong to this log.") % {"file": file})
    if segment.start not in (GENESIS, *ends):
        missing = BadRecord(_first_after(ends, segment.start.seq + 1), MISSING)
        raise AuditProblem(f"{file}: {missing}")


def _first_after(ends: Collection[Position], before: int) -> int:
    return max((end.seq for end in ends if end.seq < before), default=0) + 1


def _confirm(checkpoint: Position, live: Segment, files: list[Segment]) -> None:
    if checkpoint == GENESIS or any(each.holds(checkpoint) for each in (live, *files)):
        return
    if any(each.start.seq <= checkpoint.seq <= each.end.seq for each in (live, *files)):
        why = gettext_noop(
            "it differs from the checkpoint: the log was rebuilt, or the line changed"
        )
        raise OtherCheckpoint(checkpoint.seq, why)
    if checkpoint.seq > live.end.seq:
        raise OtherCheckpoint(live.end.seq + 1, gettext_noop("the log ends before the checkpoint"))
    why = gettext_noop("the log says it was archived: add --archive FILE")
    raise ArchivedCheckpoint(checkpoint.seq, why)
