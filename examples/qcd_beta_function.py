"""The one-loop beta function of SU(N) in a general covariant gauge.

Checked against Gross and Wilczek, PRL 30 (1973) 1343, and Politzer, PRL 30 (1973) 1346; the single constants
against Muta, Foundations of Quantum Chromodynamics, section 2.5.
"""

from sympy import I, Rational, pi

import hepform as hf
from hepform import ColorDelta, ColorF, ColorT, ColorTr, Den, DiracTr, Div, Eta, Ga, GluonDelta, Gs

l, p = hf.vectors("l p")
mu, nu, rho, sigma, kappa, lam, a, b, c, d, e, i, j = hf.indices("mu nu rho sigma kappa lam a b c d e i j")
g, xi, N, nf = hf.symbols("g xi N nf", positive=True)


def gluon(k, mu, nu):
    return -I * (Eta[mu, nu] - (1 - xi) * k[mu] * k[nu] * Den(k, 0)) * Den(k, 0)


def quark(k):
    return I * Gs(k) * Den(k, 0)


def three_gluons(*legs):
    """All momenta come in."""
    (k1, mu1, a1), (k2, mu2, a2), (k3, mu3, a3) = legs
    lorentz = Eta[mu1, mu2] * (k1 - k2)[mu3] + Eta[mu2, mu3] * (k2 - k3)[mu1] + Eta[mu3, mu1] * (k3 - k1)[mu2]
    return g * ColorF[a1, a2, a3] * lorentz


def integrate(integrand):
    integrand = hf.calc_dirac_traces(hf.color_reduce(integrand, nc=N))
    return hf.pave_integrate(integrand / (2 * pi) ** 4, l)


def field_constant(diagrams, unit):
    colorless = hf.collect_terms(integrate(diagrams), unit).coefficient(unit)
    return hf.renormalization_constants(colorless, p, 0, scheme="msbar").field


# The tadpole has no pole: it is quadratically divergent and has no scale.
gluon_loop = (
    three_gluons((p, mu, a), (l, rho, c), (-l - p, sigma, d))
    * three_gluons((-p, nu, b), (-l, kappa, c), (l + p, lam, d))
    * gluon(l, rho, kappa)
    * gluon(l + p, sigma, lam)
    / 2
)
ghost_loop = g**2 * ColorF[d, a, c] * ColorF[c, b, d] * (l + p)[mu] * l[nu] * Den(l, 0) * Den(l + p, 0)
quark_loop = nf * g**2 * ColorTr(ColorT[a] @ ColorT[b]) * DiracTr(Ga[mu] @ quark(l) @ Ga[nu] @ quark(l + p))
delta_Z3 = field_constant(gluon_loop + ghost_loop + quark_loop, GluonDelta[a, b])

line = Ga[rho] @ quark(l + p) @ Ga[sigma]
self_energy = (I * g) ** 2 * (ColorT[c] @ ColorT[c])[i, j] * line * gluon(l, rho, sigma)
delta_Z2 = field_constant(self_energy, ColorDelta[i, j])

# The vertex, for a gluon at rest. Its counterterm is delta_1 times the tree.
line = Ga[rho] @ quark(l + p) @ Ga[mu] @ quark(l + p) @ Ga[sigma]
abelian = (I * g) ** 3 * (ColorT[c] @ ColorT[a] @ ColorT[c])[i, j] * line * gluon(l, rho, sigma)
line = (I * g) ** 2 * (ColorT[c] @ ColorT[d])[i, j] * (Ga[rho] @ quark(l + p) @ Ga[sigma])
three = three_gluons((0 * p, mu, a), (l, kappa, c), (-l, lam, d))
non_abelian = line * gluon(l, rho, kappa) * gluon(l, sigma, lam) * three
pole = hf.uv_part(integrate(abelian + non_abelian))
delta_1 = -hf.collect_terms(pole, (ColorT, Ga)).coefficient(ColorT[a][i, j] * Ga[mu]) / (I * g)

unit, CF = g**2 / (16 * pi**2) * Div, (N**2 - 1) / (2 * N)
assert hf.equal(delta_Z3, unit * (N * (Rational(13, 6) - xi / 2) - 2 * nf / 3))
assert hf.equal(delta_Z2, -unit * xi * CF)
assert hf.equal(delta_1, -unit * (xi * CF + N * (3 + xi) / 4))

# Z_g - 1 = -beta_0/2 g^2/(16 pi^2 eps)
beta_0 = hf.cancel_fractions(-2 * (delta_1 - delta_Z2 - delta_Z3 / 2) / unit)
print("beta_0 =", beta_0)
assert hf.equal(beta_0, 11 * N / 3 - 2 * nf / 3)
