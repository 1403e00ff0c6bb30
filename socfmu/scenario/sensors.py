"""What stands between a plant's true outputs and what the controller reads."""

import zlib
from collections.abc import Sequence

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.scenario.errors import under
from socfmu.scenario.format import Scenario, Sensor


def _for_each(key: str, value: float | Sequence[float], size: int) -> Floats:
    if isinstance(value, Sequence) and len(value) != size:
        raise SocfmuError(f"{key} has {len(value)} values: give {size}, or one number for all.")
    return np.zeros(size) + value


class SensorErrors:
    """For each time three rows side by side, one item for each value: the gain, what is added, and 1 while stuck."""

    def __init__(self, name: str, sensor: Sensor, values: int, sample_time: float, seed: int) -> None:
        self.size = 3 * values
        self._gain, self._offset, self._noise = (
            _for_each(key, getattr(sensor, key), values) for key in ("gain", "offset", "noise")
        )
        if self._noise.min() < 0.0:
            raise SocfmuError(f"noise = {self._noise.min():g} is a standard deviation, so it must be at least 0.")
        for fault in sensor.fault:
            if fault.item is not None and fault.item > values:
                raise SocfmuError(f"A fault has item = {fault.item}, but {name} has only items 1 to {values}.")
            if fault.until is not None and fault.until <= fault.time:
                raise SocfmuError(f"A fault has until = {fault.until:g}, which must be after time = {fault.time:g}.")
        self._faults = sorted(sensor.fault, key=lambda fault: fault.time)
        self._early = 1e-3 * sample_time
        # A stream of its own, so that adding another sensor leaves this one's noise as it was.
        self._random = np.random.default_rng([seed, zlib.crc32(name.encode())])

    def at(self, times: Floats) -> Floats:
        rows = np.zeros((len(times), 3, len(self._gain)))
        gain, added, stuck = rows[:, 0], rows[:, 1], rows[:, 2]
        gain[:], added[:] = self._gain, self._offset
        if self._noise.any():
            added += self._noise * self._random.standard_normal(added.shape)
        for fault in self._faults:
            ticks = slice(*np.searchsorted(times + self._early, [fault.time, fault.until or np.inf]))
            items = slice(None) if fault.item is None else slice(fault.item - 1, fault.item)
            stuck[ticks, items] = fault.reads == "stuck"
            if fault.reads != "stuck":
                gain[ticks, items], added[ticks, items] = 0.0, float(fault.reads)
        return rows.reshape(len(times), -1)


def sensor_errors(scenario: Scenario, plant: Block, sample_time: float) -> dict[str, SensorErrors]:
    """By the plant's output. Each call starts the noise anew, so that every run meets the same."""
    outputs = {member.name: member for member in plant.declared("output") if "_scope" not in member.name}
    errors = {}
    for name, sensor in scenario.sensors.items():
        with under(scenario, f"[sensors.{name}]"):
            if name not in outputs:
                raise SocfmuError(unknown_name("measurement", name, outputs))
            if name == "soc" and scenario.estimator is not None:
                raise SocfmuError("With an [estimator] nothing measures soc. Put the errors on i_bat or v_bat.")
            errors[name] = SensorErrors(name, sensor, plant.length_of(outputs[name]), sample_time, scenario.seed)
    return errors
