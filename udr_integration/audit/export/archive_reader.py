"""Reading attempts and events out of archives, in little memory."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from ..chain import store
from ..chain.records import Position, Record
from ..integrity import archive_index
from ..integrity.archive_file import File
from ..integrity.segments import Progress, Segment, follow_archive, unreported
from ..integrity.verifier import require_part_of_log
from ..models import LoginOutcome
from ..review import search_terms
from ..review.scope import Scope

Data = Mapping[str, Any]  # A record's columns.


class ArchiveReader:
    """Each file is verified before any of it is handed out, and again as it is."""

    def __init__(
        self, files: Sequence[File], patient_code: str = "", progress: Progress = unreported
    ) -> None:
        self._holds_patient = False
        self._progress = progress
        self._unanswered: set[int] = set()  # Attempts whose outcome is not in their own file,
        self._strays: dict[object, Data] = {}  # and outcomes whose attempt is not.
        ends = (
            [each.end for each in archive_index.listed_in(archive_index.latest_event())]
            if files
            else []
        )
        checked = [(self._check(file, ends, patient_code), file) for file in files]
        self._files = sorted(checked, key=lambda each: each[0].start.seq)

    @property
    def ends(self) -> list[Position]:
        return [segment.end for segment, _file in self._files]

    def described(self) -> dict[str, object]:
        """For an event's details."""
        return {"archives": [PurePath(str(f)).name for _s, f in self._files]} if self._files else {}

    def require_patient(self, code: str, scope: Scope) -> None:
        """A code that is valid, or that has been used all the same."""
        if not (code and (self._holds_patient or scope.attempts().filter(patient_code=code)[:1])):
            search_terms.require_valid_code(code)

    def events(self, is_wanted: Callable[[Data], bool]) -> Iterator[Record]:
        return (each for each in self._records() if each.type == "event" and is_wanted(each.data))

    def attempts(self, is_wanted: Callable[[Data], bool]) -> Iterator[tuple[Record, Data]]:
        """Each with its outcome, which is empty if it is unknown."""
        waiting: deque[Record] = deque()
        outcomes: dict[int, Data | None] = {}
        for record in self._records():
            if record.type == "attempt" and is_wanted(record.data):
                waiting.append(record)
                is_apart = record.seq in self._unanswered
                outcomes[record.seq] = self._elsewhere(record.seq) if is_apart else None
            elif record.type == "outcome" and record.data["attempt_id"] in outcomes:
                outcomes[record.data["attempt_id"]] = record.data
            while waiting and (outcome := outcomes[waiting[0].seq]) is not None:
                del outcomes[waiting[0].seq]
                yield waiting.popleft(), outcome
        yield from ((each, outcomes[each.seq] or self._elsewhere(each.seq)) for each in waiting)

    def _check(self, file: File, ends: list[Position], patient_code: str) -> Segment:
        segment, unanswered = Segment(), set()
        for record in follow_archive(file, segment, self._progress):
            if record.type == "attempt":
                unanswered.add(record.seq)
                self._holds_patient |= record.data.get("patient_code") == patient_code
            elif isinstance(seq := record.data.get("attempt_id"), int):
                if seq not in unanswered:
                    self._strays[seq] = record.data
                unanswered.discard(seq)
        is_live = store.position(segment.end.seq) == segment.end
        require_part_of_log(file, segment, ends, is_live=is_live)
        self._unanswered |= unanswered
        return segment

    def _records(self) -> Iterator[Record]:
        """Once each, though files overlap or an interrupted run left them in the log too."""
        done, first_live = 0, store.first()
        for checked, file in self._files:
            for record in follow_archive(file, again := Segment(), self._progress):
                if done < record.seq < first_live:
                    yield record
            require_part_of_log(file, again, [checked.start, checked.end], is_live=False)
            done = max(done, checked.end.seq)

    def _elsewhere(self, seq: int) -> Data:
        """An attempt can be archived during its call."""
        live = LoginOutcome.objects.using(store.alias()).filter(attempt=seq)
        return self._strays.get(seq) or live.values().first() or {}
