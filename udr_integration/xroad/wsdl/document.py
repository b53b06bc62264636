"""Finds the operations and the inline schema definitions in a WSDL 1.1 document."""

from lxml import etree

from udr_integration.xroad import safe_xml

from .problems import Kind, NotComparable

XSD_NAMESPACE = "http://www.w3.org/2001/XMLSchema"
XSD = f"{{{XSD_NAMESPACE}}}"
_WSDL = "{http://schemas.xmlsoap.org/wsdl/}"
# XML Schema has a separate set of names for each category. Simple and complex types share a set.
_CATEGORY_BY_TAG = {
    f"{XSD}element": "element",
    f"{XSD}complexType": "type",
    f"{XSD}simpleType": "type",
    f"{XSD}group": "group",
    f"{XSD}attributeGroup": "attributeGroup",
}


class Wsdl:
    """A parsed WSDL. Its methods take and return qualified names as `{namespace}name`."""

    def __init__(self, content: bytes, charset: str = "") -> None:
        root = safe_xml.parse(content, charset)
        if root is None or root.tag != f"{_WSDL}definitions":
            raise NotComparable(Kind.NOT_A_WSDL)
        if safe_xml.has_doctype(root):
            raise NotComparable(Kind.HAS_DOCTYPE)
        self._root = root
        self._components: dict[tuple[str, str], etree._Element] = {}
        for schema in root.iterfind(f"{_WSDL}types/{XSD}schema"):
            namespace = schema.get("targetNamespace", "")
            for component in schema.iterchildren(*_CATEGORY_BY_TAG):
                name = qualified(namespace, component.get("name", "").strip())
                self._components.setdefault((_CATEGORY_BY_TAG[component.tag], name), component)

    def component(self, category: str, name: str) -> etree._Element:
        """Return a top-level definition, such as an element or a type, from the WSDL's schemas.

        Only the WSDL itself is searched, not the files that it imports.
        """
        if (category, name) not in self._components:
            raise NotComparable(Kind.NOT_DEFINED, name)
        return self._components[category, name]

    def message_elements(self, operation_name: str, direction: str) -> list[str]:
        """Return the names of the XML elements in an operation's input or output message.

        The list may include X-Road's header elements as well as the body's element.
        """
        operations = self._named(f"{_WSDL}portType/{_WSDL}operation", operation_name)
        if not operations:
            raise NotComparable(Kind.NO_OPERATION, operation_name)
        if self._is_rpc(operation_name):
            raise NotComparable(Kind.NOT_DOCUMENT_STYLE)

        elements = []
        for operation in operations:
            for use in operation.iterfind(_WSDL + direction):
                elements += self._part_elements(use.get("message", ""))
        if not elements:
            raise NotComparable(Kind.NOT_DOCUMENT_STYLE)
        return elements

    def _part_elements(self, message_reference: str) -> list[str]:
        message_name = message_reference.split(":")[-1].strip()
        messages = self._named(f"{_WSDL}message", message_name)
        if not messages:
            raise NotComparable(Kind.NOT_DEFINED, message_reference)
        parts = messages[0].iterfind(f"{_WSDL}part[@element]")
        return [resolve(part, part.get("element", "")) for part in parts]

    def _is_rpc(self, operation_name: str) -> bool:
        """Return whether the operation uses SOAP's RPC style.

        An RPC message cannot be validated, because no schema describes its outermost element.
        """
        for operation in self._named(f"{_WSDL}binding/{_WSDL}operation", operation_name):
            # The operation's own style overrides the binding's style.
            styled = operation.findall("{*}operation[@style]")
            styled += operation.findall("../{*}binding[@style]")
            if styled and styled[0].get("style") == "rpc":
                return True
        return False

    def _named(self, path: str, name: str) -> list[etree._Element]:
        return [each for each in self._root.iterfind(path) if each.get("name") == name]


def qualified(namespace: str, name: str) -> str:
    return f"{{{namespace}}}{name}" if namespace else name


def split(qualified_name: str) -> tuple[str, str]:
    """Return the namespace and the local name. Unlike `etree.QName`, this accepts invalid names."""
    namespace, _, name = qualified_name.rpartition("}")
    return namespace.removeprefix("{"), name


def resolve(node: etree._Element, prefixed_name: str) -> str:
    """Expand a name such as `tns:Order` to `{namespace}Order`, using the prefixes of `node`."""
    prefix, _, name = prefixed_name.strip().rpartition(":")
    if prefix == "xml":  # This is the only prefix that needs no declaration.
        return qualified("http://www.w3.org/XML/1998/namespace", name)
    if prefix and prefix not in node.nsmap:
        raise NotComparable(Kind.NOT_DEFINED, prefixed_name)
    return qualified(node.nsmap.get(prefix or None, ""), name)
