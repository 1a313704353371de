"""Priorities: the lowest number first, a missing one last (XRD 1.0 §3.1)."""

import math
import random
from collections.abc import Iterable, Sequence
from typing import TypeVar

from hxri.descriptors.model import Endpoint, Service

_Ranked = TypeVar("_Ranked", Service, Endpoint)


def in_priority_order(items: Iterable[_Ranked]) -> list[_Ranked]:
    """Ties keep their order, for documents that must come out the same each time."""
    return sorted(items, key=lambda item: math.inf if item.priority is None else item.priority)


def draw(items: Sequence[_Ranked]) -> list[_Ranked]:
    """Ties fall at random."""
    return list(items) if len(items) < 2 else in_priority_order(random.sample(items, len(items)))


def has_ties(items: Sequence[_Ranked]) -> bool:
    return len({item.priority for item in items}) < len(items)
