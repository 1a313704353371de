"""Reading a document in any of the four formats. Its content, not its media type, decides which."""

import re
from dataclasses import replace

from hxri.descriptors import jrd, xrd, xrds, xrid
from hxri.descriptors.charsets import decode_document
from hxri.descriptors.limits import Meter, check_growth, size_of
from hxri.descriptors.model import (
    DEFAULT_READING_LIMITS,
    LONGEST_URL,
    Descriptor,
    DescriptorError,
    Document,
    Format,
    ReadingLimits,
    distinct_warnings,
    warn,
)
from hxri.descriptors.vocabulary import XRD1_NS, XRD2_NS, XRDS_NS, XRID_NS
from hxri.descriptors.xml import Element, parse_metered
from hxri.text import clip

_READERS = {
    (XRD2_NS, "XRD"): xrds.read,
    (XRDS_NS, "XRD"): xrds.read,  # Some authors leave out the XRD's own xmlns.
    (XRD1_NS, "XRD"): xrd.read,
    (XRID_NS, "XRIDescriptor"): xrid.read,
}
# XRD 1.0 has an XRDS element of its own. Some files put one in the namespace of their XRDs.
_XRDS_ELEMENTS = {(XRDS_NS, "XRDS"), (XRD1_NS, "XRDS"), (XRD2_NS, "XRDS")}
_ACCEPTED_MEDIA_TYPES = {
    Format.XRDS: {Format.XRDS.media_type, Format.XRD.media_type},
    Format.XRD: {Format.XRDS.media_type, Format.XRD.media_type},
    Format.XRID: {Format.XRID.media_type},
    Format.JRD: {Format.JRD.media_type, "application/json"},
}
_WEB_PAGE = re.compile(r"<!doctype\s+html|<html[\s>]", re.IGNORECASE)
_COMMENT = re.compile(rb"<!--.*?(?:-->|\Z)", re.DOTALL)
_START_TAG = re.compile(rb"<(?:[\w.-]+:)?([\w.-]+)")
_ROOT_NAMES = (b"XRDS", b"XRD", b"XRIDescriptor")
_LONGEST_PROLOGUE = 4096
# Only the first URIs are checked. That is slow for non-ASCII hosts, and gives only a warning.
_MAX_URI_CHARACTERS_CHECKED = 4096


def read_document(
    body: bytes | str,
    content_type: str | None = None,
    limits: ReadingLimits = DEFAULT_READING_LIMITS,
) -> Document:
    """Parse an XRDS, XRIDescriptor, XRD 1.0 or JRD document, or raise DescriptorError.

    `content_type` is the Content-Type that came with the body, or "" if none did. A wrong one only
    adds a warning, and None skips that check. Signatures are not verified here.
    """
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

    meter = Meter(limits)
    if start[0] in "{[":
        document = Document((jrd.read(text, warnings, meter),))
    else:
        document = _read_xml(text, warnings, meter)
    size = sum(map(size_of, document.descriptors)) + len(document.ref or "")
    check_growth(size, len(text))

    label = (content_type or "").partition(";")[0].strip().lower()
    found = document.descriptors[0].format
    if content_type is not None and label not in _ACCEPTED_MEDIA_TYPES[found]:
        warn(warnings, f"It came labelled {clip(label) or 'as nothing'}, not {found.media_type}.")
    _warn_of_unusable_uris(document, warnings)
    return replace(document, warnings=distinct_warnings(warnings), parts=meter.parts, size=size)


def is_meant_as_descriptor(body: bytes, content_type: str) -> bool:
    """Return whether a body came under a descriptor's media type, or starts as a descriptor does.

    Only such a body may be shown to a visitor, since a root's server may be private.
    """
    label = content_type.partition(";")[0].strip().lower()
    if any(label == each.media_type for each in Format):
        return True
    start = body[:_LONGEST_PROLOGUE].lstrip(b"\xef\xbb\xbf \t\r\n")
    first_tag = _START_TAG.search(_COMMENT.sub(b"", start))
    return start.startswith(b"<") and first_tag is not None and first_tag[1] in _ROOT_NAMES


def _read_xml(text: str, warnings: list[str], meter: Meter) -> Document:
    root = parse_metered(text, meter)
    meter.check_escapes(text)
    elements = descriptor_elements(root)
    for element in (root, *elements):
        _warn_of_odd_namespace(element, warnings)
    if elements != [root]:
        meter.count_inherited(root.namespaces, root.language, times=len(elements))
        for element in elements:
            # A signature may cover a namespace that the XRDS declares and no name uses.
            element.namespaces = root.namespaces | element.namespaces
    return Document(
        tuple(read_element(element, warnings) for element in elements),
        has_nested=any(_is_xrds_element(child) for child in root.children),
        ref=root.attributes.get("ref"),
    )


def descriptor_elements(root: Element) -> list[Element]:
    """Return the descriptors in an XML document: the children of an XRDS, or the root itself.

    Raises DescriptorError if there are none.
    """
    namespace, name = root.namespace, root.name
    if _is_xrds_element(root):
        if found := [child for child in root.children if (child.namespace, child.name) in _READERS]:
            return found
        raise DescriptorError(
            f"its XRDS element holds no XRD in the namespace {XRD2_NS}",
            (root.children or [root])[0].line,
        )
    if (namespace, name) in _READERS:
        return [root]
    where = f"the namespace {clip(namespace)}" if namespace else "no namespace"
    # Visitors read this message, so it quotes nothing of a document that may be private.
    kind = f"{name} in {where}" if name.encode() in _ROOT_NAMES else "of another kind"
    raise DescriptorError(
        f"its root element is {kind} (line {root.line}), not XRDS in "
        f"{XRDS_NS}, XRD in {XRD1_NS} or XRIDescriptor in {XRID_NS}",
        root.line,
    )


def read_element(element: Element, warnings: list[str]) -> Descriptor:
    """Read an element that `descriptor_elements` returned, noting oddities in `warnings`."""
    return _READERS[element.namespace, element.name](element, warnings)


def _is_xrds_element(element: Element) -> bool:
    return (element.namespace, element.name) in _XRDS_ELEMENTS


def _warn_of_odd_namespace(element: Element, warnings: list[str]) -> None:
    if element.is_named(XRDS_NS, "XRD"):
        expected = XRD2_NS
    elif element.is_named(XRD2_NS, "XRDS"):
        expected = XRDS_NS
    elif element.has_misspelled_namespace:
        expected = element.namespace
    else:
        return
    advice = f"strict clients need {expected}"
    warn(
        warnings,
        f"The namespace of {element.name} is written {{}}; {advice}.",
        element.namespaces[element.prefix],
    )


def _warn_of_unusable_uris(document: Document, warnings: list[str]) -> None:
    uris = (
        (number, uri)
        for descriptor in document.descriptors
        for number, service in enumerate(descriptor.services, 1)
        for uri in service.uris
    )
    checked = 0
    for number, uri in uris:
        whose = f"Service {number}'s"
        if uri.has_unknown_variable:
            warn(warnings, f"{whose} template has an unknown variable, and is passed over.")
        elif len(uri.value) > LONGEST_URL:
            warn(warnings, f"{whose} URI is over {LONGEST_URL:,} characters, and is passed over.")
        elif not uri.template and checked <= _MAX_URI_CHARACTERS_CHECKED:
            checked += len(uri.value) or 1
            if uri.target("") is None:
                message = whose + " URI is no usable link, and is passed over: {!r}"
                warn(warnings, message, uri.value)
