"""Tests of what the WSDL comparison finds. `tests/connection` tests it in its child process."""

import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from tests.support.servers import client_for
from tests.support.wsdls import (
    DSK_CODE,
    DSK_OID,
    OURS,
    PERSONAL_CODE,
    SWAPPED,
    URL,
    edited,
    with_code_restricted,
    with_particle,
)
from udr_integration.digiregistratuur import wsdl_comparison
from udr_integration.xroad.mime import Part
from udr_integration.xroad.wsdl import comparison, subprocess_runner
from udr_integration.xroad.wsdl.document import Wsdl
from udr_integration.xroad.wsdl.problems import Kind, Sample

CLIENT = client_for("http://127.0.0.1/")
LOGIN = "legacyLoginPaisRequest/legacyLoginPais/request"
ECHO = '<xs:element name="request" type="dr:Request" minOccurs="0"/>'
REQUEST_PART = '<wsdl:part name="body" element="dr:legacyLoginPaisRequest"/>'
FOREIGN = 'xmlns:far="urn:far"'


@pytest.fixture(autouse=True, scope="module")
def _in_this_process():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subprocess_runner, "compare", comparison.compare)
        yield


def problems(wsdl, charset=""):
    found = wsdl_comparison.problems(CLIENT, Part(wsdl, charset))
    return [(each.kind, each.element, each.detail) for each in found]


def code_type(namespace, name, base):
    """Return a schema with one simple type."""
    target = f'targetNamespace="{namespace}"' if namespace else ""
    return (
        f'<xs:schema {target} xmlns:a="urn:a" xmlns:b="urn:b">'
        f'<xs:simpleType name="{name}"><xs:restriction base="{base}"/></xs:simpleType></xs:schema>'
    )


def code_of_type(name, **more):
    element = f'<xs:element name="personalCode" xmlns:a="urn:a" {FOREIGN} type="{name}"/>'
    return edited((PERSONAL_CODE, element), **more)


FITTING = {
    "our own": edited(),
    "a new optional element": with_particle('<xs:element name="new" minOccurs="0"/>'),
    "one of an imported type": with_particle(
        f'<xs:element name="new" {FOREIGN} type="far:T" minOccurs="0"/>'
    ),
    "an imported optional element": with_particle(
        f'<xs:element {FOREIGN} ref="far:new" minOccurs="0"/>'
    ),
    "an imported optional attribute": edited(
        ("</xs:sequence>", '</xs:sequence><xs:attribute ref="xml:lang"/>')
    ),
    "a broken type of another service": edited(
        components='<xs:complexType name="Other"><xs:nonsense type="no:such"/></xs:complexType>'
    ),
    "any order": edited(("xs:sequence", "xs:all")),
    "a pattern for personal codes": with_code_restricted(r'<xs:pattern value="[1-6]\d{10}"/>'),
    "annotations": with_code_restricted(
        '<xs:annotation><xs:appinfo><xs:x type="a:b"/></xs:appinfo></xs:annotation>'
    ),
    "types across namespaces": code_of_type(
        "a:A",
        schemas=code_type("urn:a", "A", "b:B")
        + code_type("urn:b", "B", "dr:C")
        + code_type("http://dr.x-road.eu", "C", "a:D")
        + code_type("urn:a", "D", "E")
        + code_type("", "E", "xs:string"),
    ),
    "a second prefix, declared where it is used": edited(
        ('type="dr:Login"', 'xmlns:q1="http://dr.x-road.eu" type="q1:Login"')
    ),
    "XML Schema as the default namespace": edited(
        ("<xs:schema ", '<xs:schema xmlns="http://www.w3.org/2001/XMLSchema" '),
        ('"xs:string"', '"string"'),
    ),
    "a named group": edited(
        (DSK_OID, '<xs:group ref="dr:Oid"/>'),
        components=f'<xs:group name="Oid"><xs:sequence>{DSK_OID}</xs:sequence></xs:group>',
    ),
    "a type that holds itself": with_particle(
        '<xs:element name="paisSession" type="dr:PaisSession" minOccurs="0"/>'
    ),
    "headers among the parts": edited(
        (REQUEST_PART, f'<wsdl:part name="id" {FOREIGN} element="far:id"/>{REQUEST_PART}')
    ),
    "a reply without the echo": edited((ECHO, "")),
    "a reply that always echoes": edited((ECHO, ECHO.replace(' minOccurs="0"', ""))),
    "a byte-order mark": OURS.encode("utf-8-sig"),
    "UTF-16": OURS.replace("UTF-8", "UTF-16").encode("utf-16"),
    "a blank line first, and CRLF": f"\n{OURS}".replace("\n", "\r\n").encode(),
}


@pytest.mark.parametrize("name", FITTING)
def test_our_messages_fit(name):
    assert problems(FITTING[name]) == []


