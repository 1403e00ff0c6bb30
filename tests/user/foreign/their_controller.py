"""A controller as another tool would export it: OpenModelica's spelling, kilovolts, and modulation in percent."""

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

CELLS = range(1, 5)


class TheirController(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        ports = {
            Fmi2Causality.input: ["u_kV", *(f"{name}_{k}_" for name in ("soc", "v_dc") for k in CELLS)],
            Fmi2Causality.output: [f"duty{k}" for k in CELLS],
            Fmi2Causality.parameter: ["slope"],
        }
        for causality, names in ports.items():
            variability = Fmi2Variability.tunable if causality == Fmi2Causality.parameter else Fmi2Variability.discrete
            for name in names:
                setattr(self, name, 0.0)
                self.register_variable(Real(name, causality=causality, variability=variability))

    def do_step(self, time, step):
        own = vars(self)
        mean = sum(own[f"soc_{k}_"] for k in CELLS) / len(CELLS)
        for k in CELLS:
            share = (1.0 + self.slope * (mean - own[f"soc_{k}_"])) / len(CELLS)
            own[f"duty{k}"] = 100.0 * share * 1000.0 * self.u_kV / own[f"v_dc_{k}_"]
        return True
