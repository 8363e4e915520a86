"""Plain records for the declarations, so that the model can also be imported. hepform does not need them."""

from types import SimpleNamespace


class Particle(SimpleNamespace):
    def anti(self):
        conjugate = {
            "pdg_code": -self.pdg_code,
            "name": self.antiname,
            "antiname": self.name,
            "texname": self.antitexname,
            "antitexname": self.texname,
            "color": self.color if self.color in (1, 8) else -self.color,
            "charge": -self.charge,
            "GhostNumber": -self.GhostNumber,
        }
        return Particle(**vars(self) | conjugate)


Parameter = Coupling = CouplingOrder = Lorentz = Vertex = SimpleNamespace