def test_the_parts_charset_is_used():
    wsdl = OURS.replace("Written", "Kõik").encode("latin-1")
    assert problems(wsdl, "iso-8859-1") == []


DIFFERENT = {
    "the other order": (
        SWAPPED,
        (Kind.OTHER_ELEMENT_EXPECTED, f"{LOGIN}/paisSession/dskCode", "dskOid"),
    ),
    "a new required element": (
        with_particle('<xs:element name="dskType" type="xs:string"/>'),
        (Kind.CHILD_MISSING, f"{LOGIN}/paisSession", "dskType"),
    ),
    "an imported required element": (
        with_particle(f'<xs:element {FOREIGN} ref="far:new"/>'),
        (Kind.CHILD_MISSING, f"{LOGIN}/paisSession", "{urn:far}new"),
    ),
    "a required referral": (
        edited(('"dr:PaisSession" minOccurs="0"', '"dr:PaisSession"')),
        (Kind.CHILD_MISSING, LOGIN, "paisSession"),
    ),
    "an element less": (
        edited((DSK_OID, "")),
        (Kind.NO_ELEMENT_EXPECTED, f"{LOGIN}/paisSession/dskOid", ""),
    ),
    "a renamed URL": (
        edited((URL, URL.replace("url", "link"))),
        (Kind.OTHER_ELEMENT_EXPECTED, "legacyLoginPaisResponse/response/url", "link"),
    ),
    "a renamed URL, and no echo": (
        edited((URL, URL.replace("url", "link")), (ECHO, "")),
        (Kind.OTHER_ELEMENT_EXPECTED, "legacyLoginPaisResponse/response/url", "link"),
    ),
    "another wrapper": (
        edited(('element="dr:legacyLoginPaisRequest"', 'element="dr:legacyLoginPais"')),
        (
            Kind.OTHER_ELEMENT_EXPECTED,
            "{http://dr.x-road.eu}legacyLoginPaisRequest",
            "{http://dr.x-road.eu}legacyLoginPais",
        ),
    ),
    "a namespace on one element": (
        edited((DSK_CODE, DSK_CODE.replace("type=", 'form="qualified" type='))),
        (
            Kind.OTHER_ELEMENT_EXPECTED,
            f"{LOGIN}/paisSession/dskCode",
            "{http://dr.x-road.eu}dskCode",
        ),
    ),
}


@pytest.mark.parametrize("name", DIFFERENT)
def test_a_difference_is_named_once(name):
    wsdl, expected = DIFFERENT[name]
    assert problems(wsdl) == [expected]


def test_a_namespace_on_every_element_shows_in_the_request_and_in_the_reply():
    found = problems(edited(('"unqualified"', '"qualified"')))
    assert [element for _kind, element, _detail in found] == [
        "legacyLoginPaisRequest/legacyLoginPais",
        "legacyLoginPaisResponse/response",
    ]
    assert all("{http://dr.x-road.eu}" in detail for _kind, _element, detail in found)


@pytest.mark.parametrize(
    ("wsdl", "element", "said"),
    [
        (
            with_code_restricted('<xs:maxLength value="5"/>'),
            "personalCode",
            "maximum length of '5'",
        ),
        (code_of_type("xs:date"), "personalCode", "xs:date"),
        (
            edited(
                (PERSONAL_CODE, '<xs:element name="personalCode" type="dr:Coded"/>'),
                components='<xs:complexType name="Coded" mixed="true">'
                '<xs:attribute name="system" type="no:such" use="required"/></xs:complexType>',
            ),
            "personalCode",
            "'system' is required",
        ),
    ],
    ids=["length", "type", "attribute"],
)
def test_any_other_difference_is_given_in_the_validators_words(wsdl, element, said):
    ((kind, path, detail),) = problems(wsdl)
    assert kind == Kind.WRONG_CONTENT
    assert path == f"{LOGIN}/represented/{element}"
    assert said in detail


NOT_COMPARABLE = {
    "an error page": (b"<html><body>502</body></html>", Kind.NOT_A_WSDL),
    "cut short": (edited()[:-30], Kind.NOT_A_WSDL),
    "nested too deeply": (
        with_particle("<xs:sequence>" * 300 + "</xs:sequence>" * 300),
        Kind.NOT_A_WSDL,
    ),
    "a DOCTYPE": (edited(("<wsdl:definitions", "<!DOCTYPE a><wsdl:definitions")), Kind.HAS_DOCTYPE),
    "another operation": (edited(('name="legacyLoginPais">', 'name="x">')), Kind.NO_OPERATION),
    "RPC style": (edited(('"document"', '"rpc"')), Kind.NOT_DOCUMENT_STYLE),
    "parts with types": (edited(('"body" element=', '"body" type=')), Kind.NOT_DOCUMENT_STYLE),
    "a lacking message": (edited(('input message="dr:', 'input message="dr:x')), Kind.NOT_DEFINED),
    "an imported type that we need": (code_of_type("far:Code"), Kind.NOT_DEFINED),
    "an undeclared prefix": (code_of_type("no:Code"), Kind.NOT_DEFINED),
    "an unknown built-in type": (code_of_type("xs:text"), Kind.INVALID_SCHEMA),
    "a type made of itself": (
        code_of_type("a:A", schemas=code_type("urn:a", "A", "a:A")),
        Kind.INVALID_SCHEMA,
    ),
}


