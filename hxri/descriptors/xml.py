"""Reading XML from strangers, and the pieces that the three XML formats share."""

import copy
import re
from collections import defaultdict
from datetime import UTC, datetime

from lxml import etree

from hxri.descriptors.model import DescriptorError
from hxri.descriptors.vocabulary import DSIG_NS, XRD1_NS, XRD2_NS
from hxri.text import clip, visible

Element = etree._Element

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_DOCTYPE = re.compile(r"(?:\s++|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.DOTALL | re.IGNORECASE)
_PRIORITY = re.compile(r"\+?[0-9]{1,18}")
_IDENTITY_ELEMENTS = {"xrds", "xrd", "canonicalid", "canonicalequivid"}


def parse(text: str) -> Element:
    """Parse decoded text. With no DOCTYPE there are no entities to expand or fetch."""
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    if _DOCTYPE.match(text):
        raise DescriptorError("it has a DOCTYPE, which is refused; a descriptor needs none")
    # The XRDs of one chain may repeat an xml:id.
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, collect_ids=False
    )
    try:
        return etree.fromstring(text.encode(errors="surrogatepass"), parser)
    except etree.XMLSyntaxError as error:
        raise DescriptorError(f"it is not well-formed XML: {clip(error.msg, 200)}") from None


def serialise(element: Element) -> str:
    return etree.tostring(element, encoding="unicode", with_tail=False)


def split_tag(element: Element) -> tuple[str, str]:
    namespace, _, name = element.tag.rpartition("}")
    return namespace[1:], name


def is_true(attribute: str | None) -> bool:
    return (attribute or "").strip() in ("true", "1")


def read_time(text: str | None, warnings: list[str]) -> datetime | None:
    if not text:
        return None
    try:
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        warnings.append(f"The expiry {clip(text)!r} is not a date and time, and is ignored.")
        return None


def write_time(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z") if moment else None


class Children:
    """An element's children by name, read leniently. Oddities are added to `warnings`."""

    def __init__(self, element: Element, warnings: list[str]) -> None:
        self.warnings = warnings
        self.namespace = split_tag(element)[0]
        self.foreign: list[Element] = []
        self._own: defaultdict[str, list[Element]] = defaultdict(list)
        for child in element.iterchildren("*"):
            namespace, name = split_tag(child)
            (self._own[name] if namespace == self.namespace else self.foreign).append(child)
        if element.prefix:
            warnings.append("The elements have namespace prefixes, which some clients cannot read.")

    def take(self, name: str) -> list[Element]:
        return self._own.pop(name, [])

    def take_foreign(self, namespace: str, name: str) -> list[Element]:
        tag = f"{{{namespace}}}{name}"
        taken = [child for child in self.foreign if child.tag == tag]
        if taken:
            self.foreign = [child for child in self.foreign if child.tag != tag]
        return taken

    def text_of(self, element: Element) -> str:
        text = (element.text or "") + "".join(child.tail or "" for child in element)
        if text != text.strip():
            self.warnings.append("White space around a value is ignored.")
        return text.strip()

    def texts(self, name: str) -> tuple[str, ...]:
        return tuple(filter(None, map(self.text_of, self.take(name))))

    def text(self, name: str) -> str | None:
        return next(iter(self.texts(name)), None)

    def priority(self, element: Element) -> int | None:
        text = element.get("priority", "").strip()
        if _PRIORITY.fullmatch(text):
            return int(text)
        if text not in ("", "null"):
            self.warnings.append(
                f"The priority {clip(text)!r} is not a number, and counts as last."
            )
        return None

    def borrowed_subject(self) -> str | None:
        """XRD 1.0's Subject in another format: a signature is worth little without one."""
        return next(map(self.text_of, self.take_foreign(XRD1_NS, "Subject")), None)

    def certificates(self) -> tuple[str, ...]:
        """A KeyInfo that holds no certificate gives "", which verifies nothing."""
        return tuple(
            "".join(text.split())
            for info in self.take_foreign(DSIG_NS, "KeyInfo")
            for text in [c.text or "" for c in info.iter(f"{{{DSIG_NS}}}X509Certificate")] or [""]
        )

    def extensions(self) -> tuple[str, ...]:
        """Everything not yet taken; call this last."""
        self.warnings += [f"The unknown element {clip(name)} is ignored." for name in self._own]
        kept = []
        for child in self.foreign:
            if split_tag(child)[0] == XRD2_NS or any(map(_speaks_of_identity, child.iter("*"))):
                self.warnings.append("An extension that imitates identity elements is dropped.")
                continue
            alone = copy.deepcopy(child)
            etree.strip_tags(alone, etree.Comment, etree.ProcessingInstruction)
            kept.append(serialise(alone))
        return tuple(kept)


def _speaks_of_identity(element: Element) -> bool:
    """Some clients ignore namespaces and nesting, and would take this for the resolver's word."""
    namespace, name = split_tag(element)
    is_status = name.endswith("Status") and (namespace == XRD2_NS or "cid" in element.attrib)
    return is_status or name.lower() in _IDENTITY_ELEMENTS


def new_element(namespace: str, name: str) -> Element:
    return etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})  # type: ignore[dict-item]


def add(parent: Element, name: str, text: str | None = None, **attributes: object) -> Element:
    """Append a child, in the parent's namespace unless `name` has one. None omits an attribute."""
    tag = name if name.startswith("{") else f"{{{split_tag(parent)[0]}}}{name}"
    child = etree.SubElement(parent, tag)
    child.text = visible(text) if text else None
    for attribute, value in attributes.items():
        if value is not None:
            child.set(attribute, visible(str(value)))
    return child


def add_each(parent: Element, name: str, *texts: str | None) -> None:
    for text in filter(None, texts):
        add(parent, name, text)


def add_subject(parent: Element, subject: str | None) -> None:
    """XRD 1.0's Subject, as an extension of a format that has none."""
    if subject:
        element = etree.SubElement(parent, f"{{{XRD1_NS}}}Subject", nsmap={"xrd1": XRD1_NS})
        element.text = visible(subject)


def add_extensions(parent: Element, extensions: tuple[str, ...]) -> None:
    parent.extend(map(parse, extensions))


def add_certificates(parent: Element, certificates: tuple[str, ...]) -> None:
    for certificate in certificates:
        info = etree.SubElement(parent, f"{{{DSIG_NS}}}KeyInfo", nsmap={"ds": DSIG_NS})
        add(add(info, "X509Data"), "X509Certificate", certificate)


def indented(element: Element) -> Element:
    etree.indent(element)
    return element


def to_document(element: Element) -> str:
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{serialise(element)}\n'
