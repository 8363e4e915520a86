"""QCD with one massless quark, and a Higgs boson with L = -(1/4) GH h G^a_{mu nu} G^{a mu nu}.

The covariant derivative is D = d - i G A^a T^a, so G^a_{mu nu} = d_mu A^a_nu - d_nu A^a_mu + G f^{abc} A^b_mu
A^c_nu. The operator is GH h times the Yang-Mills Lagrangian, so its vertices with three and four gluons are
GH times those of QCD, written with no use of momentum conservation.
"""

from . import coupling_orders, couplings, lorentz, parameters, particles, vertices

__all__ = ["coupling_orders", "couplings", "lorentz", "parameters", "particles", "vertices"]
