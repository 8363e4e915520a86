"""The declarations of a UFO directory (Degrande et al., arXiv:1108.2040), read without running any of it.

Many models are Python 2, which `ast` and `tokenize` reject as whole files. So a file is cut into
statements here, and only those that declare something are parsed.
"""

from __future__ import annotations

import ast
import importlib.util
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hepform.errors import ModelError
from hepform.models.files import read_text

# For each class: its file, and its arguments in the order of the UFO's object library.
_CLASSES = {
    "Parameter": ("parameters.py", "name nature type value texname lhablock lhacode"),
    "Particle": ("particles.py", "pdg_code name antiname spin color mass width texname antitexname charge"),
    "Coupling": ("couplings.py", "name value order"),
    "Lorentz": ("lorentz.py", "name spins structure"),
    "Vertex": ("vertices.py", "name particles color lorentz couplings"),
    "CouplingOrder": ("coupling_orders.py", "name expansion_order hierarchy"),
    "Function": ("function_library.py", "name arguments expression"),
}
_OPTIONAL = {"CouplingOrder", "Function"}
_TOKEN = re.compile(
    r"""(?P<string>'''(?:\\.|[^\\])*?'''|\"\"\"(?:\\.|[^\\])*?\"\"\"
        |'(?:\\.|[^\\'\n])*'|"(?:\\.|[^\\"\n])*")
    |(?P<skip>\#[^\n]*|\\\n)|(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<end>[\n;])
    |[^'"\#\\()\[\]{}\n;]+|.""",
    re.VERBOSE | re.DOTALL,
)
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,  # `charge = 2/3` means two thirds, whatever Python 2 makes of it
}
_REQUIRED = object()


@dataclass(frozen=True)
class Reference:
    """The variable of another declaration: `MZ` for `Param.MZ`."""

    variable: str


@dataclass(frozen=True)
class Declaration:
    """A call such as `Particle(...)`. Fields are read on demand, so that unused ones may hold anything."""

    where: str
    fields: dict[str, ast.expr]
    anti_of: Declaration | None = None

    def get(self, field: str, kind: Any, default: Any = _REQUIRED) -> Any:
        if field not in self.fields:
            if default is _REQUIRED:
                raise ModelError(f"{self.where}: the declaration has no {field}")
            return default
        try:
            value = _literal(self.fields[field])
        except (ValueError, TypeError, ArithmeticError, RecursionError):
            raise ModelError(
                f"{self.where}: {field} must be a plain value, since model files are read and never run"
            ) from None
        if not isinstance(value, kind):
            raise ModelError(f"{self.where}: {value!r} is not a valid {field}")
        return value

    def items(self, field: str, kind: Any) -> tuple[Any, ...]:
        """A field that is a list of `kind`."""
        values: tuple[Any, ...] = self.get(field, tuple)
        if not all(isinstance(value, kind) for value in values):
            raise ModelError(f"{self.where}: {list(values)} is not a valid {field}")
        return values

    @property
    def name(self) -> str:
        return str(self.get("name", str))


def find_directory(name_or_directory: str | Path) -> Path:
    if name_or_directory == "sm":
        # Finding a top-level package does not import it.
        spec = importlib.util.find_spec("ufo_sm")
        if spec is None or spec.origin is None:
            raise ModelError('the model "sm" needs ufo-sm: in the folder of hepform, pip install ".[models]"')
        return Path(spec.origin).parent
    directory = Path(name_or_directory).expanduser()
    if not directory.is_dir():
        raise ModelError(f'there is no model {str(name_or_directory)!r}: give "sm" or a UFO directory')
    if not (directory / "particles.py").is_file():
        inner = sorted(directory.glob("*/particles.py"))
        hint = f". Did you mean {inner[0].parent}?" if inner else ""
        raise ModelError(f"{directory} is not a UFO directory: it has no particles.py{hint}")
    return directory.resolve()


