"""A checkpoint's line, written and read."""

import re
import unicodedata
from itertools import accumulate

from django.utils.translation import gettext as _

from udr_integration.audit.chain.records import Position
from udr_integration.audit.exceptions import AuditProblem

_CHECKPOINT = re.compile(r"udr-*checkpoint:1:(?P<seq>[0-9]{1,18}):(?P<hash>[0-9a-f]{64})")
_LETTER_OR_DIGIT = re.compile(r"[0-9a-z]")
# What mail adds on the way: line breaks, quotation marks and quoted-printable's soft breaks.
_GAP = re.compile(r"[\s>|=]+")
_MAIL_MARKUP = re.compile(r"<(br|wbr)\s*/?>|&(gt|nbsp);|=(20|3D|0D|0A)(?=\s)", re.IGNORECASE)


def line(position: Position) -> str:
    return f"udr-checkpoint:1:{position.seq}:{position.hash}"


def of_line(stored: str) -> Position:
    """Reads back just what `line` wrote, far quicker than `parse`."""
    _name, _version, seq, digest = stored.split(":")
    return Position(int(seq), digest)


def parse(text: str) -> Position:
    """The one checkpoint in a text, which may be a whole letter."""
    found = _find_all(_cleaned(text))
    if len(found) > 1:
        raise AuditProblem(_("There are several checkpoints in that text. Give one."))
    if not found:
        raise AuditProblem(_("That is not a checkpoint. Give the whole line as it was printed."))
    return found.pop()


def _find_all(text: str) -> set[Position]:
    """Mail can wrap a line anywhere, so the search ignores gaps."""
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
    """In lower case, without markup or invisible marks, and with every dash as a hyphen."""
    text = unicodedata.normalize("NFKC", _MAIL_MARKUP.sub(" ", text)).lower()
    kept = []
    for character in text:
        category = unicodedata.category(character)
        if category == "Pd":  # Punctuation, dash
            kept.append("-")
        elif category != "Cf":  # Format, such as a zero-width space
            kept.append(character)
    return "".join(kept)
