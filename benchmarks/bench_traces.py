"""What hepform adds to FORM's own time for a Dirac trace, from the call until the terms are counted."""

import functools
import operator
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from timing import Figure, best_times

import hepform as hf
from hepform.engine.link import form_command

BARE = """\
Vectors p1,...,p14;
Local F = g_(1,p1,...,p14);
tracen,1;
Print;
.end
"""


def trace(length: int, terms: int) -> Callable[[], None]:
    matrices = [hf.Gs(p) for p in hf.vectors([f"p{n + 1}" for n in range(length)])]
    expr = hf.DiracTr(functools.reduce(operator.matmul, matrices))

    def job() -> None:
        assert hf.calc_dirac_traces(expr).term_count == terms

    return job


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trace.frm").write_text(BARE)
        command = [*form_command(), "trace.frm"]
        ours, bare = best_times(
            trace(14, 135_135),
            lambda: subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True),
        )
    yield Figure("trace of 14 matrices", ours, "bare FORM", bare, target=2)
    for length, terms in ((4, 3), (6, 15)):
        (ours,) = best_times(trace(length, terms), rounds=200)
        yield Figure(f"trace of {length} matrices", ours, "fixed budget", 0.002, target=1)
    # Five matrices between the two gamma5 give the most terms.
    matrices = [hf.Ga[mu] for mu in hf.indices([f"mu{n}" for n in range(10)])]
    chiral = hf.DiracTr(functools.reduce(operator.matmul, [*matrices[:5], hf.G5, *matrices[5:], hf.G5]))
    (ours,) = best_times(lambda: hf.calc_dirac_traces(chiral).term_count)
    yield Figure("BMHV, 10 matrices and 2 gamma5", ours, "fixed budget", 1.0, target=1)
