"""Bytes to descriptors. The content decides the format; a wrong label earns a warning."""

import re
from collections.abc import Iterator

from hxri.descriptors import jrd, xml, xrd, xrds, xrid
from hxri.descriptors.isolation import forgetting_names
from hxri.descriptors.model import (
    DEFAULT_READING_LIMITS,
    Descriptor,
    DescriptorError,
    DescriptorLimitError,
    Document,
    Format,
    ReadingLimits,
)
from hxri.descriptors.sizes import size_of
from hxri.descriptors.vocabulary import XRD1_NS, XRD2_NS, XRDS_NS, XRID_NS
from hxri.descriptors.xml import Element
from hxri.text import EncodingError, clip, decode, marked_encoding

_READERS = {
    (XRD2_NS, "XRD"): xrds.read,
    (XRD1_NS, "XRD"): xrd.read,
    (XRID_NS, "XRIDescriptor"): xrid.read,
}
_LABELS = {
    Format.XRDS: {Format.XRDS.media_type, Format.XRD.media_type},
    Format.XRD: {Format.XRDS.media_type, Format.XRD.media_type},
    Format.XRID: {Format.XRID.media_type},
    Format.JRD: {Format.JRD.media_type, "application/json"},
}
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml\s[^>]{0,80}encoding\s*=\s*[\"']([\w.:\-]+)")
_CHARSET = re.compile(r"charset\s*=\s*\"?([\w.:\-]+)", re.IGNORECASE)
_WEB_PAGE = re.compile(r"<!doctype\s+html|<html[\s>]", re.IGNORECASE)
_MOST_WARNINGS = 20


@forgetting_names()
def read_document(
    body: bytes | str,
    content_type: str | None = None,
    limits: ReadingLimits = DEFAULT_READING_LIMITS,
) -> Document:
    """`content_type` is the label that the body came with, "" for none; None skips that check."""
    warnings: list[str] = []
    text = body if isinstance(body, str) else decode_document(body, content_type, warnings)
    text = text.removeprefix("\ufeff")
    start = text.lstrip()[:20]
    if not start:
        raise DescriptorError("it is empty")
    if _WEB_PAGE.match(start):
        raise DescriptorError("it is a web page")
    if start.startswith("<?xml") and text[0].isspace():
        warnings.append("White space before the XML declaration is ignored.")

    root = None if start[0] in "{[" else xml.parse(text)
    if root is None:
        parts = 1 + sum(map(text.count, ",[{"))
    else:
        parts = sum(1 + len(element.attrib) for element in root.iter("*"))
    if parts > limits.parts:
        raise DescriptorLimitError(f"it has more than {limits.parts:,} parts")
    if root is None:
        descriptors: tuple[Descriptor, ...] = (jrd.read(text, warnings),)
    else:
        descriptors = tuple(read_element(found, warnings) for found in descriptor_elements(root))

    label = (content_type or "").partition(";")[0].strip().lower()
    found = descriptors[0].format
    if content_type is not None and label not in _LABELS[found]:
        warnings.append(f"It came labelled {clip(label) or 'as nothing'}, not {found.media_type}.")
    for descriptor in descriptors:
        warnings += _unusable_uris(descriptor)
    return Document(
        descriptors,
        tuple(dict.fromkeys(warnings))[:_MOST_WARNINGS],
        has_nested=root is not None and root.find(f"{{{XRDS_NS}}}XRDS") is not None,
        ref=None if root is None else root.get("ref"),
        parts=parts,
        size=sum(map(size_of, descriptors)),
    )


def decode_document(body: bytes, content_type: str | None, warnings: list[str]) -> str:
    declared = _DECLARED_ENCODING.match(body)
    charset = _CHARSET.search(content_type or "")
    claimed = declared[1].decode() if declared else charset[1] if charset else None
    if claimed and re.match("utf-?(16|32)", claimed, re.IGNORECASE):
        claimed = None  # the bytes would show it; an editor saved the file as UTF-8 since
    encoding = (marked_encoding(body) or claimed or "utf-8").lower()
    if not encoding.startswith(("utf-8", "utf8", "us-ascii")):
        warnings.append(f"It is encoded as {encoding.upper()}; UTF-8 is the usual choice.")
    try:
        return decode(body, claimed)
    except EncodingError as error:
        raise DescriptorError(str(error)) from None


def descriptor_elements(root: Element) -> list[Element]:
    """The descriptors at the top level of an XML document; never none."""
    if xml.split_tag(root) == (XRDS_NS, "XRDS"):
        if found := [child for child in root.iterchildren("*") if xml.split_tag(child) in _READERS]:
            return found
        raise DescriptorError(f"its XRDS element holds no XRD in the namespace {XRD2_NS}")
    if xml.split_tag(root) in _READERS:
        return [root]
    namespace, name = xml.split_tag(root)
    where = f"the namespace {clip(namespace)}" if namespace else "no namespace"
    raise DescriptorError(
        f"its root element is {clip(name)} in {where} (line {root.sourceline}), not XRDS in "
        f"{XRDS_NS}, XRD in {XRD1_NS} or XRIDescriptor in {XRID_NS}"
    )


def read_element(element: Element, warnings: list[str]) -> Descriptor:
    return _READERS[xml.split_tag(element)](element, warnings)


def _unusable_uris(descriptor: Descriptor) -> Iterator[str]:
    for number, service in enumerate(descriptor.services, 1):
        for uri in service.uris:
            if uri.has_unknown_variable:
                yield f"Service {number}'s template has an unknown variable, and is passed over."
            elif not uri.template and uri.target("") is None:
                yield f"Service {number}'s URI is no usable link, and is passed over: " + repr(
                    clip(uri.value)
                )
