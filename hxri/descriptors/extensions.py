"""Extension elements: passed on, unless a client could take one for a verified identity.

Some clients ignore namespaces and nesting, and some match the text by regular expression. To them,
a CanonicalID inside an extension would look like the one that this resolver checked.
"""

import re

from hxri.descriptors.elements import Element, serialise_fragment
from hxri.descriptors.vocabulary import DESCRIPTOR_NAMESPACES, XRD2_NS

# Refused in any namespace, under any prefix and in any letter case.
_IDENTITY_NAMES = {"xrds", "xrd", "xridescriptor", "status", "serverstatus", "subject", "alias"}
# A careless pattern also matches a longer name or a prefix, as in <StatusX> and <Status:x>.
_LOOK_ALIKE = re.compile(r"^(?:XRD|Status|ServerStatus|Subject|Alias)|(?i:canonicalid|equivid)")
# Other vocabularies have these words too, so they may pass under a prefix of their own.
_STRUCTURE_NAMES = {
    "expires", "link", "localid", "mapping", "providerid", "query", "redirect", "ref", "service",
}  # fmt: skip
_VERDICT_ATTRIBUTE = re.compile(r"(?:^|:)ce?id$", re.IGNORECASE)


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
