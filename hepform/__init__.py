"""Semi-automatic particle-physics calculations: tensor algebra in FORM, numbers from compiled C."""

import importlib
from typing import TYPE_CHECKING, Any

from sympy import I, symbols

from hepform.algebra.collection import collect, collect_terms
from hepform.algebra.color import color_reduce
from hepform.algebra.contraction import contract, dirac_contract, lorentz_contract
from hepform.algebra.custom import run_form
from hepform.algebra.derivatives import diff, taylor
from hepform.algebra.dirac import calc_dirac_traces, dirac_expand, dirac_simplify, dirac_substitute
from hepform.algebra.equality import equal
from hepform.algebra.expansion import expand, pull_scalars, pull_vectors
from hepform.algebra.indices import (
    explicit_indices,
    explicit_slash,
    join_index_lists,
    multiply,
    replace_indices,
    set_zero,
    sort_eps,
)
from hepform.algebra.kinematics import Kinematics
from hepform.algebra.polarization import fermion_polarization_sums, vector_polarization_sums
from hepform.algebra.rewriting import rewrite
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
from hepform.expr.storage import load, save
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
from hepform.loops.pave import Div, IRDiv, PaVe
from hepform.version import __version__

if TYPE_CHECKING:
    from hepform.codegen.compiler import compile
    from hepform.codegen.export import export
    from hepform.runtime.integrals import loop_integral

# These need NumPy and cffi, which are loaded when they are first used.
_LAZY = {
    "compile": "hepform.codegen.compiler",
    "export": "hepform.codegen.export",
    "loop_integral": "hepform.runtime.integrals",
}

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
    "Div",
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
    "IRDiv",
    "IndexType",
    "Kinematics",
    "Lorentz",
    "MPol",
    "MassiveVectorPolarization",
    "PaVe",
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
    "collect",
    "collect_terms",
    "color_reduce",
    "compile",
    "contract",
    "diff",
    "dirac_contract",
    "dirac_expand",
    "dirac_simplify",
    "dirac_substitute",
    "equal",
    "expand",
    "explicit_indices",
    "explicit_slash",
    "export",
    "fermion_polarization_sums",
    "indices",
    "join_index_lists",
    "load",
    "loop_integral",
    "lorentz_contract",
    "multiply",
    "pull_scalars",
    "pull_vectors",
    "record_form",
    "replace_indices",
    "rewrite",
    "run_form",
    "save",
    "set_zero",
    "sort_eps",
    "symbols",
    "taylor",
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
