"""Translating the graphs of FeynArts to expressions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from hepform.errors import ExpressionError, ModelError, UnsupportedError
from hepform.expr.arithmetic import add, number, product, split_coefficient
from hepform.expr.chains import dot
from hepform.expr.conjugation import CC, Bar
from hepform.expr.heads import Den, DiracTr, Gs, MPol, Pol, SDot, USp, VSp
from hepform.expr.labels import Dirac, Index, Lorentz, dummy
from hepform.expr.nodes import Expr, Number
from hepform.expr.scalars import as_expr, as_scalar, general_power
from hepform.expr.tensors import GI, PL, PR, ColorDelta, ColorF, ColorT, Eps, Eta, Ga, GluonDelta, vectors
from hepform.models.amplitudes import FERMION, SCALAR, VECTOR, Externals
from hepform.models.feynarts_listings import (
    MAX_STEPS,
    Graph,
    error_at,
    factors_of,
    head_of,
    is_call,
    kind_of,
    name_of,
    plain_name,
    shown,
)
from hepform.models.mathematica import (
    OPERATORS,
    Call,
    Name,
    Node,
    full_form,
    parse_one,
    walk,
)
from hepform.models.model import Particle
from hepform.models.reactions import Reaction

MAX_POWER = 100
_MAX_BITS = 10_000

_CONSTANTS = {"I": sympy.I, "Pi": sympy.pi, "E": sympy.E, "EulerGamma": sympy.EulerGamma}
_NO_VALUES = {"Indeterminate", "ComplexInfinity", "Infinity", "Null", "$Failed", "$Aborted", "True", "False"}
_FUNCTIONS = {"Exp": sympy.exp, "Log": sympy.log, "Abs": sympy.Abs, "Re": sympy.re, "Im": sympy.im}
for _name in ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh"):
    _FUNCTIONS[_name.title()] = getattr(sympy, _name)
_FUNCTIONS |= {"ArcSin": sympy.asin, "ArcCos": sympy.acos, "ArcTan": sympy.atan}
_COLORS = {"Colour": 3, "Gluon": 8}
_SPINS = {"S": SCALAR, "F": FERMION, "V": VECTOR}
_SPINORS = ("DiracSpinor", "MajoranaSpinor")
_MATRIX = (Dirac, Dirac)
# FeynArts has no PDG codes, and this one belongs to no parton.
_NO_PDG_CODE = 9_999_999

#: For each index that is being summed its value, or None for a colour, which stays an index.
Scope = Mapping[Node, int | None]


@dataclass(frozen=True, eq=False, repr=False)
class ImportedDiagram:
    """A diagram of FeynArts. `id` holds the numbers of its GraphID, and `expression` is what the file says.

    `factor` turns that into M, and `fault` says why it cannot.
    """

    id: dict[str, int]
    loops: int
    externals: Externals
    expression: Expr
    factor: Expr
    spinors: frozenset[tuple[int, bool]] = frozenset()  # each leg, and whether its spinor has a bar
    ends: tuple[Expr, ...] = ()  # the spinors that a truncated chain lacks
    fault: str = ""

    def __repr__(self) -> str:
        return f"<ImportedDiagram {', '.join(f'{level} {n}' for level, n in self.id.items())}>"

    def amplitude(self) -> Expr:
        """M with all wave functions, or for loops its integrand over a plain d^4l."""
        if self.fault:
            raise ModelError(self.fault)
        closed = dot([self.ends[0], self.expression, self.ends[1]]) if self.ends else self.expression
        return product([self.factor, closed])


class Translator:
    """Turns the parts of one amplitude list into expressions, and collects their `symbols`."""

    externals: Externals

    def __init__(self, rules: Mapping[str, Any], real: bool | Collection[str], levi_civita: Any) -> None:
        self.rules = {
            name: parse_one(rule, f"the rule for {name}") if isinstance(rule, str) else rule
            for name, rule in rules.items()
        }
        self.all_real = real is True
        self.real = set() if isinstance(real, bool) else set(real)
        self.levi_civita = levi_civita
        self.symbols: dict[str, Any] = {}
        #: The names of the heads, symbols and indices that have been met.
        self.seen: set[str] = set()
        self._masses: set[str] = set()
        self._spellings: dict[str, tuple[Any, ...]] = {}
        self._momenta: dict[tuple[str, Node], int] = {}
        self._colors: dict[Node, Index] = {}
        self._directions: list[int] = []
        self._values: dict[tuple[Node, frozenset[Any]], Expr] = {}
        self._leaves: dict[Node, frozenset[Node]] = {}
        self._active: list[str] = []
        self._steps = 0
        # For each head, the method and the numbers of arguments that it takes, if not any.
        self._heads: dict[str, tuple[Callable[[Call, Scope], Any], tuple[int, ...]]] = {
            "Plus": (self._plus, ()),
            "Times": (self._times, ()),
            "Power": (self._power, (2,)),
            "Sqrt": (self._power, (1,)),
            "Rational": (self._pair, (2,)),
            "Complex": (self._pair, (2,)),
            "Conjugate": (lambda node, scope: CC(self._commuting(node.args[0], scope)), (1,)),
            "SumOver": (self._times, (2, 3)),
            "IndexSum": (self._index_sum, ()),
            "IndexDelta": (self._delta, (2,)),
            "FourMomentum": (self._momentum, (2,)),
            "FourVector": (self._four_vector, (1, 2)),
            "ScalarProduct": (lambda node, scope: SDot(*(self._vector(p, scope) for p in node.args)), (2,)),
            "MetricTensor": (lambda node, _: Eta[self._indices(node, "Lorentz", "Lorentz")], (2,)),
            "LeviCivita": (self._epsilon, (4,)),
            "PolarizationVector": (self._polarization, (3,)),
            "PropagatorDenominator": (self._denominator, (2, 3)),
            "FeynAmpDenominator": (lambda node, scope: self._product(node.args, scope), ()),
            "DiracMatrix": (lambda node, _: Ga[self._indices(node, "Lorentz")], (1,)),
            "DiracSlash": (lambda node, scope: Gs(self._vector(node.args[0], scope)), (1,)),
            "ChiralityProjector": (self._projector, (1,)),
            "NonCommutative": (lambda node, scope: self._matrix(node.args, scope), ()),
            "MatrixTrace": (lambda node, scope: DiracTr(self._matrix(node.args, scope)), ()),
            "FermionChain": (self._chain, ()),
            "SUNT": (self._generator, ()),
            "SUNF": (self._structure_constant, (3, 4)),
        }

    # Parameters

    def find_real(self, roots: Sequence[Node], masses: Sequence[Any]) -> None:
        """Take what stands in a mass to be real, unless the file conjugates it."""
        parts = [part for root in roots for part in walk(root)]
        pending = [*masses, *(part.args[1] for part in parts if is_call(part, "PropagatorDenominator", 2, 3))]
        inside = [part for part in parts if head_of(part) in ("Conjugate", "Abs", "Re", "Im")]
        self._masses = self._families(pending) - self._families(inside)

    def _families(self, pending: list[Any]) -> set[str]:
        """The names of the symbols and indexed parameters in some expressions, and in their rules."""
        found: set[str] = set()
        while pending:
            item = pending.pop()
            if isinstance(item, Name | Call):
                names = {p if isinstance(p, str) else name_of(p) for p in walk(item)}
            else:
                item = item.to_sympy() if isinstance(item, Expr) else item
                names = {symbol.name for symbol in getattr(item, "free_symbols", ())}
            for name in set(map(plain_name, names)) - found - {"", "FCGV"}:
                found.add(name)
                pending += [r for key, r in self.rules.items() if key == name or key.startswith(name + "_")]
        return found

    def _symbol(self, name: str, family: str) -> Any:
        self.seen |= {name, family}
        if name not in self.symbols:
            real = self.all_real or not (self.real | self._masses).isdisjoint((name, family))
            self.symbols[name] = sympy.Symbol(name, real=True) if real else sympy.Symbol(name)
        return self.symbols[name]

    def check_contexts(self, roots: Sequence[Node]) -> None:
        """Contexts are dropped, which must not make two symbols one."""
        first: dict[str, Name] = {}
        for part in itertools.chain.from_iterable(map(walk, roots)):
            if isinstance(part, Name) and name_of(part) not in self._heads:
                if (other := first.setdefault(part.name, part)).context != part.context:
                    names = " and ".join(f"{x.context}`{x.name}".lstrip("`") for x in (other, part))
                    raise error_at(part, f"{names} differ only in their contexts: rename one in the file")

    def _parameter(self, node: Node, spelling: str, labels: Sequence[Any] = ()) -> Expr:
        family = plain_name(spelling)
        name = "_".join([family, *(plain_name(str(label)).replace("-", "m") for label in labels)])
        if not labels and spelling in self.rules:
            name = family = spelling
        if (known := self._spellings.setdefault(name, (spelling, *labels))) != (spelling, *labels):
            message = f"the different symbols {known[0]} and {spelling} would both be named {name}"
            raise error_at(node, f"{message}: rename one, in the file or with rules=")
        return self._resolved(node, name, family)

    def _resolved(self, node: Node, name: str, family: str) -> Expr:
        if name not in self.rules:
            return as_expr(self._symbol(name, family))
        self.seen.add(name)
        if name in self._active or len(self._active) > 20:
            raise error_at(node, f"the rule for {name} leads back to itself, or through too many others")
        self._active.append(name)
        value = self.given(self.rules[name], f"the rule for {name}")
        self._active.pop()
        return value

    def given(self, value: Any, what: str) -> Expr:
        """A scalar that the user gave as Mathematica text, a number or an expression."""
        value = parse_one(value, what) if isinstance(value, str) else value
        if callable(value) and not isinstance(value, Expr | sympy.Expr):
            raise TypeError(f"{what} must be a value, and not a function")
        if isinstance(value, Name | Call):
            return as_scalar(self.value(value, {}), what)
        return as_scalar(self._adopted(value), what)

    def _adopted(self, value: Any) -> Expr:
        """The user's symbols are those of the file that have the same names."""
        expr = as_expr(value)
        atoms = [part.to_sympy() for part in expr.find(lambda part: hasattr(part, "atom"))]
        own = {x: self._resolved(0, x.name, x.name.split("_")[0]) for x in atoms if type(x) is sympy.Symbol}
        return expr.subs(own) if own else expr

    # Legs

    def read_legs(self, legs: Sequence[Sequence[Node]], n_incoming: int, masses: Sequence[Any]) -> Reaction:
        """Set `externals`. Each leg is its field and, if the file has them, its other entries."""
        particles = []
        for n, (leg, mass) in enumerate(zip(legs, masses, strict=True)):
            key = ("Incoming", n + 1) if n < n_incoming else ("Outgoing", n + 1 - n_incoming)
            if len(leg) > 1 and full_form(leg[1]) != f"FourMomentum[{key[0]}, {key[1]}]":
                raise error_at(leg[1], f"leg {n + 1} must have the momentum FourMomentum[{key[0]}, {key[1]}]")
            self._momenta[key] = n
            from_file = len(leg) > 2 and mass is leg[2]
            value = self._scalar(mass, {}) if from_file else self.given(mass, f"the mass of leg {n + 1}")
            particles.append(self._particle(leg, n + 1, value.to_sympy()))
        reaction = Reaction(tuple(particles[:n_incoming]), tuple(particles[n_incoming:]))
        self.externals = Externals(reaction)
        return reaction

    def _particle(self, leg: Sequence[Node], n: int, mass: Any) -> Particle:
        node, sign = leg[0], 1
        if is_call(node, "Times", 2) and node.args[0] == -1:
            node, sign = node.args[1], -1
        if not isinstance(node, Call) or head_of(node) not in _SPINS or len(node.args) not in (1, 2):
            message = f"the external field {shown(node)} is not supported, only S[...], F[...] and V[...]"
            raise error_at(node, message, UnsupportedError)
        labels, color = [], 1
        indices = node.args[1:]
        for label in indices[0].args if indices and isinstance(indices[0], Call) else indices:
            if kind_of(label) in _COLORS:
                if color != 1 or label in self._colors:
                    message = f"leg {n} has two colour indices, or shares one with another leg"
                    raise error_at(node, message, UnsupportedError)
                self._colors[label] = Index(f"c{n}")
                color = 8 if kind_of(label) == "Gluon" else 3 * sign
            else:
                labels.append(str(self._label(label, {})) if kind_of(label) else full_form(label))
        name = f"{head_of(node)}[{full_form(node.args[0])}{(',{' + ','.join(labels) + '}') * bool(labels)}]"
        own, anti = (name, f"-{name}")[::sign]
        # Only a sign, a triplet or a singlet's charge shows that a fermion is no Majorana particle.
        charged = sign < 0 or color == 3 or (color == 1 and len(leg) > 3 and full_form(leg[3]) != "{}")
        self._directions.append(sign if charged else 0)
        if mass.is_number and not mass.is_nonnegative:
            raise error_at(node, f"the mass of leg {n} must be real and not negative, but is {mass}")
        spin, zero = _SPINS[head_of(node)], sympy.S.Zero
        mass = zero if mass.is_zero else mass
        return Particle(
            own, anti, sign * _NO_PDG_CODE, spin, color, mass, zero, None, False, own, True, False
        )

    def _leg(self, momentum: Node) -> tuple[int, int]:
        """The leg that a momentum belongs to, and its sign."""
        node, sign = momentum, 1
        if is_call(node, "Times", 2) and node.args[0] == -1:
            node, sign = node.args[1], -1
        if (
            is_call(node, "FourMomentum", 2)
            and (key := (name_of(node.args[0]), node.args[1])) in self._momenta
        ):
            return self._momenta[key], sign
        raise error_at(momentum, f"{shown(momentum)} is not the momentum of a leg")

    def _wave(self, n: int, barred: bool) -> Expr:
        """The spinor of a leg at the start or at the end of a chain."""
        p, incoming = self.externals.momenta[n], n < self.externals.n_incoming
        spinor = VSp(p) if barred == incoming else USp(p)
        wave: Expr = (Bar(spinor) if barred else spinor)[Index(f"h{n + 1}")]
        return wave

    def _polarization_of(self, n: int, conjugated: bool, index: Index) -> Expr:
        head = Pol if self.externals.particles[n].mass == 0 else MPol
        vector = head(self.externals.momenta[n])
        wave: Expr = (CC(vector) if conjugated else vector)[Index(f"h{n + 1}"), index]
        return wave

    # Diagrams

    def diagram(self, graph: Graph, factor: Expr, fault: str) -> ImportedDiagram:
        externals, expression = self.externals, self.value(graph.body, {})
        spinors = set()
        for part in walk(graph.body):
            if head_of(part) in _SPINORS and isinstance(part, Call) and part.args:
                n, sign = self._leg(part.args[0])
                spinors.add((n, (sign < 0) == (n < externals.n_incoming)))
            elif is_call(part, "FourMomentum", 2) and name_of(part.args[0]) == "Internal":
                if part.args[1] not in range(1, graph.loops + 1):
                    raise error_at(part, f"{shown(part)} is not a momentum of this diagram's Integral")
        if not expression:
            return ImportedDiagram(graph.id, graph.loops, externals, number(0), factor, fault=fault)
        ends: tuple[Expr, ...] = ()
        if expression.signature == _MATRIX:
            ends = self._ends(graph.node)
        legs = [n for n, particle in enumerate(externals.particles) if particle.spin == VECTOR]
        if Lorentz in expression.free.values():
            # In a truncated amplitude, the open Lorentz indices count the vector legs alone.
            outgoing = externals.n_incoming
            waves = [self._polarization_of(n, n >= outgoing, Index(f"mu{k}")) for k, n in enumerate(legs, 1)]
            factor = product([factor, *waves])
        closed = product([factor, dot([ends[0], expression, ends[1]]) if ends else expression])
        expected = {index for index in (*externals.helicities, *externals.colors) if index is not None}
        if closed.signature or set(closed.free) != expected:
            odd = ", ".join(sorted(map(str, expected ^ set(closed.free)))) or "an open slot"
            raise error_at(
                graph.node, f"this diagram does not fit the legs {externals}: they differ in {odd}"
            )
        return ImportedDiagram(
            graph.id, graph.loops, externals, expression, factor, frozenset(spinors), ends, fault
        )

    def _ends(self, node: Call) -> tuple[Expr, ...]:
        """The spinors of a truncated chain, which runs against the fermion's arrow."""
        legs = [n for n, particle in enumerate(self.externals.particles) if particle.spin == FERMION]
        leaving = [self._directions[n] * (-1 if n < self.externals.n_incoming else 1) for n in legs]
        if sorted(leaving) != [-1, 1]:
            raise error_at(
                node,
                "a truncated amplitude does not say which leg is at which end of a fermion chain, unless "
                "there is one line of charged fermions: save it with Truncated -> False",
                UnsupportedError,
            )
        return self._wave(legs[leaving.index(1)], True), self._wave(legs[leaving.index(-1)], False)

    # Expressions

    def value(self, node: Node, scope: Scope) -> Expr:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise error_at(node, f"writing out the sums takes more than {MAX_STEPS} steps")
        if isinstance(node, int | Fraction | float):
            return number(node)
        if isinstance(node, str):
            raise error_at(node, f"the string {shown(node)} cannot be part of an amplitude")
        if isinstance(node, Name):
            return self._named(node, scope)
        leaves = self._leaves_of(node)
        key = node, frozenset(item for item in scope.items() if item[0] in leaves)
        if key not in self._values:
            try:
                self._values[key] = as_expr(self._called(node, scope))
            except (ExpressionError, ArithmeticError) as error:
                raise error_at(node, f"cannot translate {shown(node)}: {error}") from None
        return self._values[key]

    def _leaves_of(self, node: Node) -> frozenset[Node]:
        """The names and indices in `node`. IndexDelta[i, i] is 1, and so has none."""
        if not isinstance(node, Call) or kind_of(node):
            return frozenset([node] if isinstance(node, Name | Call) else [])
        if node not in self._leaves:
            trivial = is_call(node, "IndexDelta", 2) and node.args[0] == node.args[1]
            self._leaves[node] = frozenset().union(*map(self._leaves_of, () if trivial else node.args))
        return self._leaves[node]

    def _named(self, node: Name, scope: Scope) -> Expr:
        if node in scope:
            return number(self._label(node, scope))
        name = name_of(node)
        if name in _CONSTANTS and node.context in ("", "System"):
            return as_expr(_CONSTANTS[name])
        if name in _NO_VALUES:
            raise error_at(node, f"the amplitude holds {name}, which is no number")
        return self._parameter(node, name)

    def _called(self, node: Call, scope: Scope) -> Any:
        if is_call(node.head, "Conjugate", 1) and name_of(node.head.args[0]) == "PolarizationVector":
            if len(node.args) == 3:
                return self._polarization(node, scope)
        name, root = head_of(node), node.head
        self.seen.add(plain_name(name))
        if callable(rule := self.rules.get(plain_name(name))) and not isinstance(rule, Expr | sympy.Expr):
            return self._adopted(rule(*(self._argument(arg, scope) for arg in node.args)))
        if plain_name(name) in self.rules and name != "GaugeXi":
            raise error_at(node, f"{name} has arguments here, so its rule must be a function")
        if name in self._heads:
            method, counts = self._heads[name]
            if not node.args or (counts and len(node.args) not in counts):
                raise error_at(node, f"{name} cannot have {len(node.args)} arguments")
            return method(node, scope)
        if name in _FUNCTIONS and len(node.args) == 1:
            return _FUNCTIONS[name](self._scalar(node.args[0], scope).to_sympy())
        if kind_of(node):
            return self._label(node, scope)
        if name in _SPINORS:
            raise error_at(node, "a spinor must stand at an end of a FermionChain")
        if name == "FCGV" and len(node.args) == 1 and isinstance(node.args[0], str):
            return self._parameter(node, node.args[0])
        if name == "GaugeXi" and len(node.args) == 1 and isinstance(node.args[0], Name):
            if name in self.rules:
                return self.given(self.rules[name], "the rule for GaugeXi")
            return self._parameter(node, name, [node.args[0].name])
        if any(kind_of(part) == "Generic" for part in walk(node)):
            message = f"{shown(node)} is generic: save the amplitudes at the level Classes or Particles"
            raise error_at(node, message, UnsupportedError)
        if isinstance(root, Name) and node.args and name not in {*OPERATORS, *_FUNCTIONS, "List"}:
            if all(isinstance(x, int) or x in scope or kind_of(x) not in ("", "Lorentz") for x in node.args):
                return self._parameter(node, name, [self._label(x, scope) for x in node.args])
        while isinstance(root, Call):
            root = root.head
        hint = f": give rules={{{plain_name(name)!r}: function}}" if name else ""
        raise error_at(node, f"unknown head {full_form(root)} in {shown(node)}{hint}", UnsupportedError)

    def _argument(self, node: Node, scope: Scope) -> Any:
        """What a rule is called with."""
        if kind_of(node) in ("Lorentz", *_COLORS):
            return self._index(node, scope)
        if isinstance(node, int | str):
            return node
        return self._label(node, scope) if node in scope or kind_of(node) else self.value(node, scope)

    def _scalar(self, node: Node, scope: Scope) -> Expr:
        value = self.value(node, scope)
        if value.signature or value.free or self._summed_colors(node, scope):
            raise error_at(node, f"{shown(node)} must be a scalar with no indices")
        return value

    def _commuting(self, node: Node, scope: Scope) -> Expr:
        value = self.value(node, scope)
        if value.signature or value.has((USp, VSp)):
            raise error_at(node, f"{shown(node)} cannot be conjugated here", UnsupportedError)
        return value

    def _vector(self, node: Node, scope: Scope) -> Expr:
        value = self.value(node, scope)
        if not value and not value.signature:
            return product([value, self.externals.loop])
        if value.signature != (Lorentz,):
            raise error_at(node, f"{shown(node)} must be a momentum")
        return value

    def _pair(self, node: Call, scope: Scope) -> Any:
        a, b = (self._scalar(arg, scope) for arg in node.args)
        return a / b if head_of(node) == "Rational" else a + sympy.I * b

    def _power(self, node: Call, scope: Scope) -> Expr:
        base = self.value(node.args[0], scope)
        exponent = self._scalar(node.args[1] if len(node.args) == 2 else Fraction(1, 2), scope)
        self._closed_colors([node.args[0]] * 2, scope)
        if isinstance(exponent, Number):
            coefficient, powers = split_coefficient(base)
            size, n = Fraction(coefficient), abs(Fraction(exponent.value))
            bits = max(size.numerator.bit_length(), size.denominator.bit_length())
            if n * max([1, *(abs(k) for k in powers.values())]) > MAX_POWER or n * bits > _MAX_BITS:
                raise error_at(node, f"this power is above the limit of {MAX_POWER}, or its value is huge")
        return general_power(base, exponent)

    # Indices and sums

    def _label(self, node: Node, scope: Scope) -> int:
        """The value of an index that is neither a Lorentz index nor a colour."""
        if isinstance(node, int):
            return node
        if (value := scope.get(node)) is not None:
            return value
        if isinstance(node, Call) and kind_of(node) not in ("", "Lorentz", *_COLORS):
            self.seen.add(name := f"{kind_of(node)}{node.args[1]}")
            if isinstance(fixed := self.rules.get(name), int) and fixed > 0:
                return fixed
            raise error_at(node, f"{shown(node)} is not summed over: fix it as in rules={{{name!r}: 1}}")
        raise error_at(node, f"{shown(node)} cannot stand here, where a number is needed", UnsupportedError)

    def _index(self, node: Node, scope: Scope) -> Index:
        assert isinstance(node, Call)
        if node in self._colors:
            return self._colors[node]
        if kind_of(node) in _COLORS and node not in scope:
            raise error_at(node, f"{shown(node)} belongs to no leg, and has no SumOver")
        return Index({"Lorentz": "mu", "Colour": "i", "Gluon": "a"}[kind_of(node)] + str(node.args[1]))

    def _indices(self, node: Call, *kinds: str, scope: Scope | None = None) -> tuple[Index, ...]:
        for arg, kind in zip(node.args, kinds, strict=True):
            if kind_of(arg) != kind:
                raise error_at(node, f"{head_of(node)} needs Index[{kind}, n], not {shown(arg)}")
        return tuple(self._index(arg, scope or {}) for arg in node.args)

    def _summed_colors(self, node: Node, scope: Scope) -> set[Node]:
        leaves = self._leaves_of(node)
        return {index for index, value in scope.items() if value is None and index in leaves}

    def _closed_colors(self, nodes: Sequence[Node], scope: Scope) -> list[set[Node]]:
        """For each factor, the summed colours that it contracts. No other factor may have them."""
        own = [self._summed_colors(node, scope) for node in nodes]
        closed = []
        for node, colors in zip(nodes, own, strict=True):
            closed.append({c for c in colors if self._index(c, scope) not in self.value(node, scope).free})
            for color in closed[-1]:
                if sum(color in other for other in own) > 1:
                    raise error_at(node, f"{shown(color)} occurs more than twice", UnsupportedError)
        return closed

    def _plus(self, node: Call, scope: Scope) -> Expr:
        terms = [self.value(arg, scope) for arg in node.args]
        if any(term.signature == _MATRIX for term in terms):
            terms = [term if term.signature else product([term, GI]) for term in terms]
        # The sum over a colour also counts the terms that do not have it.
        closed = [self._closed_colors([arg], scope)[0] for arg in node.args]
        every = set().union(*closed)
        sizes = (math.prod(_COLORS[kind_of(color)] for color in every - own) for own in closed)
        return add(product([number(size), term]) for size, term in zip(sizes, terms, strict=True))

    def _product(self, nodes: Sequence[Node], scope: Scope) -> Expr:
        self._closed_colors(nodes, scope)
        values = [self.value(node, scope) for node in nodes]
        chains = [node for node, value in zip(nodes, values, strict=True) if value.signature]
        if sum(is_call(node, "FermionChain") for node in chains) > 1:
            message = "several truncated fermion chains are not supported: save with Truncated -> False"
            raise error_at(chains[1], message, UnsupportedError)
        return product([number(1), *values], strict=True)

    def _times(self, node: Call, scope: Scope) -> Expr:
        factors, ranges = [], []
        for factor in factors_of(node):
            if not is_call(factor, "SumOver", 2, 3):
                factors.append(factor)
                continue
            index, size, *mark = factor.args
            if not mark:
                ranges.append((index, self._range(factor, index, [size], scope)))
            elif name_of(mark[0]) != "External":
                raise error_at(
                    factor, f"the third argument of SumOver must be External, not {shown(mark[0])}"
                )
            elif kind_of(index) in _COLORS:
                self._range(factor, index, [size], scope)
            elif self._label(index, scope) not in self._range(factor, index, [size], scope):
                raise error_at(factor, f"the value given for {shown(index)} is above {shown(size)}")
        return self._sum(node, factors, ranges, scope)

    def _index_sum(self, node: Call, scope: Scope) -> Expr:
        ranges = []
        for limits in node.args[1:]:
            if not is_call(limits, "List", 2, 3):
                raise error_at(node, f"IndexSum needs {{index, n}}, not {shown(limits)}")
            ranges.append((limits.args[0], self._range(node, limits.args[0], limits.args[1:], scope)))
        # The sum is local, and hides an outer one over the same name.
        hidden = {index for index, _ in ranges if kind_of(index) not in _COLORS}
        return self._sum(node, [node.args[0]], ranges, {i: n for i, n in scope.items() if i not in hidden})

    def _range(self, node: Call, index: Node, limits: Sequence[Node], scope: Scope) -> range:
        if not isinstance(index, Name) and kind_of(index) in ("", "Lorentz"):
            raise error_at(node, f"cannot sum over {shown(index)}")
        values = [self.value(limit, scope).to_sympy() for limit in limits]
        if not all(value.is_Integer and abs(value) <= MAX_STEPS for value in values):
            raise error_at(node, f"the limits in {shown(node)} must be whole numbers up to {MAX_STEPS}")
        found = range(int(values[0]) if len(values) == 2 else 1, int(values[-1]) + 1)
        if kind_of(index) in _COLORS and found != range(1, _COLORS[kind_of(index)] + 1):
            raise error_at(node, f"only the colours of SU(3) are supported: {shown(node)}", UnsupportedError)
        return found

    def _sum(
        self, node: Call, factors: Sequence[Node], ranges: Sequence[tuple[Node, range]], scope: Scope
    ) -> Expr:
        """Colours are contracted. Other indices can also stand in masses, and so are written out."""
        inner, size, explicit = dict(scope), 1, {}
        for index, values in ranges:
            if index in inner or index in self._colors:
                raise error_at(node, f"{shown(index)} is summed twice, or is summed and belongs to a leg")
            inner[index] = None
            if not any(index in self._leaves_of(factor) for factor in factors):
                size *= len(values)
            elif kind_of(index) not in _COLORS:
                explicit[index] = values
        if math.prod(map(len, explicit.values())) > MAX_STEPS:
            raise error_at(node, f"writing out the sums takes more than {MAX_STEPS} steps")
        terms = (
            self._product(factors, inner | dict(zip(explicit, values, strict=True)))
            for values in itertools.product(*explicit.values())
        )
        total = product([number(size), add(terms)])
        for index, _ in ranges:
            if kind_of(index) in _COLORS and self._index(index, inner) in total.free:
                raise error_at(node, f"{shown(index)} is summed, but occurs only once", UnsupportedError)
        return total

    def _delta(self, node: Call, scope: Scope) -> Any:
        first, second = node.args
        if first == second:
            return 1
        if (kind := kind_of(first)) in _COLORS:
            unit = ColorDelta if kind == "Colour" else GluonDelta
            return unit[self._indices(node, kind, kind, scope=scope)]
        return int(self._label(first, scope) == self._label(second, scope))

    def _generator(self, node: Call, scope: Scope) -> Any:
        if len(node.args) < 3:
            raise error_at(node, f"SUNT cannot have {len(node.args)} arguments")
        kinds = ["Gluon"] * (len(node.args) - 2) + ["Colour"] * 2
        *gluons, row, column = self._indices(node, *kinds, scope=scope)
        return dot([ColorT[a] for a in gluons])[row, column]

    def _structure_constant(self, node: Call, scope: Scope) -> Any:
        a, b, *rest = self._indices(node, *["Gluon"] * len(node.args), scope=scope)
        if len(rest) == 1:
            return ColorF[a, b, rest[0]]
        return product([ColorF[a, b, dummy(1)], ColorF[dummy(1), rest[0], rest[1]]])

    # Lorentz and Dirac structures

    def _momentum(self, node: Call, scope: Scope) -> Expr:
        if not hasattr(self, "externals"):
            raise error_at(node, "a mass cannot hold a momentum")
        if name_of(node.args[0]) == "Internal" and isinstance(n := node.args[1], int):
            loop: Expr = self.externals.loop if n == 1 else vectors(f"l{n}")
            return loop
        return self.externals.momenta[self._leg(node)[0]]

    def _four_vector(self, node: Call, scope: Scope) -> Any:
        vector = self._vector(node.args[0], scope)
        return vector if len(node.args) == 1 else vector[self._lorentz(node, node.args[1])]

    def _lorentz(self, node: Call, index: Node) -> Index:
        if kind_of(index) != "Lorentz":
            raise error_at(node, f"expected Index[Lorentz, n], not {shown(index)}")
        return self._index(index, {})

    def _epsilon(self, node: Call, scope: Scope) -> Expr:
        labels, parts = [], []
        for n, arg in enumerate(node.args, 1):
            labels.append(self._lorentz(node, arg) if kind_of(arg) else dummy(n))
            if not kind_of(arg):
                parts.append(self._vector(arg, scope)[labels[-1]])
        factor = self.given(-sympy.I if self.levi_civita is None else self.levi_civita, "levi_civita")
        return product([factor, Eps[tuple(labels)], *parts])

    def _polarization(self, node: Call, scope: Scope) -> Expr:
        n, sign = self._leg(node.args[1])
        conjugated = isinstance(node.head, Call)
        if self.externals.particles[n].spin != VECTOR or sign < 0:
            raise error_at(node, f"{shown(node.args[1])} is not the momentum of a vector boson")
        return self._polarization_of(n, conjugated, self._lorentz(node, node.args[2]))

    def _denominator(self, node: Call, scope: Scope) -> Expr:
        power = node.args[2] if len(node.args) == 3 else 1
        if not isinstance(power, int) or abs(power) > MAX_POWER:
            raise error_at(node, f"the power of a propagator must be a whole number up to {MAX_POWER}")
        denominator = Den(self._vector(node.args[0], scope), self._scalar(node.args[1], scope))
        return general_power(denominator, number(power))

    def _projector(self, node: Call, scope: Scope) -> Expr:
        if node.args[0] not in (1, -1):
            raise error_at(node, f"ChiralityProjector takes 1 or -1, not {shown(node.args[0])}")
        return PR if node.args[0] == 1 else PL

    def _matrix(self, nodes: Sequence[Node], scope: Scope) -> Expr:
        self._closed_colors(nodes, scope)
        values = [self.value(node, scope) for node in nodes]
        for node, value in zip(nodes, values, strict=True):
            if value.signature not in ((), _MATRIX):
                raise error_at(node, f"{shown(node)} is no Dirac matrix")
        matrix = dot([value for value in values if value.signature] or [GI], strict=True)
        return product([*(value for value in values if not value.signature), matrix], strict=True)

    def _chain(self, node: Call, scope: Scope) -> Expr:
        parts = [x for arg in node.args for x in (arg.args if is_call(arg, "NonCommutative") else (arg,))]
        if len(parts) < 2 or not all(head_of(end) in _SPINORS for end in (parts[0], parts[-1])):
            return self._matrix(parts, scope)
        first, last = self._spinor(parts[0], True, scope), self._spinor(parts[-1], False, scope)
        return dot([first, self._matrix(parts[1:-1], scope), last], strict=True)

    def _spinor(self, node: Node, barred: bool, scope: Scope) -> Expr:
        assert isinstance(node, Call)
        if len(node.args) != 2:
            raise error_at(node, f"{head_of(node)} takes a momentum and a mass")
        n, sign = self._leg(node.args[0])
        particle = self.externals.particles[n]
        # The sign of the momentum selects v, and is no factor.
        if particle.spin != FERMION or (sign < 0) != (barred == (n < self.externals.n_incoming)):
            raise error_at(node, f"{shown(node)} cannot {'start' if barred else 'end'} a fermion chain")
        if sympy.expand((mass := self._scalar(node.args[1], scope).to_sympy()) - particle.mass) != 0:
            raise error_at(node, f"this spinor has the mass {mass}, but leg {n + 1} has {particle.mass}")
        return self._wave(n, barred)
