"""Reads the files of an LHAPDF6 set: YAML metadata, and grids in the format lhagrid1."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import math
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hepform.codegen.pdf_heads import GLUON
from hepform.errors import PDFError


def read_lines(path: Path) -> list[str]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise PDFError(f"{path} cannot be read: {error.strerror}") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only descriptions and authors have more than ASCII, so their code page does not matter.
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


@dataclass(frozen=True)
class Info:
    """Metadata: for each key, its text or list of texts and where it was read."""

    source: str
    entries: dict[str, tuple[Any, str]]

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def error(self, key: str, problem: str) -> PDFError:
        return PDFError(f"{self.entries[key][1] if key in self else self.source}: {key} {problem}")

    def _value(self, key: str, default: object = None) -> Any:
        if key not in self and default is None:
            raise self.error(key, "is missing")
        return self.entries[key][0] if key in self else default

    def text(self, key: str, default: str | None = None) -> str:
        return str(self._value(key, default))

    def choice(self, key: str, known: Collection[str], default: str | None = None) -> str:
        if (word := self.text(key, default).lower()) not in known:
            raise self.error(key, f"is {word!r}, but hepform knows only {', '.join(known)}")
        return word

    def _number(self, key: str, text: Any) -> float:
        with contextlib.suppress(TypeError, ValueError):
            if math.isfinite(number := float(text)):
                return number
        raise self.error(key, f"has {text!r:.40} where a number should be")

    def number(self, key: str, default: float | None = None) -> float:
        return self._number(key, self._value(key, default))

    def integer(self, key: str, default: int | None = None) -> int:
        if (number := self.number(key, default)) % 1:
            raise self.error(key, f"must be an integer, not {number}")
        return int(number)

    def numbers(self, key: str) -> list[float]:
        if not isinstance(texts := self._value(key), list):
            raise self.error(key, "must be a list in square brackets")
        return [self._number(key, text) for text in texts]


def _parse_info(path: Path, lines: Sequence[str]) -> Info:
    # Imported here so that importing hepform does not pay for it.
    import yaml

    text = "\n".join(lines).replace("\t", " ")
    try:
        # Nodes keep their line, and the text of numbers such as 1e-08, which YAML 1.1 takes for strings.
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise PDFError(f"{where}: this is not YAML: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise PDFError(f"{path}, line {line}: this is not YAML: {error.reason}") from None
    except RecursionError:
        raise PDFError(f"{path}: the metadata are nested too deeply") from None
    if root is not None and not isinstance(root, yaml.MappingNode):
        raise PDFError(f"{path}, line {root.start_mark.line + 1}: expected lines of the form 'Key: value'")

    def scalar(node: Any) -> str:
        return str(node.value) if isinstance(node, yaml.ScalarNode) else "..."

    entries = {
        scalar(key): (
            list(map(scalar, node.value)) if isinstance(node, yaml.SequenceNode) else scalar(node),
            f"{path}, line {key.start_mark.line + 1}",
        )
        for key, node in (root.value if root else ())
    }
    return Info(str(path), entries)


def read_info(path: Path, only: tuple[str, ...] = ("",)) -> Info:
    """An info file, or just its lines that start with one of `only`."""
    return _parse_info(path, [line if line.startswith(only) else "" for line in read_lines(path)])


@dataclass(frozen=True, eq=False)
class Grid:
    """`values[flavour, x, Q]`. Subgrids are joined along Q, where the knot that they share is repeated."""

    flavors: tuple[int, ...]
    x: Any
    q: Any
    values: Any


def read_member(path: Path, inherited: Info) -> tuple[Info, Grid]:
    """A member's metadata, which override those of its set, and its grid."""
    lines = read_lines(path)
    ends = [n for n, line in enumerate(lines) if line.strip() == "---"]
    rows = [(n, line) for n, line in enumerate(lines, 1) if line.strip() and line.lstrip()[0] != "#"]
    if len(ends) < 2 or rows[-1][0] != ends[-1] + 1:
        last = rows[-1][0] if rows else 1
        raise PDFError(f"{path}, line {last}: the file ends without a grid closed by '---'; is it cut off?")
    info = Info(inherited.source, inherited.entries | _parse_info(path, lines[: ends[0]]).entries)
    info.choice("Format", ["lhagrid1"], "lhagrid1")
    grids: list[Grid] = []
    for start, end in itertools.pairwise(ends):
        block = [row for row in rows if start + 1 < row[0] <= end]
        grids.append(_Block(path, block, end + 1).grid(grids[-1] if grids else None))
    if "Flavors" in info:
        if (listed := sorted(int(pid) or GLUON for pid in info.numbers("Flavors"))) != list(grids[0].flavors):
            raise info.error("Flavors", f"lists {listed}, but {path.name} has {list(grids[0].flavors)}")
    q, values = np.concatenate([g.q for g in grids]), np.concatenate([g.values for g in grids], axis=2)
    # A file that lacks its last subgrids looks whole, and extrapolation would hide the loss.
    if q[-1] < 0.99 * (promised := info.number("QMax", 0)):
        message = f"{path} ends at Q = {q[-1]:g} GeV, but QMax is {promised:g}: is it cut off?"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return info, Grid(grids[0].flavors, grids[0].x, q, values)


