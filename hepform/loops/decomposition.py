"""Integrating over one loop momentum, in terms of tensor coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy

from hepform.engine.program import Program
from hepform.engine.writer import Scope, Writer, is_leaf
from hepform.errors import ExpressionError, UnsupportedError
from hepform.expr.heads import Den
from hepform.expr.nodes import Call, Expr
from hepform.expr.patterns import Pattern
from hepform.expr.scalars import as_expr, as_scalar
from hepform.loops.moments import Moment
from hepform.loops.notation import name_moments
from hepform.loops.propagators import as_propagator, components, loop_momenta
from hepform.loops.reduction import Reduction


def pave_integrate(expr: Any, l: Any, mu_r: Any = 1, ir_divergent_parts: bool = False) -> Expr:
    """(2 pi mu_r)^(4-D) times the integral of `expr` over d^D l, through `PaVe` and the UV pole `Div`.

    Each term may have up to four different propagators, with any powers. Without `ir_divergent_parts`, which
    adds the terms with `IRDiv`, the result is the IR-finite part.
    """
    (loop,), scale = loop_momenta([l]), as_scalar(mu_r, "mu_r")
    writer = _LoopWriter(loop)
    program = Program(as_expr(expr), writer=writer)
    if program.expr and not program.mentions(writer.vector(loop)):
        raise ExpressionError(f"the loop momentum {loop!r} does not occur in {program.expr!r}")
    program.call("PaVeIntegrate", writer.vector(loop))

    def values(moments: list[Moment]) -> list[Expr]:
        # More than four propagators, counted with their powers, have no PaVe.
        reduction = Reduction(moments, final=lambda moment: moment.legs - min(moment.k, 0) <= 4)
        return [reduction.whole(moment, scale, ir_divergent_parts) for moment in moments]

    return sympy.I * sympy.pi**2 * program.read(name_moments(program, program.output(), values))  # type: ignore[no-any-return]


class _LoopWriter(Writer):
    """Writes the propagators with the loop momentum as Den(l + k, m^2), and lets it hide nowhere else."""

    def __init__(self, loop: Expr) -> None:
        super().__init__()
        self.loop = loop
        self.has_loop = Pattern(loop).occurs_in

    def keeps_name(self, node: Expr) -> bool:
        return node == self.loop or not self.has_loop(node)

    def scalar_power(self, base: Expr, exponent: int) -> str:
        is_den = isinstance(base, Call) and base.head is Den
        if not self.has_loop(base) or (exponent > 0 and not is_den):
            return super().scalar_power(base, exponent)
        if is_den and exponent < 0:
            assert isinstance(base, Call)
            return super().scalar_power((base.args[0] @ base.args[0] - base.args[1] ** 2).resolved, -exponent)
        scale, loop, shift, mass2 = as_propagator(base, [self.loop])
        momentum = self.vector(loop)
        for vector, size in components(shift).items():
            if not is_leaf(vector):
                raise UnsupportedError(f"the momentum in {base!r} must be a sum of declared vectors")
            momentum += f"+{self.scalar(size)}*{self.vector(vector)}"
        return f"({self.scalar(1 / scale)}*Den({momentum},{self.scalar(mass2)}))^{abs(exponent)}"

    def leaf(self, node: Expr, slots: Sequence[str], scope: Scope) -> str:
        if isinstance(node, Call) and node.head is Den and self.has_loop(node):
            return self.scalar_power(node, 1)
        if not self.keeps_name(node):
            raise UnsupportedError(
                f"the loop momentum {self.loop!r} cannot be integrated inside {node!r}. "
                "From a linear function, pull_vectors takes it out"
            )
        return super().leaf(node, slots, scope)
