"""The compiled g g > t t~ formula against NumPy, on one thread."""

import os
import runpy
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import sympy
from timing import Figure, best_times

import hepform as hf

EXAMPLE = Path(__file__).parent.parent / "examples" / "gg_ttbar.py"
POINTS = 1_000_000


def measure() -> Iterator[Figure]:
    example = runpy.run_path(str(EXAMPLE))
    formula, symbols = example["squared_matrix_element"](), [example[name] for name in "stumg"]
    compiled = hf.compile(symbols, formula)
    plain, shared = (sympy.lambdify(symbols, formula.to_sympy(), "numpy", cse=cse) for cse in (False, True))

    random, mass = np.random.default_rng(1), 173.0
    s = random.uniform(400, 2000, POINTS) ** 2
    t = mass**2 - s / 2 * (1 - np.sqrt(1 - 4 * mass**2 / s) * random.uniform(-1, 1, POINTS))
    point = s, t, 2 * mass**2 - s - t, mass, 1.2
    with mock.patch.dict(os.environ, HEPFORM_THREADS="1"):
        np.testing.assert_allclose(compiled(*point), plain(*point), rtol=1e-8)
        ours, *others = best_times(*(partial(f, *point) for f in (compiled, plain, shared)), rounds=3)
    for reference, seconds in zip(("lambdify", "lambdify, cse=True"), others, strict=True):
        yield Figure("g g > t t~ on 10^6 points", ours, reference, seconds, target=0.1)
