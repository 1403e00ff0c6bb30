"""Each host's call sequence gives the block's own trace, one sample late."""

import fmpy
import numpy as np
import pytest
from fmu.probes import Probe

from socfmu.check import replays
from socfmu.fmu_src.block import INPUTS_HELD

PARAMETERS = {"gain": 3.0, "first": 7, "sample_time": 2.5e-4}
ROWS = [{"u": 1.0 + k * k, "v[1]": 0.5 * k, "v[2]": 2.0 * k, "pick": k % 2} for k in range(12)]


@pytest.fixture
def expected():
    block = Probe(**PARAMETERS)
    first = {"seen": 3.0, "total": 0.0, "picked": 0.0, "count": 7, "status": 0}
    return [first, *(block.step(**row) for row in ROWS[:-1])]


def test_openmodelica(load, probe, expected):
    assert replays.openmodelica(load(probe, model_exchange=True), PARAMETERS, ROWS, 2.5e-4) == expected


def test_omsimulator(load, probe, expected):
    assert replays.omsimulator(load(probe), PARAMETERS, ROWS, 2.5e-4) == expected


def test_simulink(load, probe, expected):
    assert replays.simulink(load(probe), PARAMETERS, ROWS, 2.5e-4) == expected


def test_omsimulators_default_step_is_flagged_in_status_and_not_by_a_warning(host):
    assert host.fmi.fmi2DoStep(host.fmi.component, 0.0, 1e-3, True) == fmpy.fmi2.fmi2OK
    assert (host["count"], host["status"], host.messages) == (10, INPUTS_HELD, [])


def test_fmpys_default_step_spans_ticks_and_is_flagged(probe):
    result = fmpy.simulate_fmu(str(probe), fmi_type="CoSimulation", stop_time=0.4096)
    assert (result["count"][-1], result["status"][-1]) == (4096, INPUTS_HELD)


def test_model_exchange_equals_co_simulation_in_fmpy(probe):
    ramp = np.array([(0.0, 0.0), (1.0, 1e4)], dtype=[("time", float), ("u", float)])
    traces = []
    for kind in ("CoSimulation", "ModelExchange"):
        result = fmpy.simulate_fmu(str(probe), fmi_type=kind, stop_time=0.00505, output_interval=1e-4, input=ramp)
        traces.append({row["count"]: (row["seen"], row["total"], row["status"]) for row in result})
    for count in range(1, 51):
        assert traces[0][count] == pytest.approx((count - 1, count * (count - 1), 0))
        assert traces[1][count] == pytest.approx(traces[0][count])
