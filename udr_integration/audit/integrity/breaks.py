"""Defines `Break`, a place where a verification found the log damaged or altered."""

from dataclasses import dataclass
from enum import StrEnum

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.audit.chain.records import Position


class BreakReason(StrEnum):
    """The kinds of break. Events store these values as `why`, so they must not change."""

    MISSING = "it is missing"
    INSERTED = "it was inserted, or a part of it was removed"
    UNKNOWN_VERSION = "its format version is unknown"
    EDITED = "its content does not match its hash"
    OUT_OF_LINE = "it does not follow the record before it"
    START_MISSING = "the start of the log is missing or changed"
    FILE_CUT = "the file does not end where it should"
    CHECKPOINT_DIFFERS = "it differs from the checkpoint: the log was rebuilt, or the line changed"
    ENDS_BEFORE_CHECKPOINT = "the log ends before the checkpoint"
    CHECKPOINT_ARCHIVED = "the log says it was archived: add --archive FILE"


_WITHOUT_A_RECORD = {
    BreakReason.MISSING,
    BreakReason.START_MISSING,
    BreakReason.ENDS_BEFORE_CHECKPOINT,
    BreakReason.CHECKPOINT_ARCHIVED,
}
_OF_THE_CHECKPOINT = {
    BreakReason.CHECKPOINT_DIFFERS,
    BreakReason.ENDS_BEFORE_CHECKPOINT,
    BreakReason.CHECKPOINT_ARCHIVED,
}
_SENTENCES = {
    BreakReason.MISSING: gettext_lazy("Record %(seq)s: it is missing."),
    BreakReason.INSERTED: gettext_lazy(
        "Record %(seq)s: it was added afterwards, or a part of it is missing."
    ),
    BreakReason.UNKNOWN_VERSION: gettext_lazy("Record %(seq)s: its format version is unknown."),
    BreakReason.EDITED: gettext_lazy("Record %(seq)s: its content does not match its hash."),
    BreakReason.OUT_OF_LINE: gettext_lazy(
        "Record %(seq)s: it does not follow the record before it. One of the two records may have "
        "been replaced."
    ),
    BreakReason.START_MISSING: gettext_lazy(
        "Record %(seq)s: the start of the log is missing or changed."
    ),
    BreakReason.FILE_CUT: gettext_lazy(
        "Record %(seq)s: the file does not end where it should. The archive was cut short "
        "or added to, so use another copy."
    ),
    BreakReason.CHECKPOINT_DIFFERS: gettext_lazy(
        "Record %(seq)s: it differs from the checkpoint. Either the log was restored or rewritten, "
        "or the checkpoint is mistyped or comes from another system."
    ),
    BreakReason.ENDS_BEFORE_CHECKPOINT: gettext_lazy(
        "Record %(seq)s: the log ends before the checkpoint. The newest records may have been "
        "removed."
    ),
    BreakReason.CHECKPOINT_ARCHIVED: gettext_lazy(
        "The log could not be compared with the checkpoint, because the checkpoint's record "
        "(number %(seq)s) has been archived. Run udr_audit_verify with --archive FILE, where FILE "
        "is the archive that holds this record."
    ),
}


@dataclass(frozen=True)
class Break:
    seq: int
    reason: BreakReason
    missing_through: int = 0  # The last number of a gap. A gap of any length is one break.
    # These two go into the finding's id, so a change at or before the break makes a new finding.
    hash_before: str = ""  # The hash of the record that was read before this one, if any.
    content: str = ""  # A hash of the damaged record as it is stored now.

    @property
    def has_record(self) -> bool:
        """Return whether the record at this damaged place in the log exists in the database.

        A page can link to the record only if it exists.
        """
        return self.reason not in _WITHOUT_A_RECORD

    @property
    def first_in_doubt(self) -> int:
        """Return the number of the first record that cannot be trusted because of this break.

        This is usually `self.seq`. For an `OUT_OF_LINE` break it is `self.seq - 1`, because two
        neighbouring records do not fit together and either one may have been replaced.
        """
        return self.seq - 1 if self.reason == BreakReason.OUT_OF_LINE else self.seq

    @property
    def last_in_doubt(self) -> int:
        return max(self.seq, self.missing_through)

    def damages(self, seq: int) -> bool:
        """Return whether record `seq` is missing or edited, according to this break."""
        return self.reason != BreakReason.OUT_OF_LINE and self.seq <= seq <= self.last_in_doubt

    def spoils(self, checkpoint: Position) -> bool:
        """Return whether this problem keeps the log from being matched to the checkpoint.

        A checkpoint is a record's number and hash, saved earlier for comparison with the log.
        """
        return self.reason in _OF_THE_CHECKPOINT or self.damages(checkpoint.seq)

    def __str__(self) -> str:
        if self.reason == BreakReason.MISSING and self.last_in_doubt > self.seq:
            text = _("Record %(seq)s: it is missing, and so is every record up to %(last)s.")
            return text % {"seq": self.seq, "last": self.last_in_doubt}
        return _SENTENCES[self.reason] % {"seq": self.seq}
