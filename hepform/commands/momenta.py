"""Reading momenta from a file."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

import numpy as np

from hepform.models.files import read_text
from hepform.process.phase_space import Array

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)


def read_momenta(path: str, legs: int) -> Array:
    """Points of shape (count, legs, 4) from JSON or from lines of E px py pz. "-" is the standard input."""
    text = sys.stdin.read() if path == "-" else read_text(Path(path))
    if text.lstrip().startswith("["):
        try:
            points = np.array(json.loads(text), dtype=float)
        except (ValueError, TypeError, RecursionError, OverflowError) as error:
            raise ValueError(f"{path} is no JSON array of four-vectors: {error}") from None
        if points.ndim not in (2, 3) or points.shape[-2:] != (legs, 4):
            raise ValueError(f"{path} must have the shape (points, {legs}, 4), not {points.shape}")
    else:
        points = _lines(text, path, legs)
    if not np.isfinite(points).all():
        raise ValueError(f"{path} holds a component that is no finite number")
    return points.reshape(-1, legs, 4)


def _lines(text: str, path: str, legs: int) -> Array:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].replace(",", " ").split()
        if words and (len(words) != 4 or not all(map(_NUMBER.fullmatch, words))):
            raise ValueError(
                f"{path}, line {number}: expected the four numbers E px py pz, not {line[:80]!r}"
            )
        rows += [[float(word.lower().replace("d", "e")) for word in words]] * bool(words)
    if not rows or len(rows) % legs:
        raise ValueError(f"{path} has {len(rows)} momenta, but each point needs {legs}")
    return np.array(rows)
