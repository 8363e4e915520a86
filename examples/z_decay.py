"""Z -> f fbar with the fermion mass, in each gamma5 scheme. Checked against the textbook width."""

import sympy

import hepform as hf
from hepform import CC, G5, GI, Bar, Dim, Gs, MPol, USp, VSp

P, k1, k2 = hf.vectors("P k1 k2")
l, s1, s2 = hf.indices("l s1 s2")
gV, gA, M, m = hf.symbols("g_V g_A M m", real=True)

amp = Bar(USp(k1))[s1] @ Gs(MPol(P)[l]) @ (gV * GI - gA * G5) @ VSp(k2)[s2]

kinematics = hf.Kinematics({P: M}, {k1: m, k2: m})
summed = hf.vector_polarization_sums(hf.fermion_polarization_sums(amp * CC(amp), {k1: m, k2: m}), {P: M})

beta = sympy.sqrt(1 - 4 * m**2 / M**2)
textbook = M * beta / (12 * sympy.pi) * (gV**2 * (1 + 2 * m**2 / M**2) + gA**2 * beta**2)
for scheme in ("bmhv", "anticommuting", "larin"):
    me2 = kinematics.apply(hf.calc_dirac_traces(summed, gamma5=scheme).subs({Dim: 4})) / 3
    assert hf.equal(beta / (16 * sympy.pi * M) * me2, textbook)
print("|M|^2 =", hf.collect(me2, (gV, gA)))
print("width =", textbook)
