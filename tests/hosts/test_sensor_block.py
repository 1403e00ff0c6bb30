"""The sensor of an SSP archive reads what the runner's does."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from socfmu.formats.block_variants import sensor_block
from socfmu.scenario.format import Sensor
from socfmu.scenario.sensors import SensorErrors
from socfmu.simulation import stepper

STEP, TICKS, WIDTH = 0.1, 40, 2


def for_each(*values):
    return st.lists(st.sampled_from(values), min_size=WIDTH, max_size=WIDTH)


FAULTS = st.fixed_dictionaries(
    {"time": st.sampled_from([0.0, 0.3, 0.75]), "reads": st.sampled_from(["stuck", "nan", 0.37])},
    optional={"until": st.sampled_from([0.8, 2.33]), "item": st.integers(1, WIDTH)},
)
SENSORS = st.fixed_dictionaries(
    {
        "gain": for_each(1.0, -1.1),
        "offset": for_each(0.0, 0.2),
        "noise": for_each(0.0, 0.5),
        "resolution": for_each(0.0, 0.25),
        "period": for_each(0.0, 0.1, 0.13, 0.5, 9.0),
        "delay": for_each(0.0, 0.1, 0.44),
        "fault": st.lists(FAULTS, max_size=3),
    }
)


def in_runner(errors, truth):
    table = np.hstack([truth, errors.at(np.arange(TICKS) * STEP), np.zeros_like(truth)])
    depth = int(errors.lag.max()) + 1
    history = np.zeros(depth * WIDTH)
    arrays = (each.ctypes.data for each in (errors.resolution, errors.lag, history))
    sensor = stepper.Sensor(WIDTH, 0, WIDTH, 4 * WIDTH, *arrays, depth)
    for tick, row in enumerate(table):
        stepper.library().measure(sensor, 1, table[tick - 1].ctypes.data if tick else None, row.ctypes.data)
    return table[:, -WIDTH:]


@settings(max_examples=150)
@given(SENSORS, st.integers(0, 99))
def test_every_error_and_fault_gives_the_same_readings(values, seed):
    errors = SensorErrors("v_dc", Sensor.model_validate(values), WIDTH, STEP, seed)
    truth = np.random.default_rng(seed).normal(size=(TICKS, WIDTH))
    block = sensor_block(errors, STEP)
    readings = [block.step(truth=row)["reading"] for row in truth]
    np.testing.assert_allclose(readings, in_runner(errors, truth), rtol=0.0, atol=1e-12)
