"""The table of alpha_s that a set's metadata define."""

from __future__ import annotations

from typing import Any

import numpy as np

from hepform.runtime.pdf_files import Info
from hepform.runtime.pdf_tables import knots_table


def coupling_table(info: Info) -> Any:
    info.choice("AlphaS_Type", ("ipol",))
    return knots_table(info.numbers("AlphaS_Qs"), info.numbers("AlphaS_Vals"))
