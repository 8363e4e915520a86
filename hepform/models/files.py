"""Reading the text of model files and cards, however they were saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from hepform.errors import ModelError


def read_text(path: Path) -> str:
    """The text of a file, with a newline character at each line end."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            # Only comments and TeX names hold more than ASCII, so the code page changes no result.
            text = data.decode("latin-1")
    if "\0" in text:
        raise ModelError(f"{path} is not a text file, or is UTF-16 with no byte-order mark: save it as UTF-8")
    # A mark can also stand where files were joined, and DOS editors end a file with Ctrl-Z.
    return re.sub(r"\r\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")
