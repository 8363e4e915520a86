"""The one-loop form factor of a massless quark.

Checked against Altarelli, Ellis and Martinelli, Nucl. Phys. B157 (1979) 461.
"""

from sympy import I, log, pi

import hepform as hf
from hepform import Bar, Den, Div, Ga, Gs, IRDiv, SDot, Sqr, USp

l, p, k = hf.vectors("l p k")
mu, nu, s1, s2 = hf.indices("mu nu s1 s2")
g, CF, Q2, mu_r = hf.symbols("g CF Q2 mu_r", positive=True)


def quark(q):
    return I * Gs(q) * Den(q, 0)


def gluon_around(line):
    integrand = (I * g) ** 2 * CF * -I * Den(l, 0) * (Ga[nu] @ line @ Ga[nu]) / (2 * pi) ** 4
    return hf.pave_integrate(integrand, l, mu_r, ir_divergent_parts=True)


vertex = Bar(USp(k))[s2] @ gluon_around(quark(k + l) @ Ga[mu] @ quark(p + l)) @ USp(p)[s1]
vertex = hf.dirac_simplify(vertex, {p: 0, k: 0}).subs({Sqr(p): 0, Sqr(k): 0, SDot(p, k): Q2 / 2})
tree = Bar(USp(k))[s2] @ Ga[mu] @ USp(p)[s1]

# The self-energy on shell has no scale: all it does is turn the UV pole into an IR pole.
delta_Z2 = hf.renormalization_constants(gluon_around(quark(p + l)), p, 0).field
unit = g**2 * CF / (16 * pi**2)
assert hf.equal(hf.closed_form(delta_Z2), -unit * (Div - IRDiv))

correction = hf.closed_form(vertex + delta_Z2 * tree)
form_factor = hf.collect_terms(correction, (p, k)).coefficient(tree)
assert hf.equal(correction, form_factor * tree)
print("F - 1 = alpha_s CF/(4 pi) *", hf.collect(hf.cancel_fractions(form_factor / unit), IRDiv))

# (mu^2/Q^2)^eps (-2/eps^2 - 3/eps - 8), times the factor r_Gamma that all integrals leave out.
L = 2 * log(mu_r) - log(Q2)
assert hf.equal(form_factor, unit * (-2 * IRDiv**2 - (3 + 2 * L) * IRDiv - 8 - 3 * L - L**2))
