"""The runner's loop, against which each host's is held."""

import numpy as np

from socfmu.scenario.loading import load_scenario, shipped_scenarios
from socfmu.studies.assembly import assembled, choose
from socfmu.studies.prepared import Setup

TICKS = 2000
EVENTFUL = """
base = "chb-table1"
title = "<Steps> & \\"ramps\\" \\u0001"
speed_up = 20
[estimator]
[sensors.i_arm]
noise = 0.5
resolution = 0.25
[sensors.v_bat]
offset = [1.0, -1.0, 0.0, 2.0]
noise = 0.3
period = 0.0125
delay = 0.004
[sensors.v_dc]
fault = [{ time = 0.05, until = 0.06, item = 3, reads = "nan" }, { time = 0.1, reads = "stuck" }]
[[event]]
time = 0.08
ramp = 0.05
p_ref = -40e3
[[event]]
time = 0.15
"bypass[2]" = 1
sag = 0.2
[[event]]
time = 0.04
"p_max[1]" = 15e3
"""


def first_scenario(family):
    return next(
        name for name in shipped_scenarios() if not (x := load_scenario(name)).sensors and x.family == family.name
    )


def in_runner(scenario, folder, changes=None, ticks=TICKS):
    """The step, and every output of each FMU after each tick, by member and variable."""
    setup = Setup(load_scenario(scenario, {**(changes or {}), "speed_up": 1}))
    with assembled(setup, choose(setup, None), folder) as loop:
        chunk = loop.advance(ticks)
        return setup.sample_time, {
            (member.name, label): chunk[f"{member.name}.{name}"][:, item].copy()
            for member in loop.members
            for name, port in member.fmu.outputs.items()
            for item, label in enumerate(port.variables)
            if not name.endswith("_scope")
        }


def assert_same_signals(theirs, ours, rows=slice(None), tolerance=1e-9):
    """`rows` picks those of our ticks that the host has recorded."""
    assert set(theirs) == set(ours) and np.ptp(ours["plant", "soc[1]"]) > 0
    for key, values in ours.items():
        assert np.abs(theirs[key] - values[rows]).max() <= tolerance * np.abs(values).max(), key
