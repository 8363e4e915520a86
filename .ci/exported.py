"""`write` exports a module into the current folder, and `check` runs it where hepform is not installed."""

import importlib
import importlib.util
import sys

import numpy as np

ARGUMENTS = (*np.random.default_rng(1).uniform(1, 2, size=(2, 1000, 4)), 0.5)


def write() -> None:
    import hepform as hf

    p, q = hf.vectors("p q")
    m = hf.symbols("m", real=True)
    trace = hf.calc_dirac_traces(hf.DiracTr((hf.Gs(p) + m * hf.GI) @ (hf.Gs(q) - m * hf.GI)))
    bubble = hf.PaVe("B0", hf.Sqr(p + q), m**2, m**2)
    function = hf.compile([p, q, m], trace * bubble / (hf.Sqr(p + q) - m**2 + hf.I * m))
    hf.export({"ratio": function}, "exported_module", ".")
    np.save("expected.npy", function(*ARGUMENTS))


def check() -> None:
    for package in ("hepform", "sympy", "form"):
        assert not importlib.util.find_spec(package), f"{package} is installed"
    sys.path.insert(0, ".")
    values = importlib.import_module("exported_module").ratio(*ARGUMENTS)
    # The export is portable, so it rounds without the fused multiply-add of this processor.
    np.testing.assert_allclose(values, np.load("expected.npy"), rtol=1e-12, equal_nan=False)
    print(f"The same numbers at {values.size} points.")


if __name__ == "__main__":
    {"write": write, "check": check}[sys.argv[1]]()
