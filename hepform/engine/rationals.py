"""Rational numbers as FORM writes them. Decimal converts the long ones that int and str refuse."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction


def write_rational(value: int | Fraction) -> str:
    bottom = "" if value.denominator == 1 else f"/{Decimal(value.denominator)}"
    return f"({Decimal(value.numerator)}{bottom})"


def read_rational(text: str) -> int | Fraction:
    top, _, bottom = text.partition("/")
    return Fraction(int(Decimal(top)), int(Decimal(bottom))) if bottom else int(Decimal(top))
