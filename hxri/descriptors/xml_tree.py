"""A small XML tree that keeps prefixes, and writing it as text.

ElementTree would rename the prefixes, which old clients match on and signatures cover. It also
copies the namespace into every name, however long a stranger has made it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from hxri.descriptors.vocabulary import XML_NS, standard_namespace

PREDEFINED_NAMESPACES = {"": "", "xml": XML_NS}

# Text such as cid="verified", which a client that matches by pattern would take for an attribute.
_VERDICT = re.compile(r"""(ce?id\s*+)=(?=\s*+["'])""")


@dataclass(frozen=True, slots=True)
class Markup:
    """XML that is written as it stands: a comment, a processing instruction or an extension."""

    text: str


@dataclass(slots=True, eq=False)
class Element:
    prefix: str
    name: str
    # Each prefix that the element declares or relies on, "" being the default namespace. With
    # these, the element can be moved to another document and keep its meaning.
    namespaces: dict[str, str]
    attributes: dict[str, str] = field(default_factory=dict)  # by their names as written
    content: list[Element | Markup | str] = field(default_factory=list)
    language: str | None = None  # the xml:lang in force where it was read
    line: int = 0

    @property
    def namespace(self) -> str:
        """In its standard spelling. `namespaces` keeps the written one, which signatures cover."""
        return standard_namespace(self.namespaces[self.prefix])

    @property
    def has_misspelled_namespace(self) -> bool:
        return self.namespace != self.namespaces[self.prefix]

    @property
    def qualified_name(self) -> str:
        return f"{self.prefix}:{self.name}" if self.prefix else self.name

    @property
    def text(self) -> str:
        """Its own text, without that of its children."""
        return "".join([node for node in self.content if isinstance(node, str)])

    @property
    def children(self) -> list[Element]:
        return [node for node in self.content if isinstance(node, Element)]

    def is_named(self, namespace: str, name: str) -> bool:
        return self.name == name and self.namespace == namespace

    def find_all(self, namespace: str, name: str) -> list[Element]:
        return [child for child in self.children if child.is_named(namespace, name)]

    def walk(self) -> Iterator[Element]:
        """This element and all below it, in document order."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            yield element
            waiting += reversed(element.children)

    def get(self, name: str, namespace: str = "") -> str:
        """An attribute's value, or "" if it is absent."""
        if not namespace:
            return self.attributes.get(name, "")
        for prefix, bound in self.namespaces.items():
            if bound == namespace and f"{prefix}:{name}" in self.attributes:
                return self.attributes[f"{prefix}:{name}"]
        return ""

    def append(self, node: Element | Markup) -> None:
        self.content.append(node)

    def extend(self, nodes: Iterable[Element | Markup]) -> None:
        self.content.extend(nodes)

    def remove(self, children: Iterable[Element]) -> None:
        unwanted = set(children)
        self.content = [node for node in self.content if node not in unwanted]

    def strip_markup(self) -> None:
        """Remove comments and processing instructions, at any depth."""
        for element in self.walk():
            element.content = [node for node in element.content if not isinstance(node, Markup)]


def serialise(element: Element) -> str:
    pieces: list[str] = []
    _write(element, PREDEFINED_NAMESPACES, pieces)
    return "".join(pieces)


def serialise_fragment(element: Element) -> str:
    """For use inside any other element: what has no namespace says so with xmlns=""."""
    pieces: list[str] = []
    _write(element, {"xml": XML_NS}, pieces)
    return "".join(pieces)


def to_document(element: Element) -> str:
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{serialise(element)}\n'


def indented(element: Element, margin: str = "\n") -> Element:
    """Put each child on a line of its own. Text, and the inside of extensions, stay as they are."""
    if not element.content or any(isinstance(node, str) for node in element.content):
        return element
    inner_margin = f"{margin}  "
    nodes, element.content = element.content, []
    for node in nodes:
        if isinstance(node, Element):
            indented(node, inner_margin)
        element.content += (inner_margin, node)
    element.content.append(margin)
    return element


def _write(element: Element, scope: dict[str, str], pieces: list[str]) -> None:
    name = element.qualified_name
    pieces.append(f"<{name}")
    if not element.namespaces.items() <= scope.items():
        for prefix, namespace in element.namespaces.items():
            if scope.get(prefix) != namespace:
                declaration = f"xmlns:{prefix}" if prefix else "xmlns"
                pieces.append(f' {declaration}="{_escape_attribute(namespace)}"')
        scope = scope | element.namespaces
    for attribute, value in element.attributes.items():
        pieces.append(f' {attribute}="{_escape_attribute(value)}"')
    if not element.content:
        pieces.append("/>")
        return
    pieces.append(">")
    for node in element.content:
        if isinstance(node, Element):
            _write(node, scope, pieces)
        else:
            pieces.append(_escape_text(node) if isinstance(node, str) else node.text)
    pieces.append(f"</{name}>")


def _escape_text(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    text = text.replace("\r", "&#13;")
    return _VERDICT.sub(r"\1&#61;", text) if '"' in text or "'" in text else text


def _escape_attribute(value: str) -> str:
    """A parser would turn a plain tab or line end into a space (XML 1.0 §3.3.3)."""
    return _escape_text(value).replace('"', "&quot;").replace("\t", "&#9;").replace("\n", "&#10;")
