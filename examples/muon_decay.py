"""Muon decay in Fermi's theory, from the amplitude to the width G^2 M^5 / (192 pi^3)."""

import sympy

import hepform as hf
from hepform import CC, PL, Bar, Ga, SDot, USp, VSp

muon, electron, antineutrino, neutrino = hf.vectors("P k q1 q2")
mu, s1, s2, s3, s4 = hf.indices("mu s1 s2 s3 s4")
G, M, m, x, y = hf.symbols("G M m x y", positive=True)

amp = 2 * sympy.sqrt(2) * G * (Bar(USp(neutrino))[s1] @ Ga[mu] @ PL @ USp(muon)[s2])
amp *= Bar(USp(electron))[s3] @ Ga[mu] @ PL @ VSp(antineutrino)[s4]

kinematics = hf.Kinematics(
    {muon: M},
    {electron: m, antineutrino: 0, neutrino: 0},
    invariants={x: electron + neutrino, y: electron + antineutrino},
)
me2 = hf.fermion_polarization_sums(amp * CC(amp), kinematics.masses)
me2 = hf.calc_dirac_traces(me2, dim=4) / 2
assert hf.equal(me2, 64 * G**2 * SDot(muon, antineutrino) * SDot(electron, neutrino))
print("|M|^2 =", me2)

# The Dalitz plot of three massless particles is the triangle x + y < M^2.
density = kinematics.apply(me2).subs({m: 0}).to_sympy() / (256 * sympy.pi**3 * M**3)
width = sympy.integrate(density, (y, 0, M**2 - x), (x, 0, M**2))
assert hf.equal(width, G**2 * M**5 / (192 * sympy.pi**3))
print("width =", width)
