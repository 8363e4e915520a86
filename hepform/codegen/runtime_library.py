"""Builds the hand-written C of runtime/c, once for all functions."""

from __future__ import annotations

import dataclasses
import functools
from pathlib import Path
from typing import Any

from hepform.codegen import cache
from hepform.codegen.c_files import declarations, sources
from hepform.codegen.loading import open_library
from hepform.codegen.toolchain import Toolchain

_BATCH = (
    "int hf_loop_batch(const hf_integral *, size_t, const double *const *, const ptrdiff_t *, "
    "double *const *, hf_calls *);"
)


def toolchain(native: bool, hidden: bool) -> Toolchain:
    """The compiler with the runtime's flags. With `hidden`, a library does not show its functions."""
    found = Toolchain.find(native)
    # Either flag lets functions be inlined in spite of -fPIC.
    visibility = "-fvisibility=hidden" if hidden else "-fno-semantic-interposition"
    flags = ["-O2" if flag == "-O1" else flag for flag in found.flags]
    # Loops that select between two values are vectorised only if floating-point traps need not be kept.
    return dataclasses.replace(found, flags=(*flags, "-fno-trapping-math", visibility))


@functools.cache
def library() -> tuple[Any, Any]:
    """The FFI and the handle of the runtime, built for this processor, with all that loops.h declares."""
    compiler, files = toolchain(native=True, hidden=False), sources()
    declared = declarations("loops.h") + declarations("loop_calls.h") + _BATCH
    return cache.fetch(
        f"{compiler.identity()}\n{files}",
        ".so",
        lambda: compiler.build_files(files, "runtime.so"),
        lambda path: open_library(path, declared),
    )


def object_code(compiler: Toolchain, files: dict[str, bytes]) -> bytes:
    """The files as one object, for an export to link with."""
    return cache.fetch(
        f"{compiler.identity()}\n{files}",
        ".o",
        lambda: compiler.build_files(files, "runtime.o"),
        Path.read_bytes,
    )