@dataclass(frozen=True)
class _Block:
    """The numbered lines of a subgrid: x knots, Q knots, flavours, then a row of values for each (x, Q)."""

    path: Path
    rows: list[tuple[int, str]]
    end: int

    def _error(self, row: int, problem: str) -> PDFError:
        line = self.rows[row][0] if row < len(self.rows) else self.end
        return PDFError(f"{self.path}, line {line}: {problem}")

    def _numbers(self, row: int) -> list[float]:
        numbers = []
        for word in self.rows[row][1].split():
            try:
                numbers.append(float(word))
            except ValueError:
                raise self._error(row, f"{word!r:.40} is not a number") from None
            if not math.isfinite(numbers[-1]):
                raise self._error(row, f"{word!r:.40} is not a finite number")
        return numbers

    def _knots(self, row: int, name: str) -> Any:
        knots = np.array(self._numbers(row))
        if len(knots) < 2 or knots.min() <= 0 or (np.diff(np.log(knots)) <= 0).any():
            raise self._error(row, f"the {name} knots must be two or more positive numbers that increase")
        return knots

    def grid(self, previous: Grid | None) -> Grid:
        if len(self.rows) < 3:
            raise self._error(3, "a subgrid must start with lines of x knots, Q knots and flavours")
        x, q, codes = self._knots(0, "x"), self._knots(1, "Q"), [code or GLUON for code in self._numbers(2)]
        if any(code % 1 for code in codes) or len(set(codes)) < len(codes):
            raise self._error(2, "the flavours must be distinct PDG codes")
        flavors = tuple(sorted(map(int, codes)))
        if previous and not np.array_equal(x, previous.x):
            raise self._error(0, "the x knots differ from those of the subgrid before")
        if previous and q[0] != previous.q[-1]:
            raise self._error(1, f"the Q knots must start at {previous.q[-1]}, where the subgrid before ends")
        if previous and flavors != previous.flavors:
            raise self._error(2, "the flavours differ from those of the subgrid before")
        table = [self._numbers(row) for row in range(3, len(self.rows))]
        for row, numbers in enumerate(table, 3):
            if len(numbers) != len(codes):
                raise self._error(row, f"expected {len(codes)} values, one per flavour, not {len(numbers)}")
        if len(table) != (needed := len(x) * len(q)):
            raise self._error(3 + needed, f"{len(x)} x {len(q)} knots need {needed} rows, not {len(table)}")
        return Grid(flavors, x, q, np.array(table).T[np.argsort(codes)].reshape(-1, len(x), len(q)))
