"""The transverse momentum of the Higgs boson in p p > h j at 13 TeV, with the full top-mass dependence.

The spectrum is drawn to higgs_pt.png, beside the closed form for a very heavy top, which fails above pT = mt.
The densities are a toy, so that this runs offline: put in the name of an LHAPDF set for real numbers.
"""

import itertools

import numpy as np
from matplotlib.figure import Figure

import hepform as hf

model = hf.load_model("sm")
process = hf.Process(model, "p p > h j", loops=1, loop_particles=["t"])
pdf = hf.PDF("hepform_toy")
energy, mh, edges = 13000, model.parameters["MH"], np.geomspace(30, 900, 13)


def pt(momenta):
    return np.hypot(momenta[:, 2, 1], momenta[:, 2, 2])


def spectrum(edges, seed):
    result = process.cross_section(
        energy,
        pdf,
        scale=lambda momenta: np.hypot(mh, pt(momenta)),
        cuts=lambda momenta: (pt(momenta) > edges[0]) & (pt(momenta) < edges[-1]),
        histograms={"pT": (pt, edges)},
        rtol=0.01,
        seed=seed,
    )
    print(f"{edges[0]:3.0f} < pT < {edges[-1]:3.0f} GeV: {result}")
    return result.histograms["pT"]


def heavy_top(pt):
    """dsigma/dpT in pb/GeV, on a grid in the rapidities of the Higgs boson and the jet."""
    step, mt = 0.1, np.hypot(mh, pt)
    yh, yj = np.mgrid[-6:6:step, -6:6:step]
    x1, x2 = ((mt * np.exp(sign * yh) + pt * np.exp(sign * yj)) / energy for sign in (1, -1))
    yj, x1, x2 = (z[(x1 < 1) & (x2 < 1)] for z in (yj, x1, x2))
    s, t, u = x1 * x2 * energy**2, -x1 * energy * pt * np.exp(-yj), -x2 * energy * pt * np.exp(yj)
    f1, f2 = ({pid: pdf.xf(pid, x, mt) for pid in (21, 1, 2, 3, 4, -1, -2, -3, -4)} for x in (x1, x2))
    total = f1[21] * f2[21] * 3 / 32 * (mh**8 + s**4 + t**4 + u**4) / (s * t * u)
    for q in f1.keys() - {21}:
        total -= (f1[q] * f2[21] * (s**2 + u**2) / t + f1[21] * f2[q] * (s**2 + t**2) / u) / 24
        total += f1[q] * f2[-q] * (t**2 + u**2) / (9 * s)
    couplings = 4 * pdf.alphas(mt) ** 3 * np.sqrt(2) * model.parameters["Gf"] / (9 * np.pi)
    return 0.3893794e9 * couplings * pt / (8 * np.pi) * np.sum(total / s**2) * step**2


print(process)
# Points go where the cross section is, so the tail of a steep spectrum is integrated on its own.
parts = [spectrum(edges[n : n + 5], seed=n) for n in (0, 4, 8)]
nodes, weights = np.polynomial.legendre.leggauss(3)
limit = np.array(
    [
        weights / 2 @ [heavy_top(a + (b - a) * (x + 1) / 2) for x in nodes]
        for a, b in itertools.pairwise(edges)
    ]
)
ratio = np.concatenate([part.values for part in parts]) / limit
errors = np.concatenate([part.errors for part in parts]) / limit

top, bottom = Figure(figsize=(6, 6), layout="constrained").subplots(2, sharex=True, height_ratios=[3, 1])
for part in parts:
    part.plot(axes=top, log=True, color="C0", label="full top-mass dependence" if part is parts[0] else None)
top.stairs(limit, edges, baseline=None, color="C1", linestyle="--", label="heavy-top limit")
top.set(title=f"p p > h j at 13 TeV, {pdf.name}", xlabel="", ylabel=r"$d\sigma/dp_T$ [pb/GeV]")
top.legend()
bottom.stairs(ratio, edges, baseline=None)
bottom.errorbar((edges[1:] + edges[:-1]) / 2, ratio, errors, fmt="none")
bottom.set(xscale="log", xlabel="$p_T$ of the Higgs boson [GeV]", ylabel="full / limit")
top.figure.savefig("higgs_pt.png", dpi=150)

# At small pT the ratio is that of g g > h: the squared form factor of the top loop.
tau = (2 * model.parameters["MT"] / mh) ** 2
form_factor = 1.5 * tau * (1 + (1 - tau) * np.arcsin(tau**-0.5) ** 2)
print(
    f"full / limit in the first bin: {ratio[0]:.3f} +- {errors[0]:.3f}, and for g g > h {form_factor**2:.3f}"
)
assert abs(ratio[0] - form_factor**2) < 0.01 + 4 * errors[0]
assert ratio[-1] < 0.5
