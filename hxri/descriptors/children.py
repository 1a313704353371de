"""The lenient reading of an element's children, which the three XML formats share.

Extension elements: passed on, unless a client could take one for a verified identity.

Some clients ignore namespaces and nesting, and some match the text by regular expression. To them,
a CanonicalID inside an extension would look like the one that this resolver checked.
"""

import re
from collections import defaultdict

from hxri.descriptors import keys
from hxri.descriptors.model import warn
from hxri.descriptors.vocabulary import (
    DESCRIPTOR_NAMESPACES,
    DSIG_NS,
    XRD1_NS,
    XRD2_NS,
    standard_namespace,
)
from hxri.descriptors.xml import Element, serialise_fragment

# Refused in any namespace, under any prefix and in any letter case.
_IDENTITY_NAMES = {"xrds", "xrd", "xridescriptor", "status", "serverstatus", "subject", "alias"}
# A careless pattern also matches a longer name or a prefix, as in <StatusX> and <Status:x>.
_LOOK_ALIKE = re.compile(r"^(?:XRD|Status|ServerStatus|Subject|Alias)|(?i:canonicalid|equivid)")
# Other vocabularies have these words too, so they may pass under a prefix of their own.
_STRUCTURE_NAMES = {
    "expires", "link", "localid", "mapping", "providerid", "query", "redirect", "ref", "service",
}  # fmt: skip
_VERDICT_ATTRIBUTE = re.compile(r"(?:^|:)ce?id$", re.IGNORECASE)


_PRIORITY = re.compile(r"\+?[0-9]{1,18}")


class Children:
    """An element's children by name. Oddities are added to `warnings`."""

    def __init__(self, element: Element, warnings: list[str]) -> None:
        self.warnings = warnings
        self._foreign: list[Element] = []
        self._own: defaultdict[str, list[Element]] = defaultdict(list)
        namespace = element.namespace
        for child in element.children:
            if child.namespace == namespace:
                self._own[child.name].append(child)
            else:
                self._foreign.append(child)
        if element.prefix:
            warn(warnings, "The elements have namespace prefixes, which some clients cannot read.")

    def take(self, name: str) -> list[Element]:
        return self._own.pop(name, [])

    def take_foreign(self, namespace: str, name: str) -> list[Element]:
        taken = [child for child in self._foreign if child.is_named(namespace, name)]
        if taken:
            self._foreign = [c for c in self._foreign if not c.is_named(namespace, name)]
        return taken

    def attribute(self, element: Element, name: str) -> str:
        """An attribute's trimmed value, or "". It may have a prefix, as in xrd:priority."""
        if name in element.attributes:
            return element.attributes[name].strip()
        for written_name, value in element.attributes.items():
            prefix, _, local_name = written_name.partition(":")
            if local_name != name:
                continue
            if standard_namespace(element.namespaces[prefix]) in DESCRIPTOR_NAMESPACES:
                warn(self.warnings, f"The attribute {name} has a prefix; some clients ignore it.")
                return value.strip()
        return ""

    def text_of(self, element: Element) -> str:
        text = element.text
        if text != text.strip():
            warn(self.warnings, "White space around a value is ignored.")
        return text.strip()

    def texts(self, name: str) -> tuple[str, ...]:
        if name not in self._own:
            return ()
        return tuple(filter(None, map(self.text_of, self.take(name))))

    def text(self, name: str) -> str | None:
        texts = self.texts(name)
        return texts[0] if texts else None

    def priority(self, element: Element) -> int | None:
        text = self.attribute(element, "priority")
        if text in ("", "null"):
            return None
        if _PRIORITY.fullmatch(text):
            return int(text)
        warn(self.warnings, "The priority {!r} is not a number, and counts as last.", text)
        return None

    def borrowed_subject(self) -> str | None:
        """XRD 1.0's Subject in another format: a signature is worth little without one."""
        return next(map(self.text_of, self.take_foreign(XRD1_NS, "Subject")), None)

    def certificates(self) -> tuple[str, ...]:
        elements = self.take_foreign(DSIG_NS, "KeyInfo")
        return tuple(key for element in elements for key in keys.read(element))

    def extensions(self) -> tuple[str, ...]:
        """Everything not yet taken; call this last."""
        for name in self._own:
            warn(self.warnings, "The unknown element {} is ignored.", name)
        kept = []
        for child in self._foreign:
            if imitates_descriptor(child):
                warn(self.warnings, "An extension that imitates identity elements is dropped.")
            else:
                kept.append(as_text(child))
        return tuple(kept)


def imitates_descriptor(extension: Element) -> bool:
    return extension.namespace == XRD2_NS or any(map(_could_be_mistaken, extension.walk()))


def _could_be_mistaken(element: Element) -> bool:
    name = element.name.lower()
    if name in _IDENTITY_NAMES or _LOOK_ALIKE.search(element.qualified_name):
        return True
    if name in _STRUCTURE_NAMES and (
        not element.prefix or element.namespace in DESCRIPTOR_NAMESPACES
    ):
        return True
    return any(map(_VERDICT_ATTRIBUTE.search, element.attributes))


def as_text(extension: Element) -> str:
    """XML that means the same inside any descriptor. This changes the element.

    Comments and instructions go, since they alone can hold tags that are not escaped.
    """
    if extension.content:
        extension.strip_markup()
    if extension.language is not None:
        extension.attributes["xml:lang"] = extension.language
    return serialise_fragment(extension)
