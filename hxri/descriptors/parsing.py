"""Strangers' XML to a tree, within limits. Expat keeps nothing from one document to the next."""

import re
from typing import NoReturn
from xml.parsers import expat

from hxri.descriptors.elements import Element, Markup
from hxri.descriptors.limits import Meter
from hxri.descriptors.model import (
    DEFAULT_READING_LIMITS,
    DescriptorError,
    DescriptorLimitError,
    ReadingLimits,
)
from hxri.descriptors.namespaces import NamespaceError, Scope, split_name
from hxri.descriptors.vocabulary import XSI_NS

# Checking a signature sorts each element's attributes, in quadratic time.
MOST_ATTRIBUTES = 128

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")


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
        self._meter.count_inherited(element)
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