@pytest.mark.parametrize("name", NOT_COMPARABLE)
def test_what_cannot_be_compared_says_why(name):
    wsdl, expected = NOT_COMPARABLE[name]
    assert [kind for kind, _element, _detail in problems(wsdl)] == [expected]


def test_a_reply_that_cannot_be_compared_does_not_hide_a_difference_in_the_request():
    wsdl = SWAPPED.replace(
        URL.encode(), f'<xs:element name="url" {FOREIGN} type="far:Url"/>'.encode()
    )
    assert [(kind, detail) for kind, _element, detail in problems(wsdl)] == [
        (Kind.OTHER_ELEMENT_EXPECTED, "dskOid"),
        (Kind.NOT_DEFINED, "{urn:far}Url"),
    ]


def test_nothing_that_the_wsdl_names_is_fetched(tmp_path):
    file = tmp_path / "far.xsd"
    file.write_text(
        '<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:far">'
        '<xs:simpleType name="Code"><xs:restriction base="xs:string"/></xs:simpleType></xs:schema>'
    )
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for place in (f"http://127.0.0.1:{listener.getsockname()[1]}/", file.as_uri()):
            statements = "".join(
                f'<xs:{tag} schemaLocation="{place}"/>'
                for tag in ('import namespace="urn:far"', "include", "redefine")
            )
            assert problems(edited(components=statements)) == []
            assert problems(code_of_type("far:Code", components=statements)) == [
                (Kind.NOT_DEFINED, "", "{urn:far}Code")
            ]
            assert problems(with_particle(statements))[0][0] == Kind.INVALID_SCHEMA
            doctype = f'<!DOCTYPE a SYSTEM "{place}" [<!ENTITY e SYSTEM "{place}">]>'
            wsdl = edited(("<wsdl:definitions", f"{doctype}<wsdl:definitions"), components="&e;")
            assert problems(wsdl) == [(Kind.HAS_DOCTYPE, "", "")]
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize("name", ["digilugu", "raks", "star"])
def test_a_real_wsdl_lacks_our_service_and_each_of_its_own_can_be_compared(shared, name):
    content = (shared / "conformance" / "wsdl" / f"{name}.wsdl").read_bytes()
    assert problems(content) == [(Kind.NO_OPERATION, "", "legacyLoginPais")]
    wsdl = Wsdl(content)
    operations = etree.fromstring(content).findall("{*}portType/{*}operation")
    assert operations
    for operation in (each.get("name") for each in operations):
        samples = []
        for direction in ("input", "output"):
            message = etree.Element(wsdl.message_elements(operation, direction)[0])
            etree.SubElement(message, "unheardOf")
            samples.append(Sample(direction, etree.tostring(message).decode()))
        for (problem,) in comparison.compare(content, "", operation, samples):
            assert problem.element, (operation, problem)  # Only a difference names an element.


def test_a_request_to_a_real_service_fits_its_wsdl(shared):
    content = (shared / "conformance" / "wsdl" / "raks.wsdl").read_bytes()
    name = "taotleja_kaitse_saaja_v1"
    xml = f'<r:{name} xmlns:r="http://raks.x-road.eu/producer/"><request>{{}}</request></r:{name}>'
    dates = ("<kuupaev>2026-01-31</kuupaev>", "<kuupaev>soon</kuupaev>")
    samples = [Sample("input", xml.format(date)) for date in dates]
    fitting, (problem,) = comparison.compare(content, "", name, samples)
    assert fitting == []
    assert problem.element == f"{name}/request/kuupaev"


@given(
    st.integers(0, OURS.count('="') - 1),
    st.sampled_from(["", " ", "{", "}", ":", "a b", "dr:Login", "xml:lang", "0", "-1", "õ", "%"]),
)
def test_no_value_of_an_attribute_makes_it_crash(number, value):
    pieces = OURS.split('="')
    pieces[number + 1] = value + pieces[number + 1][pieces[number + 1].index('"') :]
    for kind, element, detail in problems('="'.join(pieces).encode()):
        assert (
            element
            or detail
            or kind in {Kind.NOT_A_WSDL, Kind.NOT_DOCUMENT_STYLE, Kind.NOT_DEFINED}
        )
