"""Validates samples against a WSDL. `subprocess_runner` adds the limits on time and memory."""

import re

from lxml import etree

from . import schema_subset
from .document import Wsdl
from .problems import Kind, NotComparable, Problem, Sample

# libxml2 names the expected elements only in its text: "… Expected is one of ( a, b )."
_EXPECTED = re.compile(r"Expected is (?:one of )?\( (.*) \)")
_ELEMENT_PREFIX = re.compile(r"^Element '[^']*'[:,] ")


def compare(
    content: bytes, charset: str, operation: str, samples: list[Sample]
) -> list[list[Problem]]:
    """Validate each sample message against the WSDL in `content`.

    Return one list of problems per sample, in the order of `samples`. A valid sample gets an empty
    list.
    """
    try:
        wsdl = Wsdl(content, charset)
    except NotComparable as error:
        return [[error.problem] for _sample in samples]
    return [_problems_of(sample, wsdl, operation) for sample in samples]


def _problems_of(sample: Sample, wsdl: Wsdl, operation: str) -> list[Problem]:
    message = etree.fromstring(sample.xml)
    try:
        expected = wsdl.message_elements(operation, sample.direction)
        if message.tag not in expected:
            return [Problem(Kind.OTHER_ELEMENT_EXPECTED, ", ".join(expected), message.tag)]
        schema = schema_subset.compile_for(wsdl, message)
        if schema.validate(message):
            return []
    except NotComparable as error:
        return [error.problem]
    except etree.XMLSchemaValidateError:  # libxml2 gave up, for example on a slow pattern.
        return [Problem(Kind.TOO_COSTLY)]
    problems = [
        _problem(complaint.message, _path(message, complaint.path))
        for complaint in schema.error_log.filter_from_errors()  # type: ignore[attr-defined]
    ]
    # When libxml2 runs out of memory, validation may fail without any error message.
    return problems or [Problem(Kind.TOO_COSTLY)]


def _problem(complaint: str, element: str) -> Problem:
    text = _ELEMENT_PREFIX.sub("", complaint)
    expected = _EXPECTED.search(text)
    if text.startswith("This element is not expected"):
        if expected:
            return Problem(Kind.OTHER_ELEMENT_EXPECTED, expected[1], element)
        return Problem(Kind.NO_ELEMENT_EXPECTED, element=element)
    if text.startswith("Missing child element") and expected:
        return Problem(Kind.CHILD_MISSING, expected[1], element)
    return Problem(Kind.WRONG_CONTENT, text, element)


def _path(message: etree._Element, xpath: str | None) -> str:
    """Return an XPath without its prefixes, so that `/dr:order/line` becomes `order/line`."""
    if not xpath:
        return etree.QName(message).localname
    return "/".join(step.split(":")[-1] for step in xpath.strip("/").split("/"))
