"""The input and the results of a comparison with a WSDL."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Literal


@dataclass(frozen=True)
class Sample:
    """A sample message to compare with the WSDL.

    `xml` is the content of the SOAP body. `direction` is `input` for a request and `output` for a
    reply.
    """

    direction: Literal["input", "output"]
    xml: str


class Kind(StrEnum):
    # With these kinds, the sample and the WSDL differ at the problem's `element`.
    OTHER_ELEMENT_EXPECTED = auto()
    NO_ELEMENT_EXPECTED = auto()
    CHILD_MISSING = auto()
    WRONG_CONTENT = auto()
    # With these kinds, the sample could not be compared with the WSDL.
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
    """One problem found while comparing a sample message with the WSDL.

    Either the sample differs from the WSDL, or the comparison could not be made.

    Depending on `kind`, `detail` holds the names that were expected or missing, or libxml2's error
    message. `element` is the path to the element that differs, such as `order/line/price`. The path
    starts at the sample's root element.
    """

    kind: Kind
    detail: str = ""
    element: str = ""


class NotComparable(Exception):
    def __init__(self, kind: Kind, detail: str = "") -> None:
        super().__init__(kind, detail)
        self.problem = Problem(kind, detail)
