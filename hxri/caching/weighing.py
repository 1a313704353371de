"""How much memory a value holds, for the caches that are bounded in bytes."""

import sys
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache


def weigh(value: object) -> int:
    """The bytes that a value and its members hold. What is shared counts each time it is met."""
    total = 0
    unweighed = [value]
    while unweighed:
        value = unweighed.pop()
        if not value or isinstance(value, Enum):
            continue  # there is only one None, one empty tuple and one of each constant
        total += sys.getsizeof(value)
        if isinstance(value, (tuple, list)):
            unweighed += value
        else:
            kind: type = type(value)
            for name in _field_names(kind):
                unweighed.append(getattr(value, name))
    return total


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    if not is_dataclass(kind):
        return ()
    return tuple(field.name for field in fields(kind))
