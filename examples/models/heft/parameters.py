from .object_library import Parameter

ZERO = Parameter(name="ZERO", nature="internal", type="real", value="0.0", texname="0")

aS = Parameter(
    name="aS",
    nature="external",
    type="real",
    value=0.118,
    texname="\\alpha_s",
    lhablock="SMINPUTS",
    lhacode=[3],
)
MH = Parameter(
    name="MH", nature="external", type="real", value=125.0, texname="M_h", lhablock="MASS", lhacode=[25]
)
WH = Parameter(
    name="WH", nature="external", type="real", value=0.0, texname="\\Gamma_h", lhablock="DECAY", lhacode=[25]
)
# In 1/GeV. An infinitely heavy top quark gives -aS/(3 pi v), here with v = 246.2185 GeV.
GH = Parameter(
    name="GH", nature="external", type="real", value=-5.085e-5, texname="G_h", lhablock="HEFT", lhacode=[1]
)

G = Parameter(name="G", nature="internal", type="real", value="2*cmath.sqrt(cmath.pi*aS)", texname="g_s")
