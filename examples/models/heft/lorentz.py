"""P(mu,n) is the momentum that leaves on leg n, so a derivative of that leg's field gives +i P."""

from .object_library import Lorentz

FFV = Lorentz(name="FFV", spins=[2, 2, 3], structure="Gamma(3,2,1)")
# From G f^{abc} (d^mu cbar^a) A^b_mu c^c.
UUV = Lorentz(name="UUV", spins=[-1, -1, 3], structure="P(3,1)")
# From -(1/4) (d_mu A_nu - d_nu A_mu)^2.
VVS = Lorentz(name="VVS", spins=[3, 3, 1], structure="P(-1,1)*P(-1,2)*Metric(1,2) - P(1,2)*P(2,1)")

# From -G f^{abc} (d_mu A^a_nu) A^{b mu} A^{c nu}.
VVV = Lorentz(
    name="VVV",
    spins=[3, 3, 3],
    structure="Metric(1,2)*(P(3,2) - P(3,1)) + Metric(2,3)*(P(1,3) - P(1,2)) + Metric(3,1)*(P(2,1) - P(2,3))",
)
VVVS = Lorentz(
    name="VVVS",
    spins=[3, 3, 3, 1],
    structure="Metric(1,2)*(P(3,2) - P(3,1)) + Metric(2,3)*(P(1,3) - P(1,2)) + Metric(3,1)*(P(2,1) - P(2,3))",
)

# From -(G^2/4) f^{eab} f^{ecd} A^a_mu A^b_nu A^{c mu} A^{d nu}. The digits are the gluons that share an f.
VVVV12 = Lorentz(
    name="VVVV12", spins=[3, 3, 3, 3], structure="Metric(1,3)*Metric(2,4) - Metric(1,4)*Metric(2,3)"
)
VVVV13 = Lorentz(
    name="VVVV13", spins=[3, 3, 3, 3], structure="Metric(1,2)*Metric(3,4) - Metric(1,4)*Metric(2,3)"
)
VVVV14 = Lorentz(
    name="VVVV14", spins=[3, 3, 3, 3], structure="Metric(1,2)*Metric(3,4) - Metric(1,3)*Metric(2,4)"
)
VVVVS12 = Lorentz(
    name="VVVVS12", spins=[3, 3, 3, 3, 1], structure="Metric(1,3)*Metric(2,4) - Metric(1,4)*Metric(2,3)"
)
VVVVS13 = Lorentz(
    name="VVVVS13", spins=[3, 3, 3, 3, 1], structure="Metric(1,2)*Metric(3,4) - Metric(1,4)*Metric(2,3)"
)
VVVVS14 = Lorentz(
    name="VVVVS14", spins=[3, 3, 3, 3, 1], structure="Metric(1,2)*Metric(3,4) - Metric(1,3)*Metric(2,4)"
)
