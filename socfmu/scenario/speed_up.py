"""Chooses the factor of a sped-up run, and says what it is too high for. docs/long-runs.md gives the rules."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.fmu_src.block import Block
from socfmu.plant_models.base import Plant
from socfmu.plant_models.battery import SECONDS_PER_HOUR
from socfmu.scenario.clock import Clock
from socfmu.scenario.format import Scenario
from socfmu.scenario.schedule import Schedule

POWERS = ("p_ref", "q_ref", "p_dc")
LOCKING_PERIODS = 1.5
"""The PLL needs these before any current flows."""
LOST_SQUARE = 0.02
"""The part of a profile's mean square, and so of the losses, that the ramp of the power may smooth away."""
SOC_PER_PERIOD = 0.005
EVENT_PERIODS = 5.0
READING_SAMPLES = 2.0
USUAL_FACTOR = 28.0
BALANCING_PERIODS = (150.0, 900.0)
"""The least and the usual number of grid periods that "auto" leaves for balancing."""
DUTY_PERIODS = 4000.0
"""What "auto" aims at for a whole run that does more than balance."""


@dataclass(frozen=True)
class Pace:
    """What sets the speed of things in a scenario."""

    scenario: Scenario
    plant: Plant
    controller: Block
    schedules: Mapping[str, Schedule]

    @property
    def period(self) -> float:
        return 1.0 / self.plant.f_grid

    @property
    def ramp_time(self) -> float:
        return max(float(getattr(self.controller, "ramp_time", 0.0)), 0.0)

    def clock(self) -> Clock:
        wanted = self.scenario.speed_up
        factor = self._automatic() if wanted == "auto" else float(wanted or 1.0)
        lead_in = round((LOCKING_PERIODS * self.period + self.ramp_time) / self.plant.sample_time)
        return Clock(factor, lead_in * self.plant.sample_time, self.period, self.plant.sample_time)

    def notes(self, clock: Clock) -> list[str]:
        factor = clock.factor
        if factor == 1.0:
            return []
        notes = [
            f"speed_up = {factor:g} is too high for {what}. Lower it to {_rounded_down(most):g}."
            for most, what in self._ceilings(factor)
            if factor > most
        ]
        if wanted := self.scenario.record_interval:
            taken = factor * clock.row_time(wanted)
            if not math.isclose(taken, wanted):
                notes.append(f"record_interval becomes {taken:.4g} s, for whole grid periods at speed_up = {factor:g}.")
        return notes

    def balancing_time(self) -> float:
        """Roughly: the module furthest from the mean gets half its share of the power more or less than the others."""
        soc, energy = np.array(self.plant.soc), self._energies()
        if np.ptp(soc) <= self.scenario.threshold:
            return 0.0
        lack = energy * np.abs(soc - np.average(soc, weights=energy)) * (1.0 - self.scenario.threshold / np.ptp(soc))
        power = self._largest_power() or self.scenario.rated_power or float(energy.sum()) / SECONDS_PER_HOUR
        return float(lack.max()) / (0.5 * power / len(soc))

    def _energies(self) -> Floats:
        charge = SECONDS_PER_HOUR * np.array(self.plant.capacity) / getattr(self.plant, "speed_up", 1.0)
        energies: Floats = charge * self.plant.v_nominal
        return energies

    def _courses(self) -> list[Schedule]:
        return [self.schedules[name] for name in POWERS if name in self.schedules]

    def _largest_power(self) -> float:
        return max(float(np.abs(each.knots[0][1] if each.knots else each.start).max()) for each in self._courses())

    def _automatic(self) -> float:
        scenario, balancing = self.scenario, self.balancing_time() / self.period
        factor = min(max(USUAL_FACTOR, balancing / BALANCING_PERIODS[1]), balancing / BALANCING_PERIODS[0])
        has_duty = not all(each.is_constant for each in self._courses())
        if not balancing or (has_duty and not scenario.stop_when_balanced):
            factor = max(factor, scenario.duration / self.period / DUTY_PERIODS)
        factor = min(factor, scenario.duration / self.period / BALANCING_PERIODS[0])
        return _rounded_down(min(factor, *(most for most, _ in self._ceilings(factor))))

    def _ceilings(self, factor: float) -> Iterator[tuple[float, str]]:
        """The highest factor that each thing allows, and why. A ceiling above `factor` need not be exact."""
        rise = self._largest_power() * self.period / float(self._energies().sum())
        why = f"the SoC moves by {100 * rise * factor:.2g} points within one"
        yield SOC_PER_PERIOD / rise if rise else math.inf, f"the grid period: {why}"
        if max(self.plant.r_rc) > 0.0:
            most = self.plant.tau_rc / getattr(self.plant, "speed_up", 1.0) / self.period
            yield most, "the grid period: tau_rc becomes shorter than one"
        for name, sensor in self.scenario.sensors.items():
            slow = [period for period in np.atleast_1d(sensor.period) if period > self.period]
            most = min(slow, default=math.inf) / (READING_SAMPLES * self.plant.sample_time)
            yield most, f"the sensor on {name}: its readings come faster than the controller can take them"
        most = factor
        while most > 1.0 and self._smoothed_away(most) > LOST_SQUARE:
            most *= 0.7
        yield most, "the power profile: the converter cannot follow its changes, so the losses come out too low"
        faults = [fault for sensor in self.scenario.sensors.values() for fault in sensor.fault]
        times = [event.time for event in self.scenario.event] + [fault.time for fault in faults]
        times += [fault.until for fault in faults if fault.until]
        gaps = np.diff(np.unique([time for time in times if time < self.scenario.duration]))
        if len(gaps):
            most = gaps.min() / (EVENT_PERIODS * self.period)
            yield most, f"the events and faults: two that are {gaps.min():g} s apart run into each other"

    def _smoothed_away(self, factor: float) -> float:
        """A lag takes as much from the mean square of a stepped course as means over three time constants do."""
        window = 3.0 * factor * max(self.ramp_time, 0.5 * self.period)
        whole = kept = 0.0
        for course in self._courses():
            knots = course.knots[0][0] if course.knots else np.zeros(0)
            # Edges at an odd offset, so that they do not keep step with the profile's rows.
            edges = np.arange(0.382 * window, self.scenario.duration, max(window, self.scenario.duration / 1e6))
            edges = np.concatenate([[0.0], edges, [self.scenario.duration]])
            times = np.union1d(edges, knots[(knots > 0.0) & (knots < edges[-1])])
            power = np.zeros(len(times)) + course.at(times)[:, 0]
            left, right, steps = power[:-1], power[1:], np.diff(times)
            energy = np.add.reduceat(0.5 * (left + right) * steps, np.searchsorted(times, edges[:-1]))
            whole += float((left * left + left * right + right * right) @ steps) / 3.0
            kept += float(energy @ (energy / np.diff(edges)))
        return 1.0 - kept / whole if whole else 0.0


def _rounded_down(factor: float) -> float:
    """To two digits, and to at least 1."""
    step = 10.0 ** (math.floor(math.log10(max(factor, 1.0))) - 1)
    return max(round(math.floor(factor / step + 1e-9) * step, 1), 1.0)
