"""Formats and parses checkpoints of the audit log.

A checkpoint is a record's number and hash, written as one line of text. It is kept outside the
system, so that the log can be compared with it later.
"""

import re
import unicodedata
from itertools import accumulate

from django.utils.translation import gettext as _

from udr_integration.audit.chain.records import Position
from udr_integration.audit.exceptions import AuditProblem

_CHECKPOINT = re.compile(r"udr-*checkpoint:1:(?P<seq>[0-9]{1,18}):(?P<hash>[0-9a-f]{64})")
_LETTER_OR_DIGIT = re.compile(r"[0-9a-z]")
# Email can add line breaks, the marks of a quoted reply, and quoted-printable's soft breaks.
_GAP = re.compile(r"[\s>|=]+")
_MAIL_MARKUP = re.compile(r"<(br|wbr)\s*/?>|&(gt|nbsp);|=(20|3D|0D|0A)(?=\s)", re.IGNORECASE)


def line(position: Position) -> str:
    return f"udr-checkpoint:1:{position.seq}:{position.hash}"


def of_line(stored: str) -> Position:
    """Parse a checkpoint that the app itself stored.

    The text must be exactly what `line()` returned. This is much faster than `parse()`.
    """
    _name, _version, seq, digest = stored.split(":")
    return Position(int(seq), digest)


def parse(text: str) -> Position:
    """Return the checkpoint in a text, such as an email.

    Raise `AuditProblem` if the text holds no checkpoint, or several different ones.
    """
    found = _find_all(_cleaned(text))
    if len(found) > 1:
        raise AuditProblem(_("There are several checkpoints in that text. Give only one of them."))
    if not found:
        raise AuditProblem(
            _(
                "The text that you entered is not a checkpoint. Enter the whole line that starts "
                "with “udr-checkpoint:”."
            )
        )
    return found.pop()


def _find_all(text: str) -> set[Position]:
    """Return every checkpoint in the text.

    Line breaks, spaces and quote marks (>) inside a checkpoint are ignored, because email programs
    add them to long lines.
    """
    words = _GAP.split(text)
    joined = "".join(words)
    word_ends = set(accumulate(len(word) for word in words))
    found = set()
    for match in _CHECKPOINT.finditer(joined):
        end = match.end()
        is_too_long = end not in word_ends and _LETTER_OR_DIGIT.match(joined, end)
        if not is_too_long:
            found.add(Position(int(match["seq"]), match["hash"]))
    return found


def _cleaned(text: str) -> str:
    """Return the text in lower case, without markup or invisible marks, and with plain hyphens."""
    text = unicodedata.normalize("NFKC", _MAIL_MARKUP.sub(" ", text)).lower()
    kept = []
    for character in text:
        category = unicodedata.category(character)
        if category == "Pd":  # Any kind of dash.
            kept.append("-")
        elif category != "Cf":  # Cf is an invisible mark, such as a zero-width space.
            kept.append(character)
    return "".join(kept)
