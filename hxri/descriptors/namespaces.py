"""The rules of Namespaces in XML 1.0.

Expat can apply them, but it then copies the namespace into every name before any limit can act.
"""

import re
from functools import lru_cache
from xml.parsers import expat

from hxri.descriptors.elements import PREDEFINED_NAMESPACES
from hxri.descriptors.model import DescriptorLimitError
from hxri.descriptors.vocabulary import XML_NS
from hxri.text import clip

# Checking a signature searches the declarations in force once for each element.
MOST_DECLARATIONS = 128

_XMLNS_NS = "http://www.w3.org/2000/xmlns/"
_PLAIN = r"[A-Za-z0-9\-._~!$&'()*+,;=]++|%[0-9A-Fa-f]{2}"
# URI-reference (RFC 3986 §4.1). libxml2 refuses a document with any other namespace, so relaying
# one would spoil the whole answer for many clients.
_URI_REFERENCE = re.compile(
    rf"""
    (?: [A-Za-z][A-Za-z0-9+.\-]*+: | (?![^/?\#:]*+:) )  # scheme
    (?: // (?: (?:{_PLAIN}|:)*+ @ )?                    # userinfo
        (?: \[[0-9A-Fa-f:.]++\] | (?:{_PLAIN})*+ )      # host
        (?: :[0-9]{{1,5}} )? (?![^/?\#])                # port
      | (?!//) )
    (?:{_PLAIN}|[:@/?])*+                               # path and query
    (?: \# (?:{_PLAIN}|[:@/?])*+ )?                     # fragment
    """,
    re.VERBOSE,
)
_PREFIX_IN_VALUE = re.compile(r"(?<![\w.\-])[\w.\-]++(?=:[\w*])")


class NamespaceError(ValueError):
    """A name or a declaration breaks the rules."""


class Scope:
    """The prefixes in force, as a parser enters and leaves elements."""

    def __init__(self) -> None:
        self._bound = PREDEFINED_NAMESPACES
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
        if self._declarations > MOST_DECLARATIONS:
            raise DescriptorLimitError(
                f"it has more than {MOST_DECLARATIONS} namespace declarations in force at once"
            )

    def leave(self) -> None:
        self._bound, self._declarations = self._outer.pop()

    def namespace_of(self, prefix: str) -> str:
        if prefix not in self._bound:
            raise NamespaceError(f"the prefix {clip(prefix)} is not declared")
        return self._bound[prefix]

    def mentioned_in(self, value: str) -> dict[str, str]:
        """The prefixes that a value may rely on, as xsi:type="a:b" does."""
        if ":" not in value or len(self._bound) == len(PREDEFINED_NAMESPACES):
            return {}
        prefixes = (found[0] for found in _PREFIX_IN_VALUE.finditer(value))
        return {prefix: self._bound[prefix] for prefix in prefixes if prefix in self._bound}


def split_name(qualified_name: str) -> tuple[str, str]:
    """The prefix, "" for none, and the local name."""
    if ":" not in qualified_name:
        return "", qualified_name
    prefix, _, name = qualified_name.partition(":")
    if not prefix or not name or ":" in name or not _may_begin_name(name[0]):
        raise NamespaceError(f"{clip(qualified_name)} is not a valid name")
    return prefix, name


@lru_cache(maxsize=256)
def _may_begin_name(character: str) -> bool:
    try:
        expat.ParserCreate().Parse(f"<{character}/>", True)
    except expat.ExpatError:
        return False
    return True


def _check_declaration(prefix: str, namespace: str) -> None:
    if prefix == "xmlns" or namespace == _XMLNS_NS or (prefix == "xml") != (namespace == XML_NS):
        raise NamespaceError("a reserved prefix or namespace is declared")
    if (prefix and not namespace) or not _URI_REFERENCE.fullmatch(namespace):
        raise NamespaceError(f"the namespace {clip(namespace)!r} is not a URI")
