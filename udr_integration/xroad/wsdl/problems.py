"""What goes into a comparison, and what comes out."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Literal


@dataclass(frozen=True)
class Sample:
    """The content of a SOAP body, as XML. A request is an operation's input."""

    direction: Literal["input", "output"]
    xml: str


class Kind(StrEnum):
    # The sample and the WSDL differ at `element`.
    OTHER_ELEMENT_EXPECTED = auto()
    NO_ELEMENT_EXPECTED = auto()
    CHILD_MISSING = auto()
    WRONG_CONTENT = auto()
    # They could not be compared.
    NOT_A_WSDL = auto()
    HAS_DOCTYPE = auto()
    NO_OPERATION = auto()
    NOT_DOCUMENT_STYLE = auto()
    NOT_DEFINED = auto()
    INVALID_SCHEMA = auto()
    TOO_COSTLY = auto()
    PROCESS_FAILED = auto()


@dataclass(frozen=True)
class Problem:
    kind: Kind
    detail: str = ""  # The names that were expected or are lacking, or libxml2's own words.
    element: str = ""  # A path from the sample's root, such as `order/line/price`.


class NotComparable(Exception):
    def __init__(self, kind: Kind, detail: str = "") -> None:
        super().__init__(kind, detail)
        self.problem = Problem(kind, detail)
