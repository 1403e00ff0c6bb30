"""An averaged arm as another tool would export it: its own names, SoC in percent, and current counted outwards."""

import math
import os

from pythonfmu import Boolean, Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

CELLS = 4


class TheirPlant(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        for k, percent in enumerate([48.4, 49.5, 50.5, 51.6], 1):
            self.add(f"m_{k}_", 0.0, Fmi2Causality.input)
            self.add(f"bypass_{k}_", False, Fmi2Causality.input)
            self.add(f"v_dc_{k}_", 500.0, Fmi2Causality.output)
            self.add(f"pack{k}.SOC", percent, Fmi2Causality.output)
            self.add(f"pack{k}.Q", 1.0, Fmi2Causality.parameter)
        self.add("v_grid", 0.0, Fmi2Causality.output)
        self.add("I_out", 0.0, Fmi2Causality.output)
        self.add("ambient", 0.0, Fmi2Causality.input)
        self.add("trouble", 0.0, Fmi2Causality.parameter)

    def add(self, name, start, causality):
        setattr(self, name, start)
        kind = Boolean if isinstance(start, bool) else Real
        variability = Fmi2Variability.tunable if causality == Fmi2Causality.parameter else Fmi2Variability.discrete
        access = {"getter": lambda: getattr(self, name), "setter": lambda value: setattr(self, name, value)}
        self.register_variable(kind(name, causality=causality, variability=variability, **access), nested=False)

    def do_step(self, time, step):
        if self.trouble == 2.0:
            os._exit(3)
        if self.trouble == 1.0 and time > 0.02:
            return False
        own = vars(self)
        m = {k: 0.0 if own[f"bypass_{k}_"] else own[f"m_{k}_"] for k in range(1, CELLS + 1)}
        peak = 1100.0 * math.sqrt(2.0)
        change = (500.0 * sum(m.values()) - peak * math.sin(100.0 * math.pi * (time + 0.5 * step))) * step / 5e-3
        for k in m:
            own[f"pack{k}.SOC"] -= 100.0 * m[k] * (self.I_out + 0.5 * change) * step / own[f"pack{k}.Q"]
        self.I_out += change
        self.v_grid = peak * math.sin(100.0 * math.pi * (time + step))
        return True
