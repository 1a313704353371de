"""A small XML tree that keeps prefixes: parsing it safely, building it, and writing it as text.

ElementTree would rename the prefixes, which old clients match on and signatures cover. It also
copies the namespace into every name, however long a stranger has made it. Expat's own namespace
mode does the same before any limit can act, so expat parses with that off, and `_NamespaceScope`
applies the rules of Namespaces in XML 1.0. Expat keeps nothing from one document to the next.

Each element records the namespaces that it relies on, and the writer declares those that are not
yet in force. An element can therefore be moved to another document as it is.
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
from hxri.descriptors.vocabulary import XML_NS, XRD1_NS, XSI_NS, standard_namespace
from hxri.text import clip, visible

# Checking a signature searches the declarations in force once for each element.
_MAX_DECLARATIONS = 128

# Checking a signature sorts each element's attributes, in quadratic time.
_MAX_ATTRIBUTES = 128

_PREDEFINED_NAMESPACES = {"": "", "xml": XML_NS}

# Text such as cid="verified", which a client that matches by pattern would take for an attribute.
_VERDICT_IN_TEXT = re.compile(r"""(ce?id\s*)=(?=\s*["'])""")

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

_AFTER_AN_AMPERSAND = re.compile(rb"&#?[\w.:-]*\Z")
_XML_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")


@dataclass(frozen=True, slots=True)
class Markup:
    """XML text that is written unescaped: a comment, a processing instruction or an extension."""

    text: str


@dataclass(slots=True, eq=False)
class Element:
    """A mutable XML element. `line` is where it started in the parsed text, or else 0."""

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
        """The element's namespace, in the standard spelling if it is a descriptor namespace.

        `namespaces` keeps the spelling as written, which signatures cover.
        """
        return standard_namespace(self.namespaces[self.prefix])

    @property
    def has_misspelled_namespace(self) -> bool:
        """Whether the namespace is written as a variant of a descriptor namespace."""
        return self.namespace != self.namespaces[self.prefix]

    @property
    def qualified_name(self) -> str:
        return f"{self.prefix}:{self.name}" if self.prefix else self.name

    @property
    def text(self) -> str:
        """The text directly inside this element, without that of its children."""
        return "".join([node for node in self.content if isinstance(node, str)])

    @property
    def children(self) -> list[Element]:
        return [node for node in self.content if isinstance(node, Element)]

    def is_named(self, namespace: str, name: str) -> bool:
        return self.name == name and self.namespace == namespace

    def find_all(self, namespace: str, name: str) -> list[Element]:
        """Return the direct children with this namespace and name."""
        return [child for child in self.children if child.is_named(namespace, name)]

    def walk(self) -> Iterator[Element]:
        """Yield this element and all its descendants, in document order."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            yield element
            waiting += reversed(element.children)

    def get(self, name: str, namespace: str = "") -> str:
        """Return an attribute's value, or "" if it is absent."""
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
        """Remove the comments and processing instructions from this element and all below it."""
        for element in self.walk():
            element.content = [node for node in element.content if not isinstance(node, Markup)]


def parse(text: str, limits: ReadingLimits = DEFAULT_READING_LIMITS) -> Element:
    """Parse XML text and return its root element, or raise DescriptorError.

    A DOCTYPE is refused, so there are no entities to expand or fetch.
    """
    return parse_metered(text, Meter(limits))


def parse_metered(text: str, meter: Meter) -> Element:
    """Parse XML text as `parse` does, but count its parts against the caller's `meter`."""
    if declaration := _XML_DECLARATION.match(text):
        # Blanks take its place, so that a fault keeps its line and column.
        text = re.sub(r"[^\r\n]", " ", declaration[0]) + text[declaration.end() :]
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
    data = text.encode(errors="surrogatepass")
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        line, column = error.lineno, error.offset + 1
        cause = _in_plain_words(error.code, data, parser.ErrorByteIndex, builder.open_since)
        fault = f"{cause}, line {line}, column {column}"
        raise DescriptorError(f"it is not well-formed XML: {fault}", line, column) from None
    except _NamespaceError as error:
        line = parser.CurrentLineNumber
        raise DescriptorError(f"it is not well-formed XML: {error}, line {line}", line) from None
    except DescriptorError as error:
        error.line = parser.CurrentLineNumber
        raise
    finally:
        # This handler refers to the parser, and the cycle would keep the whole tree in memory.
        parser.StartElementHandler = None
    return builder.root


def _in_plain_words(code: int, data: bytes, index: int, open_since: int) -> str:
    """Return what expat's error at `index` means. It quotes nothing, as the text may be private."""
    message, errors = expat.ErrorString(code), expat.errors
    character = data[index : index + 4].decode(errors="ignore")[:1] or " "
    if message in (errors.XML_ERROR_TAG_MISMATCH, errors.XML_ERROR_NO_ELEMENTS) and open_since:
        return f"the end tag is missing, misspelt or surplus in the element from line {open_since}"
    if not character.isprintable() and character not in "\t\r\n":
        cure = "type an ordinary space for" if character.isspace() else "delete"
        return f"{cure} the invisible character U+{ord(character):04X}"
    if character in "\u201c\u201d\u201e\u2018\u2019":
        return "type straight quotes around an attribute's value"
    if message == errors.XML_ERROR_UNDEFINED_ENTITY or _AFTER_AN_AMPERSAND.search(
        data[:index][-80:]
    ):
        return "an & that stands for itself must be written &amp;"
    return message


def _refuse_doctype(*_: object) -> NoReturn:
    raise DescriptorError("it has a DOCTYPE, which is refused; a descriptor needs none")


class _TreeBuilder:
    """Builds elements from expat's events, and counts them against the limits."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._scope = _NamespaceScope()
        self._document = Element("", "", {})
        self._open = [self._document]

    @property
    def root(self) -> Element:
        return self._document.children[0]

    @property
    def open_since(self) -> int:
        """The line on which the innermost open element starts, or 0 if none is open."""
        return self._open[-1].line

    def start(self, qualified_name: str, names_and_values: list[str], line: int) -> None:
        attribute_count = len(names_and_values) // 2
        self._meter.count_parts(1 + attribute_count)
        self._meter.check_depth(len(self._open))
        if attribute_count > _MAX_ATTRIBUTES:
            raise DescriptorLimitError(f"an element has more than {_MAX_ATTRIBUTES} attributes")

        namespaces, attributes = _separate_declarations(names_and_values)
        self._scope.enter(namespaces)
        prefix, name = _split_name(qualified_name)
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
        """Return the namespaces, by prefix, that the attributes' names and values rely on."""
        namespaces: dict[str, str] = {}
        seen = set()
        for qualified_name, value in attributes.items():
            namespaces |= self._scope.mentioned_in(value)
            prefix, name = _split_name(qualified_name)
            if not prefix:
                continue
            namespace = namespaces[prefix] = self._scope.namespace_of(prefix)
            if (namespace, name) in seen:
                raise _NamespaceError("an attribute is repeated under another prefix")
            seen.add((namespace, name))
            if (namespace, name) == (XSI_NS, "type") and ":" not in value:
                namespaces[""] = self._scope.namespace_of("")
        return namespaces


def _separate_declarations(names_and_values: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    """Split expat's attribute list into the declared namespaces, by prefix, and the rest."""
    declared, attributes = {}, {}
    for index in range(0, len(names_and_values), 2):
        name, value = names_and_values[index : index + 2]
        if name == "xmlns":
            declared[""] = value
        elif name.startswith("xmlns:"):
            declared[_split_name(name)[1]] = value
        else:
            attributes[name] = value
    return declared, attributes


class _NamespaceError(ValueError):
    """Raised when a name or a declaration breaks the rules of Namespaces in XML 1.0."""


class _NamespaceScope:
    """Tracks which prefixes are in force as a parser enters and leaves elements."""

    def __init__(self) -> None:
        self._bound = _PREDEFINED_NAMESPACES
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
        if self._declarations > _MAX_DECLARATIONS:
            raise DescriptorLimitError(
                f"it has more than {_MAX_DECLARATIONS} namespace declarations in force at once"
            )

    def leave(self) -> None:
        self._bound, self._declarations = self._outer.pop()

    def namespace_of(self, prefix: str) -> str:
        if prefix not in self._bound:
            raise _NamespaceError(f"the prefix {clip(prefix)} is not declared")
        return self._bound[prefix]

    def mentioned_in(self, value: str) -> dict[str, str]:
        """Return the namespaces whose prefixes appear in `value`, as "a" does in xsi:type="a:b"."""
        if ":" not in value or len(self._bound) == len(_PREDEFINED_NAMESPACES):
            return {}
        prefixes = (found[0] for found in _PREFIX_IN_VALUE.finditer(value))
        return {prefix: self._bound[prefix] for prefix in prefixes if prefix in self._bound}


def _check_declaration(prefix: str, namespace: str) -> None:
    if prefix == "xmlns" or namespace == _XMLNS_NS or (prefix == "xml") != (namespace == XML_NS):
        raise _NamespaceError("a reserved prefix or namespace is declared")
    is_uri = _URI_REFERENCE.fullmatch(namespace) and not _STRAY_PERCENT_SIGN.search(namespace)
    if (prefix and not namespace) or not is_uri:
        raise _NamespaceError(f"the namespace {clip(namespace)!r} is not a URI")


def _split_name(qualified_name: str) -> tuple[str, str]:
    """Return the prefix, or "" if there is none, and the local name."""
    if ":" not in qualified_name:
        return "", qualified_name
    prefix, _, name = qualified_name.partition(":")
    if not prefix or not name or ":" in name or not _may_begin_name(name[0]):
        raise _NamespaceError(f"{clip(qualified_name)} is not a valid name")
    return prefix, name


@lru_cache(maxsize=256)
def _may_begin_name(character: str) -> bool:
    """Return whether an XML name may start with `character`, by asking expat."""
    try:
        expat.ParserCreate().Parse(f"<{character}/>", True)
    except expat.ExpatError:
        return False
    return True


def is_true(attribute: str) -> bool:
    """Return whether an xs:boolean attribute's value is "true" or "1"."""
    return attribute.strip() in ("true", "1")


def new_element(namespace: str, name: str, prefix: str = "") -> Element:
    """Return an empty element in `namespace`, which is the default one unless `prefix` is given."""
    return Element(prefix, name, {prefix: namespace})


def add(parent: Element, name: str, text: str | None = None, **attributes: object) -> Element:
    """Append a new child in the parent's namespace, and return it.

    Attributes whose value is None are left out.
    """
    child = new_element(parent.namespace, name, parent.prefix)
    if text:
        child.content.append(visible(text))
    for attribute, value in attributes.items():
        if value is not None:
            child.attributes[attribute] = visible(str(value))
    parent.append(child)
    return child


def add_each(parent: Element, name: str, *texts: str | None) -> None:
    """Append a child called `name` for each of `texts` that is not empty or None."""
    for text in filter(None, texts):
        add(parent, name, text)


def add_subject(parent: Element, subject: str | None) -> None:
    """Append an XRD 1.0 Subject, unless `subject` is empty, in a format that lacks one."""
    if subject:
        element = new_element(XRD1_NS, "Subject", prefix="xrd1")
        element.content.append(visible(subject))
        parent.append(element)


def add_extensions(parent: Element, extensions: tuple[str, ...]) -> None:
    """Append `extensions` unescaped. Each must be well-formed XML that declares its namespaces."""
    parent.extend(map(Markup, extensions))


def indented(element: Element, margin: str = "\n") -> Element:
    """Indent `element` in place, with each child on a line of its own, and return it.

    Text, and the inside of extensions, stay as they are.
    """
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
    """Return `element` as the text of a whole document, with an XML declaration."""
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{serialise(element)}\n'


def serialise(element: Element) -> str:
    """Return `element` as XML text, without an XML declaration."""
    pieces: list[str] = []
    _write(element, _PREDEFINED_NAMESPACES, pieces)
    return "".join(pieces)


def serialise_fragment(element: Element) -> str:
    """Return `element` as XML text that keeps its meaning inside any other element.

    Unlike `serialise`, this writes xmlns="" on elements that have no namespace.
    """
    pieces: list[str] = []
    _write(element, {"xml": XML_NS}, pieces)
    return "".join(pieces)


def _write(element: Element, scope: dict[str, str], pieces: list[str]) -> None:
    """Append the text of `element` to `pieces`, declaring the namespaces that `scope` lacks."""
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
    """Escape character data, and the "=" of any text that looks like cid="verified"."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    text = text.replace("\r", "&#13;")
    return _VERDICT_IN_TEXT.sub(r"\1&#61;", text) if '"' in text or "'" in text else text


def _escape_attribute(value: str) -> str:
    """Escape an attribute's value, including tabs and line ends.

    A parser would turn those into spaces (XML 1.0 §3.3.3).
    """
    return _escape_text(value).replace('"', "&quot;").replace("\t", "&#9;").replace("\n", "&#10;")
