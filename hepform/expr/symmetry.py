"""Ordering the contents of symmetric and antisymmetric slots."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from hepform.expr.nodes import Symmetry

Item = TypeVar("Item")


def canonical_order(
    items: Sequence[Item], symmetry: Symmetry, key: Callable[[Item], Any]
) -> tuple[tuple[Item, ...], int]:
    """`items` sorted within each group of slots, and the sign of doing so: 0 if the tensor vanishes.

    Slots beyond `items` stay where they are.
    """
    ordered, total = list(items), 1
    for group, sign in symmetry:
        slots = [slot for slot in group if slot < len(items)]
        content = [items[slot] for slot in slots]
        if sign < 0:
            for a, b in itertools.combinations(content, 2):
                total *= 0 if a == b else -1 if key(b) < key(a) else 1
        for slot, item in zip(slots, sorted(content, key=key), strict=True):
            ordered[slot] = item
    return tuple(ordered), total
