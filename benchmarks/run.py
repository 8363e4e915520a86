"""Measure hepform against its targets. The exit status is 1 if one is missed."""

import argparse
import importlib
import sys
from pathlib import Path

from timing import Figure

TOPICS = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
ROW = "{:<34} {:>10}  {:<18} {:>10} {:>7} {:>8}  {}"


def row(figure: Figure) -> str:
    ours, theirs = (f"{1000 * seconds:.2f} ms" for seconds in (figure.seconds, figure.reference_seconds))
    verdict = (f"<= {figure.target:g}", "met" if figure.met else "MISSED") if figure.target else ("", "")
    return ROW.format(figure.label, ours, figure.reference, theirs, f"{figure.ratio:.3f}", *verdict).rstrip()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(TOPICS)}; by default all")
    names = parser.parse_args().names or TOPICS
    if unknown := [name for name in names if name not in TOPICS]:
        parser.error(f"there is no benchmark {unknown[0]!r}: choose from {', '.join(TOPICS)}")
    print(ROW.format("", "hepform", "against", "", "ratio", "target", "").rstrip())
    missed = False
    for name in names:
        for figure in importlib.import_module(f"bench_{name}").measure():
            print(row(figure), flush=True)
            missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
