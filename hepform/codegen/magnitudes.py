"""How large the terms are that cancel in an invariant, which tells how exact it can be."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable

from hepform.codegen.builder import Builder, Value
from hepform.expr.heads import Sqr
from hepform.expr.nodes import Adjoint, Call, Conjugate, Detached, Dot, Expr, Indexed, Product, Sum
from hepform.expr.traversal import memoised


class Magnitudes:
    """Estimates expressions with each four-vector replaced by its energy and each sum by its largest term.

    So p^2 has the size E^2 however light-like p is, and (x p)^2 / M^2 the size (x E / M)^2.
    `energy` gives that of a four-vector argument and None for anything else; `scalar` evaluates.
    """

    def __init__(
        self, builder: Builder, energy: Callable[[Expr], Value | None], scalar: Callable[[Expr], Value]
    ) -> None:
        self._builder = builder
        self._energy = energy
        self._scalar = scalar
        self._size = memoised(self._visit)

    def largest(self, nodes: Iterable[Expr]) -> Value | None:
        """The largest size, or None if no four-vector enters."""
        sizes = {size for node in nodes if (size := self._size(node)) is not None}
        return self._builder.call("Max", *sorted(sizes, key=lambda size: size.re)) if sizes else None

    def _visit(self, node: Expr) -> Value | None:
        if (energy := self._energy(node)) is not None:
            return self._builder.call("Abs", energy)
        match node:
            case Sum() | Indexed() | Detached() | Adjoint() | Conjugate():
                return self.largest(node.children)
            case Product():
                size = self._product(node.powers.items())
                return None if size is None else abs(float(node.coefficient)) * size
            case Call() if node.head is Sqr:
                return self._product([(node.args[0], 2)])
            case Call() if not node.head.linear:
                return None
            case Call() | Dot():
                return self._product((child, 1) for child in node.children)
        return None

    def _product(self, powers: Iterable[tuple[Expr, int]]) -> Value | None:
        factors = [(base, n, self._size(base) if n > 0 else None) for base, n in powers]
        sizes = [size**n for _, n, size in factors if size is not None]
        if not sizes:
            return None
        for base, n, size in factors:
            if size is None and not (base.signature or base.free):
                sizes.append(self._builder.call("Abs", self._scalar(base)) ** n)
        return functools.reduce(operator.mul, sorted(sizes, key=lambda size: size.re))
