"""g g -> h g through the top loop, step by step; `process.compile()` does the same in one call.

Checked for a heavy top against Ellis, Hinchliffe, Soldate and van der Bij, Nucl. Phys. B297 (1988) 221.
"""

import numpy as np

import hepform as hf
from hepform import Div

model = hf.load_model("sm", parameters={"WT": 0, "WH": 0})
process = hf.Process(model, "g g > h g", loops=1, loop_particles=["t"])
print(process)


def integrated(diagram):
    integrand = hf.calc_dirac_traces(hf.color_reduce(model.substitute(diagram.amplitude())))
    return process.kinematics.apply(hf.pave_integrate(integrand, process.externals.loop))


amp = hf.limit_four_dim(sum(map(integrated, process.diagrams)))
assert not amp.has(Div)
print("The amplitude is finite.")

me = process.compile(amp)
momenta = process.random_momenta(4, sqrt_s=400, seed=1)
p1, p2, _, k = momenta.transpose(1, 0, 2)
s, t, u = (p[:, 0] ** 2 - (p[:, 1:] ** 2).sum(axis=1) for p in (p1 + p2, p1 - k, p2 - k))

values = model.values()
coupling = values["aS"] ** 3 / (24 * np.pi * values["vev"] ** 2)
limit = coupling * (values["MH"] ** 8 + s**4 + t**4 + u**4) / (s * t * u)
np.testing.assert_allclose(me(momenta, MT=1e4, ymt=1e4), limit, rtol=1e-4)

print("  pT/GeV         |M|^2   over its limit for a heavy top")
for pT, value, heavy in zip(np.sqrt(t * u / s), me(momenta), limit, strict=True):
    print(f"{pT:8.2f}  {value:.6e}   {value / heavy:.4f}")
