"""Builds WSDLs that each differ from the app's own WSDL in one way."""

from udr_integration.digiregistratuur import body

OURS = body.WSDL.read_text()
DSK_CODE = '<xs:element name="dskCode" type="xs:string"/>'
DSK_OID = '<xs:element name="dskOid" type="xs:string"/>'
PERSONAL_CODE = '<xs:element name="personalCode" type="xs:string"/>'
URL = '<xs:element name="url" type="xs:string"/>'


def edited(*replacements, components="", schemas=""):
    """Return the app's WSDL with `components` added to its schema, and `schemas` next to it."""
    wsdl = OURS
    for old, new in replacements:
        assert old in wsdl
        wsdl = wsdl.replace(old, new)
    return wsdl.replace("</xs:schema>", f"{components}</xs:schema>{schemas}").encode()


def with_particle(particle, **more):
    """Return a WSDL with `particle` added to the end of the referral's elements."""
    return edited((DSK_OID, DSK_OID + particle), **more)


def with_code_restricted(facet):
    restriction = f'<xs:restriction base="xs:string">{facet}</xs:restriction>'
    element = (
        f'<xs:element name="personalCode"><xs:simpleType>{restriction}</xs:simpleType></xs:element>'
    )
    return edited((PERSONAL_CODE, element))


def doubling_groups(depth):
    """Return a short WSDL whose groups expand to 2 ** depth elements."""
    groups = '<xs:group name="g0"><xs:sequence><xs:element name="x"/></xs:sequence></xs:group>'
    for level in range(1, depth + 1):
        inner = f'<xs:group ref="dr:g{level - 1}"/>'
        groups += f'<xs:group name="g{level}"><xs:sequence>{inner * 2}</xs:sequence></xs:group>'
    return with_particle(f'<xs:group ref="dr:g{depth}" minOccurs="0"/>', components=groups)


def of_size(size):
    """Return the app's WSDL, padded to the given size with the types of other services."""
    field = '<xs:element name="field" type="xs:string" minOccurs="0"/>'
    other = f'<xs:complexType name="T{{:06}}"><xs:sequence>{field}</xs:sequence></xs:complexType>\n'
    count = (size - len(OURS)) // len(other.format(0))
    return edited(components="".join(other.format(n) for n in range(count))).ljust(size)


SWAPPED = edited((DSK_CODE, ""), (DSK_OID, DSK_OID + DSK_CODE))
