"""Choosing and building the program of a matrix element."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from hepform.algebra.collection import collect_terms
from hepform.codegen.builder import Value
from hepform.codegen.function import CompiledFunction
from hepform.codegen.interpreter import interpret
from hepform.codegen.program import Program
from hepform.errors import ExpressionError, UnsupportedError
from hepform.expr.arithmetic import add
from hepform.expr.deferred import possible_parts
from hepform.expr.heads import WAVE_FUNCTIONS, Sqr
from hepform.expr.labels import Dim, Div, IRDiv
from hepform.expr.nodes import Expr, Symbol
from hepform.expr.scalars import as_expr
from hepform.loops.pave import is_pave
from hepform.models.amplitudes import VECTOR
from hepform.process.colors import ColorFlows
from hepform.process.helicities import Places, ProcessLowering
from hepform.process.matrix_element import MatrixElement
from hepform.process.squaring import squared, term_count

if TYPE_CHECKING:
    from hepform.process.base import ProcessBase

# A square with more terms takes long to get, and is not the cheaper one.
_MOST_TERMS_TO_TRY = 200
# Of the total |M|^2: what rounding can leave of a vanishing helicity, and of poles that cancel.
_ROUNDED_ZERO, _CANCELLED_POLE = 1e-25, 1e-12


class Building:
    """The ways from colour flows to a compiled function."""

    def __init__(self, process: ProcessBase) -> None:
        self.process, self.externals = process, process.externals
        self.helicities = [index for index in self.externals.helicities if index is not None]
        definitions = {name: Sqr(momentum) for name, momentum in process.kinematics.invariants.items()}
        # A finite result does not depend on the scale, and one near the energy loses the fewest digits.
        definitions[process.mu_r] = sympy.sqrt(Sqr(add(self.externals.momenta[: self.externals.n_incoming])))
        definitions |= {Div: 1, IRDiv: sympy.Rational(3, 7), **process.model.definitions}
        self.definitions = {as_expr(name): as_expr(value) for name, value in definitions.items()}

    def matrix_element(self, flows: ColorFlows, method: str, chosen: Places | None) -> MatrixElement:
        flows, poles = _apart_from_poles(flows)
        programs = {}
        if method != "analytic":
            programs["helicity"] = self._helicity_program(flows, chosen)
        if method == "analytic" or (method == "auto" and chosen is None and self._may_be_squared(flows)):
            square = squared(flows, self.process.kinematics, self.process.max_terms)
            lowering = self._lowering([square])
            programs["analytic"] = self._finished(lowering, lowering.scalar(square).real)
        method = min(programs, key=lambda name: programs[name].operation_count)
        element = self._compiled(programs[method], method)
        if any(poles.amplitudes):
            self._check_poles(element, poles, chosen)
        return element

    def finite_part(self, flows: ColorFlows) -> ColorFlows:
        """Without the poles, which must cancel."""
        self.matrix_element(flows, "helicity", None)
        return _apart_from_poles(flows)[0]

    def _may_be_squared(self, flows: ColorFlows) -> bool:
        # With widths, a square depends on the gauge vectors; with massive vectors, it loses twice the digits.
        has_vectors = any(particle.spin == VECTOR for particle in self.externals.particles)
        return not has_vectors and not self.process.loops and term_count(flows) <= _MOST_TERMS_TO_TRY

    def _lowering(self, expressions: Sequence[Expr]) -> ProcessLowering:
        masses = self.process.kinematics.masses
        pending = [*expressions, *masses.values()]
        seen: dict[Expr, None] = {}
        while pending:
            for part in possible_parts(pending.pop()):
                for symbol in part.find(lambda node: isinstance(node, Symbol) and node.atom.is_Symbol):
                    if symbol not in seen and symbol in self.definitions:
                        pending.append(self.definitions[symbol])
                    seen[symbol] = None
        if as_expr(Dim) in seen:
            raise ExpressionError("the amplitude holds Dim: take limit_four_dim first")
        parameters = sorted((symbol for symbol in seen if symbol not in self.definitions), key=str)
        known = self.process.model.symbols
        for symbol in parameters:
            if str(symbol) in known and as_expr(known[str(symbol)]) != symbol:
                raise ExpressionError(f"{symbol!r} is not the model's symbol of that name: use model.symbols")
        return ProcessLowering(masses, parameters, self.definitions)

    def _helicity_program(self, flows: ColorFlows, chosen: Places | None) -> Program:
        lowering = self._lowering(flows.amplitudes)
        squares = lowering.squares(flows, self.helicities, self.process.max_terms)
        kept = [chosen] if chosen is not None else self._not_vanishing(lowering, squares)
        return self._finished(
            lowering, lowering.total([squares[place] for place in kept if place in squares])
        )

    def _not_vanishing(self, lowering: ProcessLowering, squares: dict[Places, Value]) -> list[Places]:
        """With no mass and one coupling, what vanishes at random points does so everywhere."""
        if self.process.loops or not squares or any(lowering.masses.values()):
            return list(squares)
        program = lowering.builder.finish([(None, (len(squares),), list(squares.values()))], "single")
        if len(program.arguments) > len(lowering.masses) + 1 or program.arguments[-1].is_complex:
            return list(squares)
        columns = [*self.process.random_momenta(3, 1.0, seed=0).reshape(3, -1).T, np.array([0.3, 0.7, 1.1])]
        try:
            values = np.array(interpret(program, columns))
        except UnsupportedError:
            return list(squares)
        vanishing = (values <= _ROUNDED_ZERO * values.sum(axis=0)).all(axis=1) & values.any()
        return [place for place, vanishes in zip(squares, vanishing, strict=True) if not vanishes]

    def _finished(self, lowering: ProcessLowering, total: Value) -> Program:
        if lowering.missing:
            raise ExpressionError(
                f"the amplitude holds {', '.join(map(repr, lowering.missing))}, which has no value"
            )
        value = lowering.where_physical(total / self.process.divisor, self.externals.n_incoming)
        return lowering.builder.finish([(None, (), [value])], "single")

    def _compiled(self, program: Program, method: str) -> MatrixElement:
        externals = self.externals
        function = CompiledFunction(program)
        return MatrixElement(function, self.process.model, externals.particles, externals.n_incoming, method)

    def _check_poles(self, finite: MatrixElement, poles: ColorFlows, chosen: Places | None) -> None:
        momenta, trial = self.process.trial_points()

        def typical(element: MatrixElement) -> Any:
            unset = {name: 0.7 for name, value in element.parameters.items() if value is None}
            return element(momenta, **(unset | trial))

        def square_of_poles(building: Building) -> Any:
            return typical(building._compiled(building._helicity_program(poles, chosen), "helicity"))

        left, size = square_of_poles(self), typical(finite)
        if np.median(left - _CANCELLED_POLE * size) <= 0:
            return
        # The amplitude itself may vanish. With couplings that do not fit, the size of the single terms shows.
        detuned = Building(self.process)
        couplings = {term.coupling for vertex in self.process.model.vertices for term in vertex.terms}
        for n, coupling in enumerate(map(as_expr, sorted(couplings, key=str))):
            detuned.definitions[coupling] *= 1 + sympy.Rational(n * n % 97, 97)
        if not np.median(left - _ROUNDED_ZERO * square_of_poles(detuned)) <= 0:
            raise UnsupportedError(
                f"the poles of {self.process.reaction} do not cancel: their square is "
                f"{np.median(left):.1e}, and that of the finite part {np.median(size):.1e}. The amplitude "
                "needs counterterms or relations between its symbols, or the diagrams are not a finite set"
            )


def _apart_from_poles(flows: ColorFlows) -> tuple[ColorFlows, ColorFlows]:
    """The finite part and the poles. A flat sum is collected, so that helicities share its coefficients."""
    finite, poles = [], []
    for amplitude in flows.amplitudes:
        pole = 0 * amplitude
        if any(part.has((Div, IRDiv, is_pave)) for part in possible_parts(amplitude)):
            terms = collect_terms(
                amplitude, (*WAVE_FUNCTIONS, Div, IRDiv, _has_indices), rename_dummies=False
            )
            singular, regular = terms.group((Div, IRDiv))
            amplitude, pole = add([pole, regular.total()]), add([pole, singular.total()])
        finite.append(amplitude)
        poles.append(pole)
    return ColorFlows(flows.structures, finite), ColorFlows(flows.structures, poles)


def _has_indices(node: Expr) -> bool:
    return bool(node.free)
