"""XML for the three formats that use it: parsing, values, and building elements.

A small XML tree that keeps prefixes, and writing it as text.

ElementTree would rename the prefixes, which old clients match on and signatures cover. It also
copies the namespace into every name, however long a stranger has made it.

The rules of Namespaces in XML 1.0.

Expat can apply them, but it then copies the namespace into every name before any limit can act.

Strangers' XML to a tree, within limits. Expat keeps nothing from one document to the next.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NoReturn
from xml.parsers import expat

from hxri.descriptors.limits import Meter
from hxri.descriptors.model import (
    DEFAULT_READING_LIMITS,
    DescriptorError,
    DescriptorLimitError,
    ReadingLimits,
)
from hxri.descriptors.times import write_time as write_time
from hxri.descriptors.vocabulary import XML_NS, XRD1_NS, XSI_NS, standard_namespace
from hxri.text import clip, visible

PREDEFINED_NAMESPACES = {"": "", "xml": XML_NS}

# Text such as cid="verified", which a client that matches by pattern would take for an attribute.
_VERDICT = re.compile(r"""(ce?id\s*)=(?=\s*["'])""")


# Checking a signature searches the declarations in force once for each element.
MOST_DECLARATIONS = 128

_XMLNS_NS = "http://www.w3.org/2000/xmlns/"
_PLAIN = r"A-Za-z0-9\-._~!$&'()*+,;=%"
_STRAY_PERCENT_SIGN = re.compile("%(?![0-9A-Fa-f]{2})")
# URI-reference (RFC 3986 §4.1). libxml2 refuses a document with any other namespace, so relaying
# one would spoil the whole answer for many clients.
_URI_REFERENCE = re.compile(
    rf"""
    (?: [A-Za-z][A-Za-z0-9+.\-]*: | (?![^/?\#:]*:) )    # scheme
    (?: // (?: [{_PLAIN}:]* @ )?                        # userinfo
        (?: \[[0-9A-Fa-f:.]+\] | [{_PLAIN}]* )          # host
        (?: :[0-9]{{1,5}} )? (?![^/?\#])                # port
      | (?!//) )
    [{_PLAIN}:@/?]*                                     # path and query
    (?: \# [{_PLAIN}:@/?]* )?                           # fragment
    """,
    re.VERBOSE,
)
_PREFIX_IN_VALUE = re.compile(r"(?<![\w.\-])[\w.\-]+(?=:[\w*])")


# Checking a signature sorts each element's attributes, in quadratic time.
MOST_ATTRIBUTES = 128

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")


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


def parse(text: str, limits: ReadingLimits = DEFAULT_READING_LIMITS) -> Element:
    """Parse decoded text. With no DOCTYPE there are no entities to expand or fetch."""
    return parse_metered(text, Meter(limits))


def parse_metered(text: str, meter: Meter) -> Element:
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    builder = _TreeBuilder(meter)
    parser = expat.ParserCreate("utf-8", intern=None)
    parser.buffer_text = True
    parser.ordered_attributes = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = lambda name, attributes: builder.start(
        name, attributes, parser.CurrentLineNumber
    )
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.add_text
    parser.CommentHandler = builder.add_comment
    parser.ProcessingInstructionHandler = builder.add_instruction
    try:
        parser.Parse(text.encode(errors="surrogatepass"), True)
    except expat.ExpatError as error:
        fault = f"{expat.ErrorString(error.code)}, line {error.lineno}, column {error.offset + 1}"
        raise DescriptorError(f"it is not well-formed XML: {fault}") from None
    except NamespaceError as error:
        fault = f"{error}, line {parser.CurrentLineNumber}"
        raise DescriptorError(f"it is not well-formed XML: {fault}") from None
    finally:
        # This handler refers to the parser, and the cycle would keep the whole tree in memory.
        parser.StartElementHandler = None
    return builder.root


def _refuse_doctype(*_: object) -> NoReturn:
    raise DescriptorError("it has a DOCTYPE, which is refused; a descriptor needs none")


class _TreeBuilder:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._scope = Scope()
        self._document = Element("", "", {})
        self._open = [self._document]

    @property
    def root(self) -> Element:
        return self._document.children[0]

    def start(self, qualified_name: str, names_and_values: list[str], line: int) -> None:
        attribute_count = len(names_and_values) // 2
        self._meter.count_parts(1 + attribute_count)
        self._meter.check_depth(len(self._open))
        if attribute_count > MOST_ATTRIBUTES:
            raise DescriptorLimitError(f"an element has more than {MOST_ATTRIBUTES} attributes")

        namespaces, attributes = _separate_declarations(names_and_values)
        self._scope.enter(namespaces)
        prefix, name = split_name(qualified_name)
        namespaces[prefix] = self._scope.namespace_of(prefix)
        if attributes:
            namespaces |= self._namespaces_of(attributes)
        parent = self._open[-1]
        language = attributes.get("xml:lang", parent.language)
        element = Element(prefix, name, namespaces, attributes, [], language, line)
        parent.content.append(element)
        self._open.append(element)

    def end(self, _qualified_name: str) -> None:
        element = self._open.pop()
        if element.content:
            element.namespaces |= self._scope.mentioned_in(element.text)
        self._meter.count_inherited(element.namespaces, element.language)
        self._scope.leave()

    def add_text(self, text: str) -> None:
        self._open[-1].content.append(text)

    def add_comment(self, text: str) -> None:
        self._meter.count_parts(1)
        self._open[-1].append(Markup(f"<!--{text}-->"))

    def add_instruction(self, target: str, text: str) -> None:
        self._meter.count_parts(1)
        self._open[-1].append(Markup(f"<?{target} {text}?>"))

    def _namespaces_of(self, attributes: dict[str, str]) -> dict[str, str]:
        """What the attributes' names and values rely on."""
        namespaces: dict[str, str] = {}
        seen = set()
        for qualified_name, value in attributes.items():
            namespaces |= self._scope.mentioned_in(value)
            prefix, name = split_name(qualified_name)
            if not prefix:
                continue
            namespace = namespaces[prefix] = self._scope.namespace_of(prefix)
            if (namespace, name) in seen:
                raise NamespaceError("an attribute is repeated under another prefix")
            seen.add((namespace, name))
            if (namespace, name) == (XSI_NS, "type") and ":" not in value:
                namespaces[""] = self._scope.namespace_of("")
        return namespaces


def _separate_declarations(names_and_values: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The namespaces that a tag declares, by prefix, and its other attributes."""
    declared, attributes = {}, {}
    for index in range(0, len(names_and_values), 2):
        name, value = names_and_values[index : index + 2]
        if name == "xmlns":
            declared[""] = value
        elif name.startswith("xmlns:"):
            declared[split_name(name)[1]] = value
        else:
            attributes[name] = value
    return declared, attributes


class NamespaceError(ValueError):
    """A name or a declaration breaks the rules."""


class Scope:
    """The prefixes in force, as a parser enters and leaves elements."""

    def __init__(self) -> None:
        self._bound = PREDEFINED_NAMESPACES
        self._declarations = 0
        self._outer: list[tuple[dict[str, str], int]] = []

    def enter(self, declared: dict[str, str]) -> None:
        self._outer.append((self._bound, self._declarations))
        if not declared:
            return
        for prefix, namespace in declared.items():
            _check_declaration(prefix, namespace)
        self._bound = self._bound | declared
        self._declarations += len(declared)
        if self._declarations > MOST_DECLARATIONS:
            raise DescriptorLimitError(
                f"it has more than {MOST_DECLARATIONS} namespace declarations in force at once"
            )

    def leave(self) -> None:
        self._bound, self._declarations = self._outer.pop()

    def namespace_of(self, prefix: str) -> str:
        if prefix not in self._bound:
            raise NamespaceError(f"the prefix {clip(prefix)} is not declared")
        return self._bound[prefix]

    def mentioned_in(self, value: str) -> dict[str, str]:
        """The prefixes that a value may rely on, as xsi:type="a:b" does."""
        if ":" not in value or len(self._bound) == len(PREDEFINED_NAMESPACES):
            return {}
        prefixes = (found[0] for found in _PREFIX_IN_VALUE.finditer(value))
        return {prefix: self._bound[prefix] for prefix in prefixes if prefix in self._bound}


def _check_declaration(prefix: str, namespace: str) -> None:
    if prefix == "xmlns" or namespace == _XMLNS_NS or (prefix == "xml") != (namespace == XML_NS):
        raise NamespaceError("a reserved prefix or namespace is declared")
    is_uri = _URI_REFERENCE.fullmatch(namespace) and not _STRAY_PERCENT_SIGN.search(namespace)
    if (prefix and not namespace) or not is_uri:
        raise NamespaceError(f"the namespace {clip(namespace)!r} is not a URI")


def split_name(qualified_name: str) -> tuple[str, str]:
    """The prefix, "" for none, and the local name."""
    if ":" not in qualified_name:
        return "", qualified_name
    prefix, _, name = qualified_name.partition(":")
    if not prefix or not name or ":" in name or not _may_begin_name(name[0]):
        raise NamespaceError(f"{clip(qualified_name)} is not a valid name")
    return prefix, name


@lru_cache(maxsize=256)
def _may_begin_name(character: str) -> bool:
    try:
        expat.ParserCreate().Parse(f"<{character}/>", True)
    except expat.ExpatError:
        return False
    return True


def is_true(attribute: str) -> bool:
    return attribute.strip() in ("true", "1")


def new_element(namespace: str, name: str, prefix: str = "") -> Element:
    return Element(prefix, name, {prefix: namespace})


def add(parent: Element, name: str, text: str | None = None, **attributes: object) -> Element:
    """Append a child in the parent's namespace. None omits an attribute."""
    child = new_element(parent.namespace, name, parent.prefix)
    if text:
        child.content.append(visible(text))
    for attribute, value in attributes.items():
        if value is not None:
            child.attributes[attribute] = visible(str(value))
    parent.append(child)
    return child


def add_each(parent: Element, name: str, *texts: str | None) -> None:
    for text in filter(None, texts):
        add(parent, name, text)


def add_subject(parent: Element, subject: str | None) -> None:
    """XRD 1.0's Subject, as an extension of a format that has none."""
    if subject:
        element = new_element(XRD1_NS, "Subject", prefix="xrd1")
        element.content.append(visible(subject))
        parent.append(element)


def add_extensions(parent: Element, extensions: tuple[str, ...]) -> None:
    """Each must be well-formed XML that declares all of its namespaces."""
    parent.extend(map(Markup, extensions))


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


def to_document(element: Element) -> str:
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{serialise(element)}\n'


def serialise(element: Element) -> str:
    pieces: list[str] = []
    _write(element, PREDEFINED_NAMESPACES, pieces)
    return "".join(pieces)


def serialise_fragment(element: Element) -> str:
    """For use inside any other element: what has no namespace says so with xmlns=""."""
    pieces: list[str] = []
    _write(element, {"xml": XML_NS}, pieces)
    return "".join(pieces)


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
