"""Choosing a grammar for a piece of text, and running it."""

import re

from hxri.budget import check_time
from hxri.identifiers.grammar1 import Grammar1
from hxri.identifiers.grammar2 import Grammar2
from hxri.identifiers.tree import DEFAULT_LIMITS, ParseTree, SizeLimits, Syntax

PREFIX = re.compile(r"xri:(?://)?|", re.IGNORECASE | re.ASCII)
ROOT_CHARACTERS = ("=", "@", "+", "$", "!", "*", "(")


def split_prefix(text: str) -> tuple[str, str]:
    """`xri:`, `xri://` or nothing, and the rest."""
    rest = PREFIX.sub("", text, count=1)
    return text[: len(text) - len(rest)], rest


def syntax_of(text: str, default: Syntax = Syntax.V2) -> Syntax:
    """The syntax that the prefix announces. Both write a DNS authority as `xri://host`."""
    prefix, rest = split_prefix(text)
    if prefix.endswith(":"):
        return Syntax.V1
    return Syntax.V2 if prefix and rest.startswith(ROOT_CHARACTERS) else default


def parse_reference(text: str, syntax: Syntax, limits: SizeLimits = DEFAULT_LIMITS) -> ParseTree:
    check_time()
    grammar = Grammar1 if syntax is Syntax.V1 else Grammar2
    return grammar(text, limits).parse()
