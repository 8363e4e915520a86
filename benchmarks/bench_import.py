"""The time to start Python and import hepform."""

import subprocess
import sys
from collections.abc import Iterator

from timing import Figure, best_times


def start(module: str) -> None:
    subprocess.run([sys.executable, "-c", f"import {module}"], check=True)


def measure() -> Iterator[Figure]:
    ours, sympy = best_times(lambda: start("hepform"), lambda: start("sympy"))
    yield Figure("import hepform", ours, "import sympy", sympy, target=1.5)
