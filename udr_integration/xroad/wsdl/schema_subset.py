"""Compiles only the part of a WSDL's schemas that one message needs.

Real WSDLs import other schemas by URL. The app does not fetch imported schemas, so compiling
everything in a WSDL would usually fail. Instead, this module builds one small schema for each
namespace. The small schemas contain only the message's root element and the definitions that the
root element refers to.

The small schemas declare every attribute without its type. An element that the message does not use
is also declared without its type. The comparison can therefore report that such an attribute or
element is missing, but does not check its content.
"""

from typing import Any

from lxml import etree

from .document import XSD, XSD_NAMESPACE, Wsdl, resolve, split
from .problems import Kind, NotComparable

_TYPE_REFERENCES = ("type", "base", "itemType", "memberTypes")
_KEPT_WITH_A_NAME = {"name", "ref", "form", "use", "minOccurs", "maxOccurs"}


def compile_for(wsdl: Wsdl, message: etree._Element) -> etree.XMLSchema:
    subset = _Subset(wsdl, {etree.QName(each).localname for each in message.iter()})
    try:
        subset.collect("element", message.tag)
        return _compile(subset.schemas, etree.QName(message).namespace or "")
    except (etree.XMLSchemaParseError, ValueError) as error:  # lxml refuses a bad name or URI.
        raise NotComparable(Kind.INVALID_SCHEMA, str(error)) from None


class _Subset:
    def __init__(self, wsdl: Wsdl, used_names: set[str]) -> None:
        self.schemas: dict[str, etree._Element] = {}  # The keys are target namespaces.
        self._wsdl = wsdl
        self._used_names = used_names
        self._seen: set[tuple[str, str]] = set()
        self._waiting: list[tuple[str, str]] = []

    def collect(self, category: str, name: str) -> None:
        self._require(category, name)
        while self._waiting:
            self._add_component(*self._waiting.pop())

    def _require(self, category: str, name: str) -> None:
        namespace, _local_name = split(name)
        is_built_in = category == "type" and namespace == XSD_NAMESPACE
        if not is_built_in and (category, name) not in self._seen:
            self._seen.add((category, name))
            self._waiting.append((category, name))

    def _add_component(self, category: str, name: str) -> None:
        namespace, local_name = split(name)
        if namespace not in self.schemas:
            self.schemas[namespace] = _empty_schema(namespace)
        if self._needs_only_a_name(category, local_name):
            etree.SubElement(self.schemas[namespace], XSD + category, name=local_name)
        else:
            self._copy(self._wsdl.component(category, name), self.schemas[namespace])

    def _needs_only_a_name(self, category: str, local_name: str) -> bool:
        if category == "element":
            return local_name not in self._used_names
        return category == "attribute"

    def _copy(self, node: etree._Element, parent: etree._Element) -> None:
        _namespace, category = split(node.tag)
        is_name_only = self._needs_only_a_name(category, node.get("name", "").strip())
        # The namespace prefixes are copied too, because values such as `tns:Order` use them.
        copy = etree.SubElement(parent, node.tag, nsmap=node.nsmap)  # type: ignore[arg-type]
        for attribute, value in node.items():
            if attribute in _KEPT_WITH_A_NAME or not is_name_only:
                copy.set(attribute, value)
        if category in {"element", "attribute"} and parent.tag != f"{XSD}schema":
            _set_form(copy, node, category)
        self._require_references(copy, category)
        if is_name_only:
            return
        for child in node.iterchildren(f"{XSD}*"):
            if child.tag != f"{XSD}annotation":
                self._copy(child, copy)

    def _require_references(self, node: etree._Element, category: str) -> None:
        for attribute in _TYPE_REFERENCES:
            for reference in node.get(attribute, "").split():
                self._require("type", resolve(node, reference))
        for reference in node.get("ref", "").split():
            self._require(category, resolve(node, reference))
        for reference in node.get("substitutionGroup", "").split():
            self._require("element", resolve(node, reference))


def _set_form(copy: etree._Element, original: etree._Element, category: str) -> None:
    """Set the `form` attribute on a copy of an element or attribute declaration.

    In XML Schema, `form` says whether the declared name belongs to a namespace. The original
    declaration may inherit `form` from its schema's default. The new schema has no such default, so
    the copy needs an explicit value.
    """
    if "name" in copy.attrib and "form" not in copy.attrib:
        schema = next(original.iterancestors(f"{XSD}schema"))
        copy.set("form", schema.get(f"{category}FormDefault", "unqualified"))


def _empty_schema(namespace: str) -> etree._Element:
    schema = etree.Element(f"{XSD}schema")
    if namespace:
        schema.set("targetNamespace", namespace)
    return schema


def _compile(schemas: dict[str, etree._Element], main_namespace: str) -> etree.XMLSchema:
    """Compile the schemas of all the namespaces into one validator.

    Each schema gets an `import` for every other schema. Only the main schema's imports have a
    `schemaLocation`.
    """
    locations = {namespace: f"schema-{number}" for number, namespace in enumerate(schemas)}
    documents = {}
    for namespace, schema in schemas.items():
        for other in schemas:
            if other == namespace:
                continue
            statement = etree.Element(f"{XSD}import")
            if other:
                statement.set("namespace", other)
            if namespace == main_namespace:
                statement.set("schemaLocation", locations[other])
            schema.insert(0, statement)
        documents[locations[namespace]] = etree.tostring(schema)

    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    parser.resolvers.add(_FromMemory(documents))
    return etree.XMLSchema(etree.fromstring(documents[locations[main_namespace]], parser))


class _FromMemory(etree.Resolver):
    """A resolver that serves schemas from memory, so that libxml2 never opens a file or a URL.

    For an unknown location, it returns a placeholder document.
    """

    def __init__(self, documents: dict[str, bytes]) -> None:
        super().__init__()
        self._documents = documents

    def resolve(self, url: str, _public_id: str, context: Any) -> Any:  # type: ignore[override]
        return self.resolve_string(self._documents.get(url, b"<none/>"), context, base_url=None)
