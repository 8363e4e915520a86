from . import couplings as C
from . import lorentz as L
from . import particles as P
from .object_library import Vertex

V_uug = Vertex(
    name="V_uug",
    particles=[P.u_bar, P.u, P.g],
    color=["T(3,2,1)"],
    lorentz=[L.FFV],
    couplings={(0, 0): C.GC_uug},
)
V_ccg = Vertex(
    name="V_ccg",
    particles=[P.ghost, P.ghost_bar, P.g],
    color=["f(1,2,3)"],
    lorentz=[L.UUV],
    couplings={(0, 0): C.GC_ccg},
)
V_ggg = Vertex(
    name="V_ggg", particles=[P.g, P.g, P.g], color=["f(1,2,3)"], lorentz=[L.VVV], couplings={(0, 0): C.GC_ggg}
)
V_gggg = Vertex(
    name="V_gggg",
    particles=[P.g, P.g, P.g, P.g],
    color=["f(1,2,-1)*f(3,4,-1)", "f(1,3,-1)*f(2,4,-1)", "f(1,4,-1)*f(2,3,-1)"],
    lorentz=[L.VVVV12, L.VVVV13, L.VVVV14],
    couplings={(0, 0): C.GC_gggg, (1, 1): C.GC_gggg, (2, 2): C.GC_gggg},
)
V_ggh = Vertex(
    name="V_ggh",
    particles=[P.g, P.g, P.h],
    color=["Identity(1,2)"],
    lorentz=[L.VVS],
    couplings={(0, 0): C.GC_ggh},
)
V_gggh = Vertex(
    name="V_gggh",
    particles=[P.g, P.g, P.g, P.h],
    color=["f(1,2,3)"],
    lorentz=[L.VVVS],
    couplings={(0, 0): C.GC_gggh},
)
V_ggggh = Vertex(
    name="V_ggggh",
    particles=[P.g, P.g, P.g, P.g, P.h],
    color=["f(1,2,-1)*f(3,4,-1)", "f(1,3,-1)*f(2,4,-1)", "f(1,4,-1)*f(2,3,-1)"],
    lorentz=[L.VVVVS12, L.VVVVS13, L.VVVVS14],
    couplings={(0, 0): C.GC_ggggh, (1, 1): C.GC_ggggh, (2, 2): C.GC_ggggh},
)
