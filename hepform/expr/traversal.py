"""The one way to walk and rebuild expressions."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import TypeVar

from hepform.expr.nodes import Expr

Result = TypeVar("Result")


def memoised(visit: Callable[[Expr], Result], resolve: bool = True) -> Callable[[Expr], Result]:
    """`visit`, run once for each node, however often shared. It sees deferred nodes if not `resolve`."""
    # Keyed by identity, as 1 == 1.0 and all zeros are equal. Holding the node keeps its id from being reused.
    seen: dict[int, tuple[Expr, Result]] = {}

    @functools.wraps(visit)
    def cached(node: Expr) -> Result:
        entry = seen.get(id(node))
        if entry is None:
            entry = seen[id(node)] = node, visit(node.resolved if resolve else node)
        return entry[1]

    return cached


def map_children(node: Expr, function: Callable[[Expr], Expr]) -> Expr:
    """`node` with `function` applied to each child; `node` itself if none changes."""
    old = node.children
    new = [function(child).resolved for child in old]
    return node if all(a is b for a, b in zip(old, new, strict=True)) else node.with_children(new)


def transform(expr: Expr, rule: Callable[[Expr], Expr]) -> Expr:
    """Apply `rule` to every node, children first."""

    @memoised
    def visit(node: Expr) -> Expr:
        return rule(map_children(node, visit))

    return visit(expr)


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node of `expr`, parents first, a shared one only once."""
    stack, seen = [expr.resolved], set()
    while stack:
        node = stack.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            stack.extend(reversed(node.children))
