"""Derives a controller's limits and gains from the nameplate. docs/ratings.md explains each rule."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.fmu_src.errors import SocfmuError
from socfmu.plant_models.base import Plant
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.scenario.plausibility import phases_and_arms

FULL_POWER_AT = 0.02
"""The SoC error at which the mmc's proportional gains ask for a whole share of the rated power."""
FASTEST_PERIODS = 25.0
"""Those gains level no faster than with this time constant, in grid periods, lest a small battery ring."""


@dataclass(frozen=True)
class Nameplate:
    plant: Plant
    power: float

    @property
    def v_peak(self) -> float:
        return math.sqrt(2.0) * self.plant.v_rms

    @property
    def i_peak(self) -> float:
        """Of the grid current."""
        return 2.0 * self.power / (phases_and_arms(self.plant)[0] * self.v_peak)

    @property
    def i_link(self) -> float:
        """An mmc's DC current at this power; 0 without a link."""
        v_source = self.value("v_source")
        return self.power / v_source if v_source else 0.0

    @property
    def energies(self) -> Floats:
        energies: Floats = SECONDS_PER_HOUR * np.array(self.plant.capacity) * self.plant.v_nominal
        return energies

    @property
    def shares(self) -> Floats:
        """Each module's part of the power: by voltage, as without balancing, or by energy if that is more."""
        voltages = np.array(self.plant.v_nominal)
        shares: Floats = self.power * np.maximum(voltages / voltages.sum(), self.energies / self.energies.sum())
        return shares

    @property
    def gain(self) -> float:
        """For the whole converter, in W for each unit of SoC."""
        return min(self.power / FULL_POWER_AT, float(self.energies.sum()) * self.plant.f_grid / FASTEST_PERIODS)

    def value(self, name: str) -> float:
        """A parameter that only some plants have, or else 0."""
        return float(getattr(self.plant, name, 0.0))


Values = Mapping[str, Any]
Rule = Callable[[Nameplate, Values], Any]
"""From the nameplate and the values before it in `RULES`, be they given or derived. None keeps the default."""


def _balancing_current(plate: Nameplate, known: Values) -> float:
    one_cell_more = 1.3 * max(plate.plant.v_nominal) / max(plate.value("r_balance"), 1e-9)
    return max(min(one_cell_more, 1.2 * plate.i_peak), float(known.get("i_balance_min", 0.0)))


def _lowest_resistance(plate: Nameplate, known: Values) -> float:
    return max(min(plate.plant.r_battery) * (1.0 - 0.5 * abs(plate.value("r_slope"))), 1e-9)


def _margin_for_slow_pwm(plate: Nameplate, known: Values) -> float | None:
    """A star's controller has this margin by default."""
    phases, arms = phases_and_arms(plate.plant)
    pulses = plate.value("f_carrier") / plate.plant.f_grid * (2.0 if arms == phases else 1.0)
    return 0.03 if 0.0 < pulses < 50.0 and (phases, arms) != (3, 3) else None


RULES: dict[str, tuple[str, Rule]] = {
    "i_max": ("1.2 times the rated peak current", lambda plate, _: 1.2 * plate.i_peak),
    "i_arm_max": (
        "1.5 times the rated peak arm current",
        lambda plate, _: 1.5 * (plate.i_peak / 2.0 + plate.i_link / 3.0),
    ),
    "p_max": ("1.5 times a module's share", lambda plate, _: (1.5 * plate.shares).tolist()),
    "p_min": ("-1.5 times a module's share", lambda plate, _: (-1.5 * plate.shares).tolist()),
    "power_margin": ("for fewer than 50 pulses in a period", _margin_for_slow_pwm),
    "v_float": (
        "v_source, for floating rails",
        lambda plate, _: plate.value("v_source") if plate.value("floating") else None,
    ),
    "i_min": ("2 % of the rated RMS current", lambda plate, _: 0.02 * plate.i_peak / math.sqrt(2.0)),
    "efficiency": (
        "the boost stage's",
        lambda plate, _: plate.value("eta_boost") if plate.value("v_boost") else None,
    ),
    "slew_max": (
        "twice the grid voltage's steepest slope",
        lambda plate, _: 2.0 * math.tau * plate.plant.f_grid * plate.v_peak,
    ),
    "k_zero": ("a quarter of the peak voltage for one point", lambda plate, _: 25.0 * plate.v_peak),
    "k_phase": ("a phase's share for two points", lambda plate, _: plate.gain / 3.0),
    "k_arm": ("an arm's share for two points", lambda plate, _: plate.gain / 12.0),
    "k_module": ("a module's share for two points", lambda plate, _: plate.gain / plate.plant.count),
    "r_cell": ("the cells' lowest resistance", _lowest_resistance),
    "i_balance_max": ("what 1.3 cells drive through r_balance", _balancing_current),
    "i_balance_min": ("an eighth of i_balance_max", lambda _, known: known["i_balance_max"] / 8.0),
    "current_bandwidth": (
        "twice f_grid, lest the loop dither between levels",
        lambda plate, _: None if "f_carrier" in plate.plant.fields else 2.0 * plate.plant.f_grid,
    ),
}
WITHOUT_RATING = ("power_margin",)
"""These rules apply also to a scenario that gives no rated_power."""


def derived_values(plant: Plant, rated_power: float | None, given: Values) -> dict[str, Any]:
    """A value for each rule's parameter that is not given."""
    if rated_power is not None and plant.v_rms == 0.0:
        raise SocfmuError("rated_power needs a grid voltage to derive currents from. Set v_rms under [plant].")
    plate, derived = Nameplate(plant, rated_power or 0.0), dict[str, Any]()
    # A given value of the wrong type is refused later, under its own name.
    numbers = {key: value for key, value in given.items() if isinstance(value, int | float)}
    for name, (_, rule) in RULES.items():
        value = rule(plate, derived | numbers) if rated_power or name in WITHOUT_RATING else None
        if value is not None:
            derived[name] = _rounded(value)
    return {name: value for name, value in derived.items() if name not in given}


def _rounded(value: float | list[float]) -> float | list[float]:
    """To four digits, so that the report's figure can be typed in. Equal items become one number."""
    if not isinstance(value, list):
        return float(f"{value:.4g}")
    items = [float(f"{item:.4g}") for item in value]
    return items[0] if len(set(items)) == 1 else items
