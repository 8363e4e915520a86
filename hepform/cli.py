"""The `hepform` command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from hepform.resources import data_folder
from hepform.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="hepform", description="Semi-automatic particle-physics calculations."
    )
    parser.add_argument("--version", action="version", version=f"hepform {__version__}")
    commands = parser.add_subparsers(required=True, metavar="command")
    form_path = commands.add_parser("form-path", help="print the folder of the FORM library, for form -I")
    form_path.set_defaults(run=lambda _: print(data_folder("form_procedures")))
    options = parser.parse_args(argv)
    options.run(options)
    return 0
