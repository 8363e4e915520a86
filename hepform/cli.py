"""The `hepform` command."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

from hepform.commands import amplitudes, installation, integrals
from hepform.errors import HepformError
from hepform.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="hepform", description="Semi-automatic particle-physics calculations."
    )
    parser.add_argument("--version", action="version", version=f"hepform {__version__}")
    commands = parser.add_subparsers(required=True, metavar="command")
    for module in (amplitudes, integrals, installation):
        module.register(commands)
    options = parser.parse_args(argv)
    try:
        status = options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough. Python flushes once more on leaving, which must not fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (HepformError, ValueError, OSError, ImportError) as error:
        print(f"hepform: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return status or 0
