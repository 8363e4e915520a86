"""Compton scattering, e photon -> e photon. Checked against Peskin and Schroeder, eq. (5.87)."""

import numpy as np

import hepform as hf
from hepform import CC, GI, Bar, Den, Gs, Pol, SDot, USp

p1, k1, p2, k2, n1, n2 = hf.vectors("p1 k1 p2 k2 n1 n2")
s1, s2, l1, l2 = hf.indices("s1 s2 l1 l2")
e, m, s, t, u = hf.symbols("e m s t u", real=True)


def propagator(p):
    return (Gs(p) + m * GI) * Den(p, m)


absorb, emit = Gs(Pol(k1)[l1]), Gs(CC(Pol(k2))[l2])
line = emit @ propagator(p1 + k1) @ absorb + absorb @ propagator(p1 - k2) @ emit
amp = -(e**2) * (Bar(USp(p2))[s2] @ line @ USp(p1)[s1])

kinematics = hf.Kinematics({p1: m, k1: 0}, {p2: m, k2: 0}, mandelstam=(s, t, u))
spin_summed = hf.fermion_polarization_sums(amp * CC(amp), {p1: m, p2: m})


def squared(gauge_vectors):
    me2 = hf.vector_polarization_sums(spin_summed, gauge_vectors)
    return kinematics.apply(hf.calc_dirac_traces(me2, dim=4) / 4, eliminate=t)


me2 = squared({k1: p1, k2: p1})
print("|M|^2 =", me2.to_sympy().factor())

a, b = SDot(p1, k1), SDot(p1, k2)
textbook = 2 * e**4 * (b / a + a / b + 2 * m**2 * (1 / a - 1 / b) + m**4 * (1 / a - 1 / b) ** 2)
assert hf.equal(me2, kinematics.apply(textbook, eliminate=t))
print("      =", textbook)

assert hf.equal(me2, squared({k1: n1, k2: n2}))
assert hf.equal(me2, squared({k1: "covariant", k2: "covariant"}))
print("Arbitrary gauge vectors give the same result.")

# A million angles for a photon of energy m on an electron at rest, against Klein and Nishina.
cos = np.linspace(-1, 1, 1_000_000)
omega = 1 / (2 - cos)
values = hf.compile([s, u, m, e], me2)(s=3, u=1 - 2 * omega, m=1, e=1)
np.testing.assert_allclose(values, 2 * (omega + 1 / omega - 1 + cos**2), rtol=1e-10)
print(f"{values.size:,} points agree with the Klein-Nishina formula.")
