"""Remembering the results of pure functions of text."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

_Result = TypeVar("_Result")

_LONGEST = 200
_MOST = 1024


def memoize_short_texts(function: Callable[[str], _Result]) -> Callable[[str], _Result]:
    """Strangers choose the text, so only short texts are kept: that bounds the memory."""
    cached = lru_cache(_MOST)(function)

    @wraps(function)
    def call(text: str) -> _Result:
        return cached(text) if len(text) <= _LONGEST else function(text)

    return call