def read_declarations(directory: Path, kind: str) -> dict[str, Declaration]:
    """The declarations of the UFO class `kind`, by variable, in the order of their file."""
    filename, arguments = _CLASSES[kind]
    path = directory / filename
    if kind in _OPTIONAL and not path.exists():
        return {}
    declares = re.compile(rf"(?<![\w'\"])(?:{kind}\s*\(|anti\s*\(\s*\))")
    found: dict[str, Declaration] = {}
    for line, statement, plain in _statements(path):
        where = f"{path}, line {line}"
        amended = re.match(r"(\w+)\.\w+\s*=(?!=)", statement)
        if not (amended and amended[1] in found):
            if not declares.search(_without_strings(statement)) or re.match(r"(def|class)\b", statement):
                continue
        match _parse(statement, where) if plain else None:
            case ast.Assign([ast.Attribute(ast.Name(variable), field)], value) if variable in found:
                found[variable].fields[field] = value
            case ast.Assign(
                [ast.Name(variable)], ast.Call(ast.Attribute(ast.Name(particle), "anti"), [], [])
            ) if particle in found:
                _store(found, variable, Declaration(where, dict(found[particle].fields), found[particle]))
            case ast.Assign(
                [ast.Name(variable)], ast.Call(ast.Name(called) | ast.Attribute(_, called), given, keywords)
            ) if called == kind and all(keyword.arg for keyword in keywords):
                fields = dict(zip(arguments.split(), given, strict=False))
                fields.update((str(keyword.arg), keyword.value) for keyword in keywords)
                _store(found, variable, Declaration(where, fields))
            case _:
                raise ModelError(
                    f"{where}: model files are read and never run, so a declaration must have the form "
                    f"`variable = {kind}(...)` and stand outside any condition, loop or function"
                )
    return found


def _store(found: dict[str, Declaration], variable: str, declaration: Declaration) -> None:
    # The UFO registers every object, also one whose variable is later reused.
    if variable in found:
        found[f"{variable} before {declaration.where}"] = found.pop(variable)
    found[variable] = declaration


def _statements(path: Path) -> Iterator[tuple[int, str, bool]]:
    """Each statement with its line, and whether it is sure to run: nothing but `try` encloses it."""
    pieces: list[str] = []
    blocks: list[tuple[int, bool]] = []
    depth, line, start, indent, continued = 0, 1, 1, 0, False
    for token in _TOKEN.finditer(read_text(path) + "\n"):
        kind, text = token.lastgroup, token[0]
        line += text.count("\n")
        depth += (kind == "open") - (kind == "close")
        if depth < 0:
            raise ModelError(f"{path}, line {line}: the bracket {text} closes nothing")
        if kind == "end" and not depth:
            whole = "".join(pieces).expandtabs()
            if statement := whole.strip():
                indent = indent if continued else len(whole) - len(whole.lstrip())
                blocks = [block for block in blocks if block[0] < indent]
                yield start, statement, all(sure for _, sure in blocks)
                if statement.endswith(":"):
                    blocks.append((indent, statement[:-1].strip() == "try"))
            pieces, start, continued = [], line, text == ";"
        elif kind == "string" and not (pieces and pieces[-1].endswith(("r", "R"))):
            # A backslash before a letter is TeX, as in '\upsilon', which Python 3 takes for an escape.
            pieces.append(re.sub(r"(?s)\\(.)", lambda m: m[0] if m[1] in "\\'\"\n" else "\\" + m[0], text))
        else:
            pieces.append(" " if kind == "skip" else text)
    if depth:
        raise ModelError(f"{path}, line {start}: a bracket is never closed")


def _without_strings(statement: str) -> str:
    return re.sub(r"""(?s)'''.*?'''|\"\"\".*?\"\"\"|'(?:\\.|[^\\'])*'|"(?:\\.|[^\\"])*\"""", "''", statement)


def _parse(statement: str, where: str) -> ast.stmt:
    try:
        return ast.parse(statement).body[0]
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = getattr(error, "msg", "it is nested too deeply")
        raise ModelError(f"{where}: cannot read the declaration: {reason}") from None


def _literal(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(variable) | ast.Attribute(ast.Name(), variable):
            return Reference(variable)
        case ast.List(items) | ast.Tuple(items):
            return tuple(map(_literal, items))
        case ast.Dict(keys, values) if all(keys):
            return {_literal(key): _literal(value) for key, value in zip(keys, values, strict=True) if key}
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return -_number(operand) if isinstance(sign, ast.USub) else _number(operand)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_number(left), _number(right))
    raise ValueError


def _number(node: ast.expr) -> Any:
    value = _literal(node)
    if not isinstance(value, int | float | complex):
        raise ValueError
    return value
