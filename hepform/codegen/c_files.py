"""The hand-written C of runtime/c. To codegen that folder is only data, so no import points to runtime."""

from __future__ import annotations

import functools
import re
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "runtime" / "c"


def sources(subfolder: str = "") -> dict[str, bytes]:
    """The C files and their headers, by name: those of the one-loop integrals, or of a subfolder."""
    return {path.name: path.read_bytes() for path in sorted((FOLDER / subfolder).glob("*.[ch]"))}


@functools.cache
def header(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")


def declarations(name: str) -> str:
    """A header as cffi reads it, which has no preprocessor."""
    text = re.sub(r"(?ms)/\*.*?\*/|^#ifdef __cplusplus.*?^#endif|^#[^\n]*", "", header(name))
    return " ".join(text.split())
