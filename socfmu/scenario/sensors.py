"""What stands between a plant's true outputs and what the controller reads."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from socfmu.common import limits
from socfmu.common.arrays import Floats
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.plant_models import noise
from socfmu.scenario.clock import Clock
from socfmu.scenario.errors import in_percent, under
from socfmu.scenario.format import Scenario, Sensor

_NOT_NEGATIVE = {"noise": "a standard deviation", "resolution": "a step", "period": "a time", "delay": "a time"}
HELD, FIXED = 1.0, -1.0
"""An item keeps its last reading; or it shows a fault's value, which is not rounded."""
COARSEST_SOC = 0.05
"""A larger step or noise on `soc` is most likely meant in percent."""


def _for_each(key: str, value: float | Sequence[float], size: int) -> Floats:
    if isinstance(value, Sequence) and len(value) != size:
        raise SocfmuError(f"{key} has {len(value)} values: give {size}, or one number for all.")
    values: Floats = np.zeros(size) + value
    if key in _NOT_NEGATIVE and values.min() < 0.0:
        raise SocfmuError(f"{key} = {values.min():g} is {_NOT_NEGATIVE[key]}, so it must be at least 0.")
    return values


def _gaussian(keys: Any, counts: Any) -> Floats:
    bits: Any = noise.drawn(keys, counts)
    radius, turns = noise.uniform(bits), noise.uniform(noise.scrambled(bits ^ noise.SECOND_DRAW))
    values: Floats = np.sqrt(-2.0 * np.log(radius)) * np.cos(2.0 * np.pi * turns)
    return values


class SensorErrors:
    """For each time three rows side by side, one item for each value: the gain, what is added, and HELD, FIXED or 0.

    An item takes reading 0 at the start, and reading r at tick `ceil((r - phase) * ticks_per_reading)`.
    """

    def __init__(self, name: str, sensor: Sensor, values: int, sample_time: float, seed: int) -> None:
        self.size = 3 * values
        self.gain, self.offset, self.noise, self.resolution, period, delay = (
            _for_each(key, getattr(sensor, key), values)
            for key in ("gain", "offset", "noise", "resolution", "period", "delay")
        )
        if delay.max() / sample_time * values > limits.MAX_DELAYED_SAMPLES:
            longest = limits.MAX_DELAYED_SAMPLES * sample_time / values
            raise SocfmuError(f"delay = {delay.max():g} is too long: for {values} values it is at most {longest:g} s.")
        self.lag = np.rint(delay / sample_time).astype(np.int64)
        """The delay in ticks."""
        for fault in sensor.fault:
            if fault.item is not None and fault.item > values:
                raise SocfmuError(f"A fault has item = {fault.item}, but {name} has only items 1 to {values}.")
            if fault.until is not None and fault.until <= fault.time:
                raise SocfmuError(f"A fault has until = {fault.until:g}, which must be after time = {fault.time:g}.")
        self.faults = sorted(sensor.fault, key=lambda fault: fault.time)
        self._sample_time = sample_time
        # Streams of its own, so that adding another sensor leaves this one's as they were.
        random = np.random.default_rng([seed, zlib.crc32(name.encode())])
        self.keys = random.integers(0, noise.MASK, values, endpoint=True)
        self.ticks_per_reading = np.clip(period / sample_time, 1.0, 2.0 * limits.MAX_TICKS)
        self.phase = np.where(self.ticks_per_reading > 1.0, random.random(values), 0.0)

    def at(self, times: Floats) -> Floats:
        rows = np.empty((len(times), 3, len(self.gain)))
        gain, added, state = rows[:, 0], rows[:, 1], rows[:, 2]
        first = round(times[0] / self._sample_time)
        rows[:] = self.gain, self.offset, np.where(self.ticks_per_reading > 1.0, HELD, 0.0)
        if self.ticks_per_reading.max() > 1.0:
            ticks, items, readings = self._readings(first, first + len(times))
            state[ticks - first, items] = 0.0
            added[ticks - first, items] += self.noise[items] * _gaussian(self.keys[items], readings)
        elif self.noise.any():
            added += self.noise * _gaussian(self.keys, first + np.arange(len(times))[:, np.newaxis])
        for fault in self.faults:
            # A fault comes a little early, so that a tick at its very time sees it however that time is rounded.
            span = slice(*np.searchsorted(times + 1e-3 * self._sample_time, [fault.time, fault.until or np.inf]))
            hit = slice(None) if fault.item is None else slice(fault.item - 1, fault.item)
            state[span, hit] = HELD if fault.reads == "stuck" else FIXED
            if fault.reads != "stuck":
                gain[span, hit], added[span, hit] = 0.0, float(fault.reads)
        return rows.reshape(len(times), -1)

    def _readings(self, first: int, end: int) -> tuple[Any, Any, Any]:
        """The tick, the item and the number of each reading from tick `first` until before `end`."""
        earliest = np.maximum(np.floor((first - 1) / self.ticks_per_reading + self.phase), 0).astype(np.int64)
        numbers = earliest + np.arange(int((end - first) / self.ticks_per_reading.min()) + 3)[:, np.newaxis]
        ticks = np.maximum(np.ceil((numbers - self.phase) * self.ticks_per_reading), 0).astype(np.int64)
        within = (first <= ticks) & (ticks < end)
        return ticks[within], np.nonzero(within)[1], numbers[within]


def _sped_up(sensor: Sensor, clock: Clock) -> Sensor:
    spans = {key: clock.span(np.array(getattr(sensor, key))).tolist() for key in ("period", "delay")}
    faults = [
        fault.model_copy(
            update={"time": clock.circuit(fault.time), "until": fault.until and clock.circuit(fault.until)}
        )
        for fault in sensor.fault
    ]
    return sensor.model_copy(update=spans | {"fault": faults})


def sensor_notes(scenario: Scenario) -> list[str]:
    sensor = scenario.sensors.get("soc", Sensor())
    largest = {key: float(np.max(getattr(sensor, key))) for key in ("resolution", "noise")}
    return [
        f"[sensors.soc] has {key} = {value:g}, which is {100 * value:g} points. For {value:g} %, write {value / 100:g}."
        for key, value in largest.items()
        if value >= COARSEST_SOC
    ]


def sensor_errors(
    scenario: Scenario, plant: Block, sample_time: float, clock: Clock | None = None
) -> dict[str, SensorErrors]:
    """By the plant's output, in real time unless a clock is given. Every run meets the same noise."""
    outputs = {member.name: member for member in plant.declared("output") if "_scope" not in member.name}
    errors = {}
    for name, sensor in scenario.sensors.items():
        with under(scenario, f"[sensors.{name}]"):
            if name not in outputs:
                raise SocfmuError(unknown_name("measurement", name, outputs))
            if name == "soc" and scenario.estimator is not None:
                raise SocfmuError("With an [estimator] nothing measures soc. Put the errors on i_bat or v_bat.")
            if name == "soc" and np.max(sensor.resolution, initial=0.0) > 0.25:
                raise SocfmuError(in_percent("resolution", float(np.max(sensor.resolution))))
            errors[name] = SensorErrors(
                name,
                _sped_up(sensor, clock) if clock else sensor,
                plant.length_of(outputs[name]),
                sample_time,
                scenario.seed,
            )
    return errors
