"""A store from its nameplate and two files: examples/my_store."""

from pathlib import Path

import fmpy
import numpy as np
import pytest

import socfmu
from socfmu.studies.assembly import assembled, choose
from socfmu.studies.prepared import Setup

STORE = Path(__file__).parents[2] / "examples" / "my_store" / "store.toml"


def test_it_balances_without_chatter_and_its_fmus_carry_its_parameters():
    result = socfmu.run(STORE, changes={"speed_up": 20, "duration": 300.0}, report=False)
    assert result.problems == [] and result.summary["balancing_time"] < 240
    # Level racks stay within 5 % of their rated 125 kW from their share.
    power = result.trace["p_module"][result.trace["time"] > 270][:-1]
    assert np.sqrt(np.mean((power - power.mean(axis=1, keepdims=True)) ** 2, axis=0)).max() < 0.05 * 125e3

    for owner, pattern in (("controller", "star_mpc*.fmu"), ("plant", "star_plant*.fmu")):
        with socfmu.FmuInstance(next(result.folder.glob(pattern))) as fmu:
            assert fmu.parameter_values == result.summary["parameters"][owner]
    plant = result.summary["parameters"]["plant"]
    assert len(plant["ocv"]) == 101 and plant["capacity"][0] == 270.9


def test_its_fmu_does_in_fmpy_what_it_did_in_the_run_with_no_parameter_set(tmp_path):
    setup = Setup(socfmu.load_scenario(STORE))
    with assembled(setup, choose(setup, None), tmp_path / "run") as loop:
        rows = np.vstack([loop.present().table.copy(), loop.advance(2000).table])
        (controller,) = (member for member in loop.members if member.name == "controller")
        inputs = {
            variable: rows[:, loop.columns[wire.signal]][:, k]
            for name, wire in controller.wires.items()
            for k, variable in enumerate(controller.fmu.inputs[name].variables)
        }
    table = np.rec.fromarrays([np.arange(2001) * 1e-4, *inputs.values()], names=["time", *inputs])
    names = [f"m[{k + 1}]" for k in range(24)]
    file = socfmu.build(STORE, grid_control=True)
    found = fmpy.simulate_fmu(str(file), stop_time=0.2, output_interval=1e-4, input=table, output=names)
    expected = rows[:, loop.columns["controller.m"]]
    assert np.ptp(expected[:, :8], axis=1).max() > 0.1
    assert np.column_stack([found[name] for name in names])[:2001] == pytest.approx(expected, abs=1e-6)


def test_a_sweep_builds_once_with_the_scenarios_parameters():
    result = socfmu.sweep(STORE, grid={"rated_power": [4e6, 5e6]}, changes={"duration": 0.05}, workers=1, report=False)
    (file,) = result.folder.glob("fmus/star_mpc*.fmu")
    with socfmu.FmuInstance(file) as fmu:
        assert fmu.get("i_max") == pytest.approx(1.2 * 3e6 * 2**0.5 / (3 * 3464), rel=1e-3)
    assert not result.failed
