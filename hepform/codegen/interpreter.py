"""Running a program with NumPy, to look at a few points before anything is compiled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hepform.codegen.program import Program
from hepform.errors import UnsupportedError

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "mul": np.multiply,
    "div": np.divide,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "select": np.where,
    "lt": lambda a, b: 1.0 * (a < b),
    "le": lambda a, b: 1.0 * (a <= b),
    "eq": lambda a, b: 1.0 * (a == b),
    "ne": lambda a, b: 1.0 * (a != b),
}


def interpret(program: Program, columns: Sequence[Any]) -> list[Any]:
    """The doubles of all outputs, given an array for each input column. Only plain arithmetic is known."""
    values = [np.zeros_like(columns[0])]

    def value(ref: int) -> Any:
        return values[ref] if ref >= 0 else -values[-ref]

    with np.errstate(all="ignore"):
        for operation, operands, immediate in program.instructions:
            if operation == "input":
                values.append(columns[int(immediate)])
            elif operation == "constant":
                values.append(values[0] + immediate)
            elif operation in _OPERATIONS:
                values.append(_OPERATIONS[operation](*map(value, operands)))
            else:
                raise UnsupportedError(f"the operation {operation} cannot be interpreted")
    return [value(ref) for output in program.outputs for ref in output.values]
