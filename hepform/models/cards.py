"""Parameter and restriction cards in the SUSY Les Houches Accord format (hep-ph/0311123)."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from hepform.errors import ModelError
from hepform.models.files import read_text

#: The block in capitals, and the indices within it. A width is ("DECAY", (PDG code,)).
Address: TypeAlias = tuple[str, tuple[int, ...]]

# Fortran writes the exponent with D, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.IGNORECASE | re.ASCII)
_INDEX = re.compile(r"[+-]?\d{1,18}", re.ASCII)


@dataclass(frozen=True)
class Setting:
    """A value with its origin. `value` is None for a width given as Auto."""

    value: float | None
    where: str


def read_card(path: Path, addresses: Mapping[str, Address]) -> dict[str, Setting]:
    """What a card sets, by parameter name.

    Entries that are at none of `addresses` are passed over: cards also list dependent masses, quantum
    numbers, branching ratios and the programs that wrote them.
    """
    names: dict[Address, list[str]] = {}
    for name, address in addresses.items():
        names.setdefault(address, []).append(name)
    shapes = {(block, len(code)) for block, code in names}
    blocks = {block for block, _ in names}
    settings: dict[str, Setting] = {}
    # None outside any block, and "" where the lines are of no concern.
    block: str | None = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        where = f"{path}, line {number}"
        content = unicodedata.normalize("NFKC", line.partition("#")[0]).replace("\u2212", "-")
        if not (words := content.split()):
            continue
        keyword = words[0].upper()
        if keyword == "BLOCK":
            if len(words) < 2:
                raise ModelError(f"{where}: the block has no name")
            block = words[1].upper()
            continue
        if keyword == "DECAY":
            # The lines that follow are branching ratios.
            block, current, words = None, "DECAY", words[1:]
        elif keyword == "XSECTION" or keyword.startswith("<"):
            # An event file or a run's banner holds the card between tags.
            block = ""
            continue
        elif block in blocks:
            current = str(block)
        elif block is None and len(words) == 2 and _INDEX.fullmatch(words[0]):
            raise ModelError(f"{where}: the entry {content.strip()!r} has no Block line above it")
        else:
            continue
        code = words[:-1]
        if not all(map(_INDEX.fullmatch, code)) or (current in blocks and (current, len(code)) not in shapes):
            raise ModelError(
                f"{where}: expected the index and value of an entry of {current}, not {content.strip()!r}"
            )
        for name in names.get((current, tuple(map(int, code))), ()):
            setting = Setting(_value(words[-1], current, name, where), where)
            if (earlier := settings.setdefault(name, setting)).value != setting.value:
                raise ModelError(f"{where}: {name} already has another value, from {earlier.where}")
    if names and not settings:
        raise ModelError(f"{path} sets no parameter of this model: is it an SLHA card, and for this model?")
    return settings


def _value(word: str, block: str, name: str, where: str) -> float | None:
    if block == "DECAY" and word.lower().partition("@")[0] == "auto":
        return None
    if match := _NUMBER.fullmatch(word):
        if math.isfinite(value := float(f"{match[1]}e{match[2] or match[3] or 0}")):
            return value
    hint = ": write a decimal point" if "," in word else ""
    raise ModelError(f"{where}: the value {word!r} of {name} is not a finite number{hint}")
