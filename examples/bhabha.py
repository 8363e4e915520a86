"""Bhabha scattering, e-(p1) e+(p2) -> e-(k1) e+(k2), with the electron mass. Checked against the textbook."""

import hepform as hf
from hepform import CC, Bar, Ga, USp, VSp

p1, p2, k1, k2 = hf.vectors("p1 p2 k1 k2")
mu, s1, s2, s3, s4 = hf.indices("mu s1 s2 s3 s4")
e, m, s, t, u = hf.symbols("e m s t u", real=True)

u1, v2, u3, v4 = USp(p1)[s1], VSp(p2)[s2], USp(k1)[s3], VSp(k2)[s4]
annihilation = (Bar(v2) @ Ga[mu] @ u1) * (Bar(u3) @ Ga[mu] @ v4) / s
exchange = (Bar(u3) @ Ga[mu] @ u1) * (Bar(v2) @ Ga[mu] @ v4) / t
amp = e**2 * (annihilation - exchange)

kinematics = hf.Kinematics({p1: m, p2: m}, {k1: m, k2: m}, mandelstam=(s, t, u))
me2 = hf.fermion_polarization_sums(amp * CC(amp), kinematics.masses)
me2 = kinematics.apply(hf.calc_dirac_traces(me2, dim=4) / 4, eliminate=u)

textbook = (
    ((s - 2 * m**2) ** 2 + (u - 2 * m**2) ** 2 + 4 * m**2 * t) / t**2
    + ((t - 2 * m**2) ** 2 + (u - 2 * m**2) ** 2 + 4 * m**2 * s) / s**2
    + 2 * (u - 2 * m**2) * (u - 6 * m**2) / (s * t)
)
assert hf.equal(me2, kinematics.apply(2 * e**4 * textbook, eliminate=u))
print("|M|^2 =", 2 * e**4 * textbook)
print("and for m = 0:", me2.subs({m: 0}).to_sympy().factor())
