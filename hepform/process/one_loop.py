"""From the integrands of one-loop diagrams to their amplitude."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from concurrent.futures import Executor

from hepform.algebra.dirac import calc_dirac_traces, dirac_simplify
from hepform.algebra.kinematics import Kinematics
from hepform.algebra.options import form_pass
from hepform.expr.arithmetic import add
from hepform.expr.nodes import Expr
from hepform.loops.decomposition import pave_integrate
from hepform.loops.poles import in_four_dimensions, with_ir_poles
from hepform.process.colors import ColorFlows, color_flows
from hepform.process.progress import progress


def integrate(
    integrands: Iterable[Expr], l: Expr, kinematics: Kinematics, mu_r: Expr, executor: Executor | None
) -> ColorFlows:
    """The bare amplitude in four dimensions, with its rational terms and its poles `Div` and `IRDiv`.

    gamma5 anticommutes, except in a trace with an odd number of them, which is taken in the BMHV scheme.
    """
    flows = color_flows(add(integrands))
    amplitudes = []
    for integrand in flows.amplitudes:
        task = functools.partial(_integral, l=l, kinematics=kinematics, mu_r=mu_r)
        terms = integrand.terms
        parts = progress((executor.map if executor else map)(task, terms), "loop integrals", len(terms))
        amplitudes.append(in_four_dimensions(with_ir_poles(add(parts))))
    return ColorFlows(flows.structures, amplitudes)


def _integral(integrand: Expr, l: Expr, kinematics: Kinematics, mu_r: Expr) -> Expr:
    traced = calc_dirac_traces(form_pass(integrand, lambda program: program.call("AnticommuteEvenTrace")))
    integral = dirac_simplify(pave_integrate(traced, l, mu_r), kinematics.masses, gamma5="anticommuting")
    # Removing the last momentum makes new chains.
    return kinematics.apply(dirac_simplify(kinematics.apply(integral), kinematics.masses, "anticommuting"))
