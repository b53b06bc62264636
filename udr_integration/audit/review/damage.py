"""Marks the damaged audit records on an auditor's page.

Each record on the page is hashed again and compared with its stored hash. The mark therefore does
not depend on a verification of the whole log. It appears even if nobody has run a verification, and
it stays after an auditor has written an explanation for the damage.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import TypeVar

from udr_integration.audit.chain import store
from udr_integration.audit.chain.records import COLUMNS, Record
from udr_integration.audit.integrity.segments import damage_in
from udr_integration.audit.models import AuditEvent, AuditLink, Content, LoginOutcome, LoginRequest

Row = TypeVar("Row", bound=Content)
_BATCH = 400  # Each record needs two links, and SQLite may allow only 999 parameters.


def mark_attempts(attempts: Sequence[LoginRequest]) -> None:
    """Set `is_damaged` on each attempt whose own record or whose outcome is damaged."""
    for batch in _batches(attempts):
        damaged = _damaged_attempts({attempt.seq for attempt in batch})
        for attempt in batch:
            attempt.is_damaged = attempt.seq in damaged


def mark_events(events: Sequence[AuditEvent]) -> None:
    """Set `is_damaged` on each event whose record is damaged."""
    for batch in _batches(events):
        is_intact = _check("event", [event.seq for event in batch])
        for event in batch:
            event.is_damaged = is_intact.get(event.seq) is False


def _damaged_attempts(seqs: set[int]) -> set[int]:
    outcomes = store.rows(LoginOutcome).filter(attempt__in=seqs)
    attempt_of = dict(outcomes.values_list("seq", "attempt"))
    checked = _check("outcome", attempt_of.keys())
    bad_outcomes = {attempt_of[seq] for seq, is_intact in checked.items() if not is_intact}
    lost = _with_lost_outcome(seqs - set(attempt_of.values()))
    # `_check` leaves out the attempts that came from an archive, which was verified as it was read.
    live = _check("attempt", seqs)
    return {seq for seq, is_intact in live.items() if not is_intact or seq in lost} | bad_outcomes


def _check(record_type: str, seqs: Collection[int]) -> dict[int, bool]:
    """Check the audit records numbered `seqs`, and return `{seq: is_intact}`.

    A number is left out if the table for `record_type` has no row with that number.
    """
    # The links are read first. If an archive run removes a record meanwhile, the record is then
    # left out, and is not mistaken for a row without a link.
    links = _links({*seqs, *_following(seqs)})
    is_intact = {}
    for seq, data in _contents(record_type, seqs).items():
        link = links.get(seq)
        if link is None or link.type != record_type:
            is_intact[seq] = False
            continue
        record = Record(link.version, seq, link.type, link.previous, data, link.hash)
        is_intact[seq] = not damage_in(record) and not _was_hashed_again(link, links.get(seq + 1))
    return is_intact


def _was_hashed_again(link: AuditLink, following: AuditLink | None) -> bool:
    """Return whether someone replaced this record's hash after the next record was written.

    Each record stores a copy of the previous record's hash. This function compares the hash in
    `link` with the copy in `following`. If `following` is itself damaged, its copy cannot be
    trusted, and the result is False.
    """
    if following is None or following.previous == link.hash:
        return False
    return any(not damage_in(each) for each in store.read(following.seq, following.seq))


def _with_lost_outcome(unanswered: set[int]) -> set[int]:
    """Return the numbers of the attempts whose outcome was probably deleted or altered.

    `unanswered` holds the record numbers of the attempts for which no outcome was found. An outcome
    usually comes right after its attempt, so an attempt is returned if the next record is missing
    or is a damaged outcome.
    """
    if not unanswered:
        return set()
    last = store.head().seq
    following = _following({seq for seq in unanswered if seq < last})
    types = {seq: link.type for seq, link in _links(following).items()}
    outcomes = [seq for seq in following if types.get(seq, "outcome") == "outcome"]
    is_intact = _check("outcome", outcomes)
    return {seq - 1 for seq in outcomes if not is_intact.get(seq)}


def _following(seqs: Collection[int]) -> list[int]:
    return [seq + 1 for seq in seqs if seq < store.LARGEST_SEQ]


def _links(seqs: Collection[int]) -> dict[int, AuditLink]:
    return {link.seq: link for link in store.rows(AuditLink).filter(seq__in=seqs)}


def _contents(record_type: str, seqs: Collection[int]) -> dict[int, dict[str, object]]:
    """Return the stored values that the hash covers, for each record number in `seqs`.

    This uses plain SQL, because the ORM converts the values that it reads and could hide an edit.
    """
    if not seqs:
        return {}
    columns = COLUMNS[record_type]
    sql = f"SELECT seq, {', '.join(columns)} FROM {store.MODELS[record_type]._meta.db_table}"
    sql += f" WHERE seq IN ({', '.join('%s' for _seq in seqs)})"
    found = store.query(sql, list(seqs))
    return {seq: dict(zip(columns, values, strict=True)) for seq, *values in found}


def _batches(rows: Sequence[Row]) -> Iterator[Sequence[Row]]:
    for start in range(0, len(rows), _BATCH):
        yield rows[start : start + _BATCH]
