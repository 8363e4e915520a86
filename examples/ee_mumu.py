"""e+ e- -> mu+ mu- in QED, with the muon mass. Checked against Peskin and Schroeder, eq. (5.10)."""

import numpy as np

import hepform as hf
from hepform import CC, Bar, Ga, USp, VSp

p1, p2, k1, k2 = hf.vectors("p1 p2 k1 k2")
mu, s1, s2, s3, s4 = hf.indices("mu s1 s2 s3 s4")
e, m, s, t, u = hf.symbols("e m s t u", real=True)

electron = Bar(VSp(p2))[s2] @ Ga[mu] @ USp(p1)[s1]
muon = Bar(USp(k1))[s3] @ Ga[mu] @ VSp(k2)[s4]
amp = e**2 / s * electron * muon

me2 = hf.fermion_polarization_sums(amp * CC(amp), {p1: 0, p2: 0, k1: m, k2: m})
me2 = hf.calc_dirac_traces(me2, dim=4) / 4
kinematics = hf.Kinematics({p1: 0, p2: 0}, {k1: m, k2: m}, mandelstam=(s, t, u))
me2 = kinematics.apply(me2)
print("|M|^2 =", me2.to_sympy().factor())

textbook = 2 * e**4 / s**2 * ((t - m**2) ** 2 + (u - m**2) ** 2 + 2 * m**2 * s)
assert hf.equal(me2, textbook)
print("      =", textbook)

# The total cross section at 1 GeV, from a million scattering angles.
alpha, mass, energy2 = 1 / 137.036, 0.105658, 1.0
beta = np.sqrt(1 - 4 * mass**2 / energy2)
cos = np.linspace(-1, 1, 2_000_001)[1::2]
f = hf.compile([s, t, u, m, e], me2)
t_values, u_values = (mass**2 - energy2 / 2 * (1 - sign * beta * cos) for sign in (1, -1))
values = f(energy2, t_values, u_values, mass, np.sqrt(4 * np.pi * alpha))
sigma = beta / (16 * np.pi * energy2) * values.mean()
np.testing.assert_allclose(sigma, 4 * np.pi * alpha**2 / (3 * energy2) * beta * (3 - beta**2) / 2, rtol=1e-10)
print(f"sigma = {sigma * 0.3893794e6:.2f} nb at 1 GeV, from {values.size:,} points")
