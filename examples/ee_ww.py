"""e-(p1) e+(p2) -> W-(k1) W+(k2). Checked against Brown and Mikaelian, Phys. Rev. D19 (1979) 922."""

from sympy import Rational

import hepform as hf
from hepform import CC, PL, PR, Bar, Den, Gs, MPol, SDot, USp, VSp

p1, p2, k1, k2 = hf.vectors("p1 p2 k1 k2")
s1, s2, l1, l2 = hf.indices("s1 s2 l1 l2")
# xw is the squared sine of the weak mixing angle.
e, xw, MW, MZ, s, t, u = hf.symbols("e x_w M_W M_Z s t u", real=True)

w1, w2 = CC(MPol(k1))[l1], CC(MPol(k2))[l2]
three_bosons = SDot(w1, w2) * (k1 - k2) + 2 * SDot(w1, k2) * w2 - 2 * SDot(w2, k1) * w1
photon_and_z = (PL + PR) * Den(p1 + p2, 0) + ((1 / (2 * xw) - 1) * PL - PR) * Den(p1 + p2, MZ)
neutrino = Gs(w2) @ Gs(p1 - k1) @ Gs(w1) @ PL * Den(p1 - k1, 0) / (2 * xw)
amp = e**2 * (Bar(VSp(p2))[s2] @ (Gs(three_bosons) @ photon_and_z + neutrino) @ USp(p1)[s1])

kinematics = hf.Kinematics({p1: 0, p2: 0}, {k1: MW, k2: MW}, mandelstam=(s, t, u))
me2 = hf.fermion_polarization_sums(amp * CC(amp), {p1: 0, p2: 0})
me2 = hf.vector_polarization_sums(me2, {k1: MW, k2: MW})
me2 = kinematics.apply(hf.calc_dirac_traces(me2, dim=4) / 4, eliminate=u)

# The s-channel, interference and t-channel functions, and the electron's couplings to the Z.
quarter, x = Rational(1, 4), u * t / MW**4 - 1
A = x * (quarter - MW**2 / s + 3 * MW**4 / s**2) + s / MW**2 - 4
I = x * (quarter - MW**2 / (2 * s) - MW**4 / (s * t)) + s / MW**2 - 2 + 2 * MW**2 / t
E = x * (quarter + MW**4 / t**2) + s / MW**2
left, right = 1 + (1 / (2 * xw) - 1) * s / (s - MZ**2), 1 - s / (s - MZ**2)
published = e**4 * ((left**2 + right**2) * A - left / xw * I + E / (4 * xw**2))

assert hf.equal(me2, kinematics.apply(published, eliminate=u))
print("|M|^2 = e^4 ((L^2 + R^2) A - L I / x_w + E / (4 x_w^2)), where")
for name, value in {"L": left, "R": right, "A": A, "I": I, "E": E}.items():
    print(f"  {name} = {value}")
