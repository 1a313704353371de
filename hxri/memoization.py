"""Remembering the results of pure functions of text."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

_Result = TypeVar("_Result")

_LONGEST = 200
_MOST = 1024


def memoize_short_texts(function: Callable[[str], _Result]) -> Callable[[str], _Result]:
    """Decorate a function of one text so that its recent results for short texts are cached.

    Strangers choose the text, so long texts are never kept. That bounds the memory.
    """
    cached = lru_cache(_MOST)(function)

    @wraps(function)
    def call(text: str) -> _Result:
        return cached(text) if len(text) <= _LONGEST else function(text)

    return call
