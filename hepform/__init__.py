"""Semi-automatic particle-physics calculations: tensor algebra in FORM, numbers from compiled C."""

import importlib
from typing import TYPE_CHECKING, Any

from sympy import I, symbols

from hepform.algebra.color import color_reduce
from hepform.algebra.contraction import contract, dirac_contract, lorentz_contract
from hepform.algebra.dirac import calc_dirac_traces
from hepform.algebra.equality import equal
from hepform.algebra.kinematics import Kinematics
from hepform.algebra.polarization import fermion_polarization_sums, vector_polarization_sums
from hepform.engine.session import record_form
from hepform.errors import BuildError, ExpressionError, FormError, HepformError, UnsupportedError
from hepform.expr.conjugation import CC, Bar
from hepform.expr.heads import (
    ColorTr,
    Den,
    DiracTr,
    EpsDot,
    Function,
    Gs,
    MPol,
    Pol,
    SDot,
    Sqr,
    USp,
    VSp,
    vector_family,
)
from hepform.expr.labels import (
    ColorAdjoint,
    ColorFundamental,
    Dim,
    Dirac,
    FermionHelicity,
    IndexType,
    Lorentz,
    MassiveVectorPolarization,
    VectorPolarization,
    indices,
)
from hepform.expr.nodes import Expr, Tensor
from hepform.expr.tensors import (
    G5,
    GI,
    PL,
    PR,
    ColorD,
    ColorDelta,
    ColorF,
    ColorT,
    Eps,
    Eta,
    EtaHat,
    Ga,
    GluonDelta,
    GSig,
    vectors,
)
from hepform.version import __version__

if TYPE_CHECKING:
    from hepform.codegen.compiler import compile
    from hepform.codegen.export import export

# These need NumPy and cffi, which are loaded when they are first used.
_LAZY = {"compile": "hepform.codegen.compiler", "export": "hepform.codegen.export"}

__all__ = [
    "CC",
    "G5",
    "GI",
    "PL",
    "PR",
    "Bar",
    "BuildError",
    "ColorAdjoint",
    "ColorD",
    "ColorDelta",
    "ColorF",
    "ColorFundamental",
    "ColorT",
    "ColorTr",
    "Den",
    "Dim",
    "Dirac",
    "DiracTr",
    "Eps",
    "EpsDot",
    "Eta",
    "EtaHat",
    "Expr",
    "ExpressionError",
    "FermionHelicity",
    "FormError",
    "Function",
    "GSig",
    "Ga",
    "GluonDelta",
    "Gs",
    "HepformError",
    "I",
    "IndexType",
    "Kinematics",
    "Lorentz",
    "MPol",
    "MassiveVectorPolarization",
    "Pol",
    "SDot",
    "Sqr",
    "Tensor",
    "USp",
    "UnsupportedError",
    "VSp",
    "VectorPolarization",
    "__version__",
    "calc_dirac_traces",
    "color_reduce",
    "compile",
    "contract",
    "dirac_contract",
    "equal",
    "export",
    "fermion_polarization_sums",
    "indices",
    "lorentz_contract",
    "record_form",
    "symbols",
    "vector_family",
    "vector_polarization_sums",
    "vectors",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'hepform' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
