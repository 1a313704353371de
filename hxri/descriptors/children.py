"""Reading an element's children leniently, as the readers of the three XML formats all do.

A reader takes the children that it knows by name. Those left in other namespaces are extensions,
and are passed on to clients unless they imitate a descriptor's own elements. Some clients ignore
namespaces and nesting, and some match the text by regular expression. To them, a CanonicalID inside
an extension would look like the one that this resolver verified.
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
from hxri.descriptors.xml import Element, is_true, serialise_fragment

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
    """The children of an element that have not been read yet. Reading a child removes it.

    Anything odd but readable is noted in `warnings`.
    """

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
        """Remove and return the children called `name` in the parent's own namespace."""
        return self._own.pop(name, [])

    def take_foreign(self, namespace: str, name: str) -> list[Element]:
        """Remove and return the children called `name` in `namespace`, a foreign one."""
        taken = [child for child in self._foreign if child.is_named(namespace, name)]
        if taken:
            self._foreign = [c for c in self._foreign if not c.is_named(namespace, name)]
        return taken

    def attribute(self, element: Element, name: str) -> str:
        """Return the trimmed value of an attribute of `element`, or "" if it is absent.

        An attribute with a descriptor namespace's prefix, such as xrd:priority, counts too.
        """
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
        """Return the trimmed text of `element`, with a warning if it needed trimming."""
        text = element.text
        if text != text.strip():
            warn(self.warnings, "White space around a value is ignored.")
        return text.strip()

    def texts(self, name: str) -> tuple[str, ...]:
        """Remove the children called `name`, and return their trimmed texts that are not empty."""
        if name not in self._own:
            return ()
        return tuple(filter(None, map(self.text_of, self.take(name))))

    def text(self, name: str) -> str | None:
        """Remove the children called `name`, and return the first non-empty text, or None."""
        texts = self.texts(name)
        return texts[0] if texts else None

    def priority(self, element: Element) -> int | None:
        """Return the `priority` attribute of `element`, or None if it is absent or not a number."""
        text = self.attribute(element, "priority")
        if text in ("", "null"):
            return None
        if _PRIORITY.fullmatch(text):
            return int(text)
        warn(self.warnings, "The priority {!r} is not a number, and counts as last.", text)
        return None

    def descriptor_types(self) -> dict[str, bool]:
        """Remove a descriptor's Type children, and return whether each is required (XRD §2.3.2)."""
        types: dict[str, bool] = {}
        for element in self.take("Type"):
            kind, is_required = self.text_of(element), is_true(self.attribute(element, "required"))
            if kind or is_required:
                types[kind] = is_required or types.get(kind, False)
        return types

    def xrd1_subject(self) -> str | None:
        """Remove and return the text of an XRD 1.0 Subject used in another format, or None.

        XRDS and XRIDescriptor have no such element, and a signature needs one to say whom it is
        about.
        """
        return next(map(self.text_of, self.take_foreign(XRD1_NS, "Subject")), None)

    def certificates(self) -> tuple[str, ...]:
        """Remove the ds:KeyInfo children, and return the keys in them as text."""
        elements = self.take_foreign(DSIG_NS, "KeyInfo")
        return tuple(key for element in elements for key in keys.read(element))

    def extensions(self) -> tuple[str, ...]:
        """Return the remaining children of other namespaces as XML text. Call this last.

        Unknown children in the parent's namespace, and imitations of a descriptor's elements, are
        dropped with a warning.
        """
        for name in self._own:
            warn(self.warnings, "The unknown element {} is ignored.", name)
        kept = []
        for child in self._foreign:
            if _imitates_descriptor(child):
                warn(self.warnings, "An extension that imitates identity elements is dropped.")
            else:
                kept.append(_serialise_extension(child))
        return tuple(kept)


def _imitates_descriptor(extension: Element) -> bool:
    """Return whether a client could mistake anything in `extension` for a descriptor's element."""
    return extension.namespace == XRD2_NS or any(
        map(_resembles_descriptor_element, extension.walk())
    )


def _resembles_descriptor_element(element: Element) -> bool:
    name = element.name.lower()
    if name in _IDENTITY_NAMES or _LOOK_ALIKE.search(element.qualified_name):
        return True
    if name in _STRUCTURE_NAMES and (
        not element.prefix or element.namespace in DESCRIPTOR_NAMESPACES
    ):
        return True
    return any(map(_VERDICT_ATTRIBUTE.search, element.attributes))


def _serialise_extension(extension: Element) -> str:
    """Return `extension` as XML that means the same inside any descriptor. This changes it.

    Comments and processing instructions are removed, since they alone can hold unescaped tags.
    """
    if extension.content:
        extension.strip_markup()
    if extension.language is not None:
        extension.attributes["xml:lang"] = extension.language
    return serialise_fragment(extension)
