"""g g -> g g for SU(N). Checked against the textbook 4 N^2 / (N^2 - 1) (3 - tu/s^2 - su/t^2 - st/u^2)."""

import hepform as hf
from hepform import CC, ColorF, Den, Pol, SDot

p1, p2, k1, k2 = hf.vectors("p1 p2 k1 k2")
l1, l2, l3, l4, a, b, c, d, e = hf.indices("l1 l2 l3 l4 a b c d e")
g, N, s, t, u = hf.symbols("g N s t u", positive=True)

# Each gluon's inward momentum, polarisation and colour.
g1, g2 = (p1, Pol(p1)[l1], a), (p2, Pol(p2)[l2], b)
g3, g4 = (-k1, CC(Pol(k1))[l3], c), (-k2, CC(Pol(k2))[l4], d)


def current(first, second):
    """The three-gluon vertex with two legs on shell."""
    (p, ep, _), (q, eq, _) = first, second
    return SDot(ep, eq) * (p - q) + 2 * SDot(ep, q) * eq - 2 * SDot(eq, p) * ep


def channel(w, x, y, z):
    """The exchange between (w, x) and (y, z), and the part of the four-gluon vertex with the same colours."""
    exchange = SDot(current(w, x), current(y, z)) * Den(w[0] + x[0], 0)
    contact = SDot(w[1], y[1]) * SDot(x[1], z[1]) - SDot(w[1], z[1]) * SDot(x[1], y[1])
    return ColorF[w[2], x[2], e] * ColorF[y[2], z[2], e] * (exchange + contact)


kinematics = hf.Kinematics({p1: 0, p2: 0}, {k1: 0, k2: 0}, mandelstam=(s, t, u))
amp = g**2 * (channel(g1, g2, g3, g4) + channel(g1, g3, g2, g4) + channel(g1, g4, g2, g3))

# The amplitude is shorter if it knows that each polarisation is orthogonal to its gauge vector.
gauge = {p1: p2, p2: p1, k1: k2, k2: k1}
amp = hf.set_zero(
    hf.expand(amp), [SDot(gluon[1], n) for gluon, n in zip((g1, g2, g3, g4), gauge.values(), strict=True)]
)
amp = kinematics.apply(amp)

me2 = hf.color_reduce(amp * CC(amp), nc=N)
me2 = hf.vector_polarization_sums(me2, gauge).subs({hf.Dim: 4})
me2 = kinematics.apply(me2, eliminate=u) / (4 * (N**2 - 1) ** 2)

textbook = 4 * g**4 * N**2 / (N**2 - 1) * (3 - t * u / s**2 - s * u / t**2 - s * t / u**2)
assert hf.equal(me2, kinematics.apply(textbook, eliminate=u))
print("|M|^2 =", me2.to_sympy().factor())
print("      =", textbook)
