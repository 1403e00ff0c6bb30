import math
import threading
from dataclasses import dataclass

import numpy as np
import pytest

from socfmu.scenario.loading import load_scenario
from socfmu.studies.assembly import assembled, choose, plan
from socfmu.studies.driver import drive
from socfmu.studies.prepared import Setup

STORES = {
    "star": ("star-10kv", {}),
    "mmc": ("mmc-10kv", {}),
    "chb": ("chb-rack", {}),
    "lbridge": ("lbridge-lfp", {}),
    "lstar": (
        "lbridge-lfp",
        {"family": "lstar", "rated_power": 30e3, "plant.soc_start": 0.5, "controller.name": "lstar_cell"},
    ),
}


@dataclass
class Run:
    """Every tick of a store. Voltages and currents have a column for each phase, and count in rated peaks."""

    time: np.ndarray
    voltage: np.ndarray
    current: np.ndarray
    arms: np.ndarray
    status: np.ndarray
    i_max: float

    def during(self, start, end):
        return (self.time > start) & (self.time <= end + 1e-9)

    def peak(self, start, end):
        """Of the current, over i_max."""
        return np.abs(self.current[self.during(start, end)]).max() / self.i_max

    def phasors(self, signal, end, frequency=50.0):
        """Of each phase, over the 20 ms before `end`."""
        rows = self.during(end - 0.02 + 1e-9, end)
        return 2 * (np.exp(-1j * math.tau * frequency * self.time[rows]) @ signal[rows]) / rows.sum()

    def power(self, end):
        """P + jQ over the rated power."""
        return np.mean(self.phasors(self.voltage, end) * self.phasors(self.current, end).conj())

    def frequency(self, end):
        """Of the current, from its turn between the two periods before `end`."""
        turn = np.sum(self.phasors(self.current, end) * self.phasors(self.current, end - 0.02).conj())
        return 50.0 + np.angle(turn) / (math.tau * 0.02)

    def distortion(self, end):
        """Of the worst phase's current, up to the 40th harmonic."""
        orders = np.abs([self.phasors(self.current, end, 50.0 * order) for order in range(1, 41)])
        return np.max(np.linalg.norm(orders[1:], axis=0) / orders[0])


@pytest.fixture(scope="session")
def store(fmu_folder):
    built = {}

    def run(family, duration, events=(), power=1.0, ratio=math.inf, averaged=1, **changes):
        """A shipped store at this part of its rated power, on a grid of this short-circuit ratio and X/R = 10."""
        name, own = STORES[family]
        plain = load_scenario(name, own)
        phases = 1 if family in ("chb", "lbridge") else 3
        v_peak = math.sqrt(2) * plain.plant["v_rms"]
        i_peak = 2 * plain.rated_power / (phases * v_peak)
        reactance = v_peak / i_peak / ratio / math.hypot(1, 0.1)
        values = {"plant.l_grid": reactance / (math.tau * 50), "plant.r_grid": 0.1 * reactance, "event": list(events)}
        values |= {"plant.blocked_until": 0.002, "inputs.p_ref": power * plain.rated_power, "duration": duration}
        values |= {"plant.averaged": averaged} if "f_carrier" in plain.plant else {}
        setup = Setup(load_scenario(name, own | values | changes))
        choice = choose(setup, None)
        for part in plan(setup, choice).values():
            if part.key not in built:
                built[part.key] = part.build(fmu_folder)
        current = "plant.i_arm" if phases == 1 else "plant.i_phase"
        signals = ("plant.v_grid", current, "plant.i_arm" if family == "mmc" else current, "controller.status")
        pieces = []
        with assembled(setup, choice, fmu_folder, built) as loop:
            keep = [lambda chunk: pieces.append([chunk[signal].copy() for signal in signals])]
            drive(setup, loop, keep, lambda _: None, threading.Event())
            assert loop.failed is None, loop.failed.fmu.message
        voltage, current, arms, status = map(np.vstack, zip(*pieces, strict=True))
        time = setup.sample_time * np.arange(1, len(voltage) + 1)
        return Run(
            time,
            voltage / v_peak,
            current / i_peak,
            arms / i_peak,
            status[:, 0].astype(int),
            setup.nominal.i_max / i_peak,
        )

    return run
