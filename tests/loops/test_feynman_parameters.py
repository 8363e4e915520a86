"""Cancelling denominators, and Feynman parameters."""

import random

import numpy as np
import pytest
import sympy
from sympy import I, gamma, pi

import hepform as hf
from hepform import Den, Dim, SDot, Sqr

l, l2, p, q, n = hf.vectors("l l2 p q n")
mu = hf.indices("mu")
m, M, delta, x1, x2 = hf.symbols("m M delta x1 x2", positive=True)


def test_the_example_of_the_paper():
    assert hf.den_cancel(Sqr(-l) * Den(l, m), l) == 1 + m**2 * Den(l, m)
    assert hf.den_cancel(Sqr(l) * Den(l, m), p) == Sqr(l) * Den(l, m)


@pytest.mark.parametrize("pattern", [l, None])
def test_scalar_products_cancel(pattern):
    expr = Sqr(l) * SDot(l, p) ** 2 * Den(l, m) ** 3 * Den(l + p, M) ** 3
    result = hf.den_cancel(expr, pattern)
    assert hf.equal(result, expr) and not result.has((Sqr(l), SDot(l, p)))


@pytest.mark.parametrize("seed", range(6))
def test_cancelling_and_splitting_keep_the_value(seed):
    rng = random.Random(seed)
    expr = SDot(l, l2) * SDot(l, rng.choice([p, q, l]))
    for _ in range(4):
        expr = expr * Den(rng.choice([l, l + p, l - p, l - l2, l2]), rng.choice([0, m, M]))
    assert hf.equal(hf.den_cancel(expr, (l, l2)), expr)
    assert hf.equal(hf.partial_fractions(expr, (l, l2)), expr)


def test_partial_fractions_leave_independent_propagators():
    expr = Den(l, m) * Den(l, M) * Den(l + p, m) * Den(l - p, m) ** 2
    result = hf.partial_fractions(expr, l)
    assert hf.equal(result, expr)
    assert all(len(structure.find(Den)) <= 2 for structure in hf.collect_terms(result, l).structures)


def evaluated(expr, dimension):
    """Quadrature of what is left of the parameter integrals."""
    return complex(sympy.N(hf.eliminate_feynman_parameter(expr).to_sympy().subs(Dim, dimension), 12))


def test_the_massless_bubble_with_powers():
    """Chetyrkin and Tkachov, Nucl. Phys. B192 (1981) 159, in seven dimensions, where it converges."""
    integral = hf.feynman_integrate(Den(l, 0) ** 2 * Den(l + p, 0) ** 2, l).subs({Sqr(p): -1})
    half = sympy.Rational(7, 2)
    expected = I * pi**half / (2 * pi) ** 3 * gamma(half - 2) ** 2 * gamma(4 - half) / gamma(3)
    assert evaluated(integral, 7) == pytest.approx(complex(expected), rel=1e-9)


def test_numerators_agree_with_tensor_coefficients():
    integrand = SDot(l, n) ** 2 * SDot(l, p) * Den(l, 1) ** 2 * Den(l + p, 2) ** 2
    point = {Sqr(p): -3, Sqr(n): 2, SDot(p, n): 5}
    expected = hf.closed_form(hf.pave_integrate(integrand, l).subs(point))
    found = evaluated(hf.feynman_integrate(integrand, l).subs(point), 4)
    assert found == pytest.approx(complex(expected), rel=1e-9)


def test_two_loops_with_a_numerator_factorise():
    first, second = l[mu] * Den(l, 1) ** 2 * Den(l + p, 2), l2[mu] * Den(l2 + q, 1) ** 3
    point = {Sqr(p): -1, Sqr(q): 2, SDot(p, q): 3, Dim: 4}
    expected = hf.lorentz_contract(hf.pave_integrate(first, l) * hf.pave_integrate(second, l2))
    expected = complex(hf.closed_form(expected.subs({Sqr(p): -1})).subs(point))
    result = hf.eliminate_feynman_parameter(
        hf.feynman_integrate(first * second, [l, l2]).subs(point)
    ).to_sympy()
    nodes, weights = np.polynomial.legendre.leggauss(60)
    u, v = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
    # x1 + x2 = u
    integrand = sympy.lambdify([x1, x2], result.replace(sympy.Integral, lambda f, *_: f))
    assert weights @ (integrand(u * v, u * (1 - v)) * u) @ weights / 4 == pytest.approx(expected, rel=1e-8)


def test_the_parts_of_an_integral():
    x = hf.Function("x")
    integral = hf.feynman_integrate(Den(l, m) ** 2 * Den(l + p, M), [l], x, delta=delta)
    assert integral.parameters == (x(1), x(2)) and integral.monomial == x(1) and x(1) + x(2) == integral.U
    assert hf.equal(integral.F, integral.U * (x(1) * m**2 + x(2) * M**2 - I * delta) - x(1) * x(2) * Sqr(p))
    assert hf.equal(integral.F_power, Dim / 2 - 3) and hf.equal(integral.U_power, 3 - Dim)
    assert hf.eliminate_feynman_parameter(integral, x(1)).to_sympy().atoms(
        sympy.Integral
    ).pop().variables == [x(2).to_sympy()]
    with pytest.raises(hf.ExpressionError, match="none of the parameters"):
        hf.eliminate_feynman_parameter(integral, x(3))


def test_expand_splits_an_inert_integral():
    inert = sympy.Integral(m * x1 + Sqr(p).to_sympy() * x1**2, (x1, 0, 1))
    result = hf.expand(inert)
    assert len(result.terms) == 2
    assert result.to_sympy().doit() == m / 2 + Sqr(p).to_sympy() / 3


def test_loop_expressions_can_be_saved(tmp_path):
    integrand = l[mu] * Den(l, m) * Den(l + p, 0)
    for expr in (hf.feynman_integrate(integrand, l), hf.pave_integrate(integrand, l, M, True)):
        hf.save(expr, tmp_path / "loop.json")
        assert hf.load(tmp_path / "loop.json") == expr
