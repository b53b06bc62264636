"""A checkpoint's line, written and read."""

import re
import unicodedata

from django.utils.translation import gettext as _

from ..chain.records import Position
from ..exceptions import AuditProblem

# What mail adds on the way: line breaks, quotation marks and quoted-printable's soft breaks.
_GAP = r"[\s>|=]*"
_START = _GAP.join([*"udr", "-?", *"checkpoint:1:"]).replace(f"{_GAP}-?{_GAP}", r"[\s>|=-]*")
_CHECKPOINT = re.compile(
    rf"{_START}((?:{_GAP}[0-9]){{1,18}}){_GAP}:((?:{_GAP}[0-9a-f]){{64}})(?![0-9a-z])"
)


def line(position: Position) -> str:
    return f"udr-checkpoint:1:{position.seq}:{position.hash}"


def parse(carried: str) -> Position:
    """The one checkpoint in a text, which may be a whole letter."""
    found = {
        Position(int(re.sub(_GAP, "", seq)), re.sub(_GAP, "", digest))
        for seq, digest in _CHECKPOINT.findall(_plain(carried))
    }
    if len(found) > 1:
        raise AuditProblem(_("There are several checkpoints in that text. Give one."))
    if not found:
        raise AuditProblem(_("That is not a checkpoint. Give the whole line as it was printed."))
    return found.pop()


def _plain(text: str) -> str:
    """Without markup or invisible marks, and with every kind of dash as a hyphen."""
    text = re.sub(r"(?i)<(br|wbr)\s*/?>|&(gt|nbsp);|=(20|3D|0D|0A)(?=\s)", " ", text)
    text = unicodedata.normalize("NFKC", text).lower()
    kinds = {"Cf": "", "Pd": "-"}
    return "".join(kinds.get(unicodedata.category(each), each) for each in text)
