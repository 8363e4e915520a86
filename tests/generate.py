"""Seeded random expressions, with few index names so that dummies often clash."""

import functools
import operator
import random
from fractions import Fraction

import sympy

import hepform as hf
from hepform import ColorAdjoint, ColorFundamental, Dirac, Lorentz

p, q, k = hf.vectors("p q k")
n4 = hf.vectors("n4", four_dim=True)
e = hf.vectors("e", real=False)
x, m = hf.symbols("x m", real=True)
c = hf.symbols("c")
NAMES = hf.indices("mu nu ro sg al bt ga de ka la om ta ze et th io xi up ph ch ps")

S = hf.Tensor("S", [Lorentz, Lorentz], symmetry="symmetric")
A = hf.Tensor("A", [Lorentz, Lorentz], symmetry="antisymmetric", real=True)
U = hf.Tensor("U", [ColorFundamental, ColorFundamental])
M = hf.Tensor("M", [Dirac, Dirac])
linear = hf.Function("linear", linear=True, real_holomorphic=True)
opaque = hf.Function("opaque")


class Generator:
    """Each method makes an expression whose free indices are `free`, a list of (index, type)."""

    def __init__(self, seed, gamma5=True, colour=True, dirac=True, user=True, spinors=True, loops=True):
        self.random = random.Random(seed)
        self.gamma5, self.colour, self.dirac, self.user = gamma5, colour, dirac, user
        self.spinors, self.loops = spinors and dirac, loops and dirac
        self.in_scope = []

    def pick(self, *options):
        return self.random.choice([option for option in options if option])()

    def expression(self, depth=2, slots=True):
        """Anything: up to two free indices, and perhaps open slots."""
        kinds = [Lorentz, Lorentz, *([ColorAdjoint] if self.colour else [])]
        names = self.random.sample(NAMES[:6], self.random.randrange(3))
        free = [(name, self.random.choice(kinds)) for name in names]
        self.in_scope = list(names)
        makers = [self.scalar, self.scalar]
        if slots:
            makers += [self.vector, self.dirac and self.matrix, self.colour and self.colour_matrix]
            makers += [self.dirac and self.colour and self.mixed]
        return self.random.choice([maker for maker in makers if maker])(free, depth)

    def split(self, free, parts=2):
        groups = [[] for _ in range(parts)]
        for item in free:
            self.random.choice(groups).append(item)
        return groups

    def with_dummy(self, build):
        name = self.random.choice([name for name in NAMES if name not in self.in_scope][:3])
        self.in_scope.append(name)
        try:
            return build(name)
        finally:
            self.in_scope.remove(name)

    def contracted(self, first, second, free, depth, combine=operator.mul):
        kind = self.random.choice([Lorentz, Lorentz, ColorAdjoint if self.colour else Lorentz])
        a, b = self.split(free)
        return self.with_dummy(
            lambda i: combine(first([*a, (i, kind)], depth - 1), second([*b, (i, kind)], depth - 1))
        )

    def pair(self, first, second, free, depth, combine=operator.mul):
        a, b = self.split(free)
        return combine(first(a, depth - 1), second(b, depth - 1))

    def number(self):
        return self.random.choice(
            [2, -1, Fraction(1, 3), x, m, c, hf.I, x + c, 1 / (m**2 + 2), sympy.sqrt(2)]
        )

    def atom(self, free):
        """A scalar that takes up the free indices in the simplest ways."""
        result = self.number() * hf.GI[0, 0]
        free = self.random.sample(free, len(free))
        while free:
            index, kind = free.pop()
            partner = next((item for item in free if item[1] == kind), None)
            if partner and self.random.random() < 0.7:
                free.remove(partner)
                two = (
                    [hf.Eta, hf.Eta, hf.EtaHat, *([S, A] if self.user else [])]
                    if kind == Lorentz
                    else [hf.GluonDelta]
                )
                result *= self.random.choice(two)[index, partner[0]]
            elif kind == Lorentz:
                result *= self.random.choice([p, q, k, n4, e])[index]
            else:
                result *= hf.ColorTr(hf.ColorT[index] @ U)
        return result

    def scalar(self, free, depth):
        if depth <= 0:
            return self.atom(free)
        closed = not free
        return self.pick(
            lambda: self.scalar(free, depth - 1) + self.scalar(free, depth - 1),
            lambda: self.pair(self.scalar, self.scalar, free, depth),
            lambda: self.contracted(self.scalar, self.scalar, free, depth),
            lambda: self.pair(self.vector, self.vector, free, depth, hf.SDot),
            lambda: self.with_dummy(
                lambda i: self.pair(self.vector, self.vector, free, depth, lambda a, b: a[i] * b[i])
            ),
            lambda: self.vector(free, depth - 1)[self.random.randrange(4)],
            self.dirac and (lambda: hf.DiracTr(self.matrix(free, depth))),
            self.loops and (lambda: self.with_dummy(lambda i: self.matrix(free, depth)[i, i])),
            self.spinors and (lambda: self.spinor_chain(free, depth)),
            self.colour and (lambda: hf.ColorTr(self.colour_matrix(free, depth))),
            self.user and (lambda: linear(self.vector(free, depth - 1))),
            closed and self.user and (lambda: opaque(self.scalar([], depth - 1))),
            closed and (lambda: hf.Den(self.vector([], depth - 1), m + 7 * hf.I)),
            closed and (lambda: (self.scalar([], depth - 1) + 37) ** self.random.choice([-1, 2])),
            closed and (lambda: hf.Sqr(self.vector([], depth - 1))),
        )

    def spinor_chain(self, free, depth):
        left, right = (self.random.choice([hf.USp, hf.VSp])(self.random.choice([p, q])) for _ in range(2))
        return hf.Bar(left)[self.random.choice([-1, 1])] @ self.matrix(free, depth) @ right[1]

    def vector(self, free, depth):
        if depth <= 0:
            return self.atom(free) * self.random.choice([p, q, k, n4, e, p - k])
        return self.pick(
            lambda: self.vector(free, depth - 1) + self.vector(free, depth - 1),
            lambda: self.pair(self.scalar, self.vector, free, depth),
            lambda: self.with_dummy(lambda i: hf.Eta[i] * self.scalar([*free, (i, Lorentz)], depth - 1)),
            lambda: (
                self.vector(free, depth - 1) @ self.random.choice([hf.EtaHat, A if self.user else hf.Eta])
            ),
            self.gamma5 and (lambda: hf.EpsDot(self.vector(free, depth - 1), q, e)),
        )

    def matrix(self, free, depth):
        lorentz = [item for item in free if item[1] == Lorentz]
        if depth <= 0:
            others = [hf.Gs(p), hf.Gs(q + k), hf.Gs(e), hf.Gs(n4), hf.Gs(k) + m * hf.GI, hf.GI]
            others += [hf.G5, hf.G5, hf.PL, hf.PR] * self.gamma5 + [M] * self.user
            chain = [hf.Ga[index] for index, _ in lorentz] + self.random.sample(
                others, self.random.randint(1, 2)
            )
            if len(lorentz) == 2 and self.random.random() < 0.3:
                chain[:2] = [hf.GSig[lorentz[0][0], lorentz[1][0]]]
            self.random.shuffle(chain)
            return self.atom([item for item in free if item not in lorentz]) * functools.reduce(
                operator.matmul, chain
            )
        return self.pick(
            lambda: self.matrix(free, depth - 1) + self.matrix(free, depth - 1),
            lambda: self.pair(self.matrix, self.matrix, free, depth, operator.matmul),
            lambda: self.contracted(self.matrix, self.matrix, free, depth, operator.matmul),
            lambda: self.contracted(self.scalar, self.matrix, free, depth),
            lambda: hf.Gs(self.vector(free, depth - 1)) @ self.matrix([], depth - 1),
        )

    def colour_matrix(self, free, depth):
        adjoint = [index for index, kind in free if kind == ColorAdjoint]
        if depth <= 0:
            rest = self.atom([item for item in free if item[0] not in adjoint])
            if len(adjoint) == 2 and self.random.random() < 0.5:
                vertex = self.random.choice([hf.ColorF, hf.ColorD])
                return rest * self.with_dummy(lambda a: vertex[adjoint[0], a, adjoint[1]] * hf.ColorT[a])
            chain = [hf.ColorT[index] for index in adjoint] + [
                self.random.choice([hf.ColorDelta, hf.ColorDelta, U])
            ]
            return rest * functools.reduce(operator.matmul, self.random.sample(chain, len(chain)))
        return self.pick(
            lambda: self.colour_matrix(free, depth - 1) + self.colour_matrix(free, depth - 1),
            lambda: self.contracted(self.colour_matrix, self.colour_matrix, free, depth, operator.matmul),
            lambda: self.contracted(self.scalar, self.colour_matrix, free, depth),
            lambda: self.with_dummy(
                lambda a: hf.ColorT[a] @ self.colour_matrix(free, depth - 1) @ hf.ColorT[a]
            ),
        )

    def mixed(self, free, depth):
        a, b, rest = self.split(free, 3)
        return (
            self.colour_matrix(a, depth - 1)
            @ self.matrix(b, depth - 1)
            @ self.colour_matrix(rest, 0)
            @ hf.Gs(p)
        )
