"""Importing optional dependencies when they are first needed."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'this needs {module.partition(".")[0]}: in the folder of hepform, pip install ".[{extra}]"'
        ) from error
