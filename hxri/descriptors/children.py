"""The lenient reading of an element's children, which the three XML formats share."""

import re
from collections import defaultdict

from hxri.descriptors import extensions, key_info
from hxri.descriptors.elements import Element
from hxri.descriptors.vocabulary import DESCRIPTOR_NAMESPACES, DSIG_NS, XRD1_NS, standard_namespace
from hxri.descriptors.warnings import warn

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
        return tuple(key for element in elements for key in key_info.read(element))

    def extensions(self) -> tuple[str, ...]:
        """Everything not yet taken; call this last."""
        for name in self._own:
            warn(self.warnings, "The unknown element {} is ignored.", name)
        kept = []
        for child in self._foreign:
            if extensions.imitates_descriptor(child):
                warn(self.warnings, "An extension that imitates identity elements is dropped.")
            else:
                kept.append(extensions.as_text(child))
        return tuple(kept)
