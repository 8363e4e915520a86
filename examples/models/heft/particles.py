from . import parameters as Param
from .object_library import Particle

g = Particle(
    pdg_code=21,
    name="g",
    antiname="g",
    spin=3,
    color=8,
    mass=Param.ZERO,
    width=Param.ZERO,
    texname="g",
    antitexname="g",
    charge=0,
    GhostNumber=0,
)
h = Particle(
    pdg_code=25,
    name="h",
    antiname="h",
    spin=1,
    color=1,
    mass=Param.MH,
    width=Param.WH,
    texname="h",
    antitexname="h",
    charge=0,
    GhostNumber=0,
)
u = Particle(
    pdg_code=2,
    name="u",
    antiname="u~",
    spin=2,
    color=3,
    mass=Param.ZERO,
    width=Param.ZERO,
    texname="u",
    antitexname="\\bar{u}",
    charge=2 / 3,
    GhostNumber=0,
)
u_bar = u.anti()
ghost = Particle(
    pdg_code=82,
    name="ghG",
    antiname="ghG~",
    spin=-1,
    color=8,
    mass=Param.ZERO,
    width=Param.ZERO,
    texname="c",
    antitexname="\\bar{c}",
    charge=0,
    GhostNumber=1,
)
ghost_bar = ghost.anti()
