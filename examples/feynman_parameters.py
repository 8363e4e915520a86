"""Feynman parameters. U and F are checked against Bogner and Weinzierl, IJMP A25 (2010) 2585."""

import numpy as np
from sympy import I, pi

import hepform as hf
from hepform import Den, Dim, SDot, Sqr

l1, l2, p, q = hf.vectors("l1 l2 p q")
m1, m2, m3, x1, x2, x3, x4, x5 = hf.symbols("m1 m2 m3 x1 x2 x3 x4 x5", positive=True)

sunrise = hf.feynman_integrate(Den(l1, m1) * Den(l2, m2) * Den(p - l1 - l2, m3), [l1, l2])
print("sunrise: U =", sunrise.U, "\n         F =", hf.collect(sunrise.F, (p, m1, m2, m3)))
U = x1 * x2 + x2 * x3 + x3 * x1
assert hf.equal(sunrise.U, U)
assert hf.equal(sunrise.F, -x1 * x2 * x3 * Sqr(p) + U * (x1 * m1**2 + x2 * m2**2 + x3 * m3**2))

lines = Den(l1, 0) * Den(l2, 0) * Den(l2 - p, 0) * Den(l1 - p, 0) * Den(l1 - l2, 0)
kite = hf.feynman_integrate(lines, [l1, l2])
print("kite:    U =", kite.U, "\n         F =", hf.collect(kite.F, p))
assert hf.equal(kite.U, (x1 + x4) * (x2 + x3) + (x1 + x2 + x3 + x4) * x5)
cuts = (x1 + x2) * (x3 + x4) * x5 + x1 * x4 * (x2 + x3) + x2 * x3 * (x1 + x4)
assert hf.equal(kite.F, -cuts * Sqr(p))

# A finite triangle, by Gauss-Legendre quadrature over the two parameters that the delta function leaves.
triangle = hf.feynman_integrate(Den(l1, 1) * Den(l1 + p, 2) * Den(l1 + p + q, 3), l1) / (I * pi**2)
triangle = triangle.subs({Sqr(p): -1, Sqr(q): 2, SDot(p, q): -3, Dim: 4})
factor, integral = hf.eliminate_feynman_parameter(triangle).to_sympy().as_coeff_Mul()
nodes, weights = np.polynomial.legendre.leggauss(40)
u, v = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
values = hf.compile([x1, x2], factor * integral.function)(u, (1 - u) * v) * (1 - u)
quadrature = weights @ values @ weights / 4
np.testing.assert_allclose(quadrature, hf.loop_integral("C0", -1, 2, -5, 1, 4, 9).finite, rtol=1e-12)
print(f"C0 = {quadrature:.12f}, from the parameter integral and from loop_integral")
