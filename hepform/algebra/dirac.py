"""Dirac traces."""

from __future__ import annotations

from typing import Any

from hepform.algebra.options import form_pass, in_scheme
from hepform.expr.labels import Dim
from hepform.expr.nodes import Expr


def calc_dirac_traces(expr: Any, gamma5: str = "bmhv", dim: Any = Dim) -> Expr:
    """Evaluate every Dirac trace, written as `DiracTr` or with indices, and contract the result.

    `gamma5` is the scheme in `Dim` dimensions: "bmhv", "anticommuting" or "larin". `dim=4` works in four.
    """
    expr, scheme = in_scheme(expr, gamma5, dim)
    return form_pass(expr, lambda program: program.call("DiracTraces", scheme))
