"""Reads attempts and events from archives without loading the files into memory."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from udr_integration.audit.chain import store
from udr_integration.audit.chain.records import Position, Record
from udr_integration.audit.integrity import archive_index
from udr_integration.audit.integrity.archive_file import File
from udr_integration.audit.integrity.segments import Progress, Segment, follow_archive, no_progress
from udr_integration.audit.integrity.verifier import require_part_of_log
from udr_integration.audit.models import LoginOutcome
from udr_integration.audit.review import search_terms
from udr_integration.audit.review.scope import Scope

Data = Mapping[str, Any]  # A record's columns.


@dataclass(frozen=True)
class _VerifiedFile:
    file: File
    start: Position
    end: Position


class ArchiveReader:
    """Reads several archives in order. Each file is verified before and while it is read."""

    def __init__(
        self, files: Sequence[File], patient_code: str = "", progress: Progress = no_progress
    ) -> None:
        self._patient_code = patient_code
        self._holds_patient = False
        self._progress = progress
        # An attempt can be archived during its call. Its outcome is then in a later archive or in
        # the live log.
        self._attempts_without_outcome: set[int] = set()
        self._outcomes_without_attempt: dict[int, Data] = {}
        self._files = [self._verify(file) for file in files]
        self._files.sort(key=lambda each: each.start.seq)

    @property
    def ends(self) -> list[Position]:
        return [each.end for each in self._files]

    def described(self) -> dict[str, object]:
        """Return the archives' file names, to be stored in the event that records the export."""
        if not self._files:
            return {}
        return {"archives": [PurePath(str(each.file)).name for each in self._files]}

    def require_patient(self, code: str, scope: Scope) -> None:
        """Raise `InvalidValue` if the patient's code is invalid and no attempt has that code.

        A recorded booking attempt can have an invalid code, such as a test code, and must still be
        found. Both the archives and the database are searched for such an attempt.
        """
        if code and (self._holds_patient or scope.attempts().filter(patient_code=code).exists()):
            return
        search_terms.require_valid_code(code)

    def events(self, is_wanted: Callable[[Data], bool]) -> Iterator[Record]:
        for record in self._records():
            if record.type == "event" and is_wanted(record.data):
                yield record

    def attempts(self, is_wanted: Callable[[Data], bool]) -> Iterator[tuple[Record, Data]]:
        """Yield (attempt, outcome) for each attempt that passes `is_wanted`, in the log's order.

        The outcome is an empty dictionary if none was recorded.
        """
        waiting: deque[Record] = deque()
        # The outcome of each waiting attempt is None until it has been read.
        outcomes: dict[int, Data | None] = {}
        for record in self._records():
            if record.type == "attempt" and is_wanted(record.data):
                waiting.append(record)
                outcomes[record.seq] = None
                if record.seq in self._attempts_without_outcome:
                    outcomes[record.seq] = self._outcome_elsewhere(record.seq)
            elif record.type == "outcome" and record.data["attempt_id"] in outcomes:
                outcomes[record.data["attempt_id"]] = record.data
            while waiting and outcomes[waiting[0].seq] is not None:
                attempt = waiting.popleft()
                yield attempt, outcomes.pop(attempt.seq) or {}
        for attempt in waiting:
            yield attempt, outcomes[attempt.seq] or self._outcome_elsewhere(attempt.seq)

    def _verify(self, file: File) -> _VerifiedFile:
        segment = Segment()
        unanswered = set()
        for record in follow_archive(file, segment, self._progress):
            attempt_seq = record.data.get("attempt_id")
            if record.type == "attempt":
                unanswered.add(record.seq)
                if record.data.get("patient_code") == self._patient_code:
                    self._holds_patient = True
            elif isinstance(attempt_seq, int):
                if attempt_seq not in unanswered:
                    self._outcomes_without_attempt[attempt_seq] = record.data
                unanswered.discard(attempt_seq)
        ends = [each.end for each in archive_index.listed_in(archive_index.latest_event())]
        is_live = store.position(segment.end.seq) == segment.end
        require_part_of_log(file, segment, ends, is_live=is_live)
        self._attempts_without_outcome |= unanswered
        return _VerifiedFile(file, segment.start, segment.end)

    def _records(self) -> Iterator[Record]:
        """Yield each archived record once, even if the archives overlap.

        Records that are still in the live log are skipped.
        """
        last_read = 0
        first_live = store.first()
        for each in self._files:
            segment = Segment()
            for record in follow_archive(each.file, segment, self._progress):
                if last_read < record.seq < first_live:
                    yield record
            # The file may have been swapped since it was verified.
            require_part_of_log(each.file, segment, [each.start, each.end], is_live=False)
            last_read = max(last_read, each.end.seq)

    def _outcome_elsewhere(self, seq: int) -> Data:
        if seq in self._outcomes_without_attempt:
            return self._outcomes_without_attempt[seq]
        return store.rows(LoginOutcome).filter(attempt=seq).values().first() or {}
