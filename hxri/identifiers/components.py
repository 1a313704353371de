"""Cutting text into authority, path, query and fragment, before any grammar is applied."""

import re
from typing import NamedTuple
from urllib.parse import unquote

from hxri.identifiers.parsing import ROOT_CHARACTERS, split_prefix

_DELIMITER = re.compile(r"[()/?#]")
_DELIMITER_IN_URI = re.compile(r"[()/?#]|%2[89]")
_TAIL_START = re.compile(r"[?#]")


class Components(NamedTuple):
    authority: str  # with the prefix, if there is one
    path: str
    query: str | None
    fragment: str | None


def has_host(text: str) -> bool:
    prefix, rest = split_prefix(text)
    return prefix.endswith("//") and not rest.startswith(ROOT_CHARACTERS)


def split_xri(text: str) -> Components:
    """Delimiters inside parentheses belong to a cross-reference, and split nothing."""
    return _split(text, _DELIMITER)


def split_uri(text: str) -> Components:
    """In a URI, "#" and "?" always start the fragment and the query, and "%28" is "(" too."""
    text, number_sign, fragment = text.partition("#")
    text, question_mark, query = text.partition("?")
    return _split(text, _DELIMITER_IN_URI)._replace(
        query=query if question_mark else None, fragment=fragment if number_sign else None
    )


def split_path(path: str) -> list[str]:
    """The segments of XRI text.

    >>> split_path("/(@a/b)/c")
    ['', '(@a/b)', 'c']
    """
    segments = []
    depth = start = 0
    for found in _DELIMITER.finditer(path):
        if found[0] in "()":
            depth = max(0, depth + (1 if found[0] == "(" else -1))
        elif found[0] == "/" and not depth:
            segments.append(path[start : found.start()])
            start = found.end()
    return [*segments, path[start:]]


def _split(text: str, delimiters: re.Pattern[str]) -> Components:
    start = len(split_prefix(text)[0])
    in_host = has_host(text)  # where parentheses mark no cross-reference
    depth = 0
    path_start = path_end = len(text)
    for found in delimiters.finditer(text, start):
        character = unquote(found[0])
        if character in "()":
            if not in_host:
                depth = max(0, depth + (1 if character == "(" else -1))
        elif not depth:
            in_host = False
            path_start = min(path_start, found.start())
            if character != "/":
                path_end = found.start()
                break
    if depth and (mark := _TAIL_START.search(text, start)):
        path_end = mark.start()  # a parenthesis that is never closed does not hide the query
        path_start = min(path_start, path_end)
    tail, number_sign, fragment = text[path_end:].partition("#")
    return Components(
        authority=text[:path_start],
        path=text[path_start:path_end],
        query=tail[1:] if tail else None,
        fragment=fragment if number_sign else None,
    )
