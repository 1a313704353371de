"""XML for the three formats that use it: parsing, values, and building elements."""

from hxri.descriptors.times import read_time, write_time
from hxri.descriptors.vocabulary import XRD1_NS
from hxri.descriptors.xml_parser import parse
from hxri.descriptors.xml_tree import Element, Markup, indented, serialise, to_document
from hxri.text import visible

__all__ = [
    "Element",
    "add",
    "add_each",
    "add_extensions",
    "add_subject",
    "indented",
    "is_true",
    "new_element",
    "parse",
    "read_time",
    "serialise",
    "to_document",
    "write_time",
]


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
