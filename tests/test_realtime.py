"""Pacing a run to the wall clock. How late the ticks are depends on the machine, so no test asks that."""

import threading

import numpy as np
import pytest

import socfmu
from socfmu.cli import main
from socfmu.metrics.latency import Latency
from socfmu.simulation.loop import LATENCY, Chunk

NOISY = {"record_interval": 1e-4, "sensors.i_arm.noise": 0.5}
FAILING = """
from socfmu.controllers.chb.mpc import ChbMpc
from socfmu import State


class Failing(ChbMpc):
    ticks: int = State()

    def measure(self) -> None:
        super().measure()
        self.ticks += 1
        if self.ticks > 1234:
            raise ValueError("tired")
"""


@pytest.mark.parametrize(("backend", "duration"), [("native", 0.9), ("python", 0.2)])
def test_a_paced_run_computes_what_an_unpaced_one_does(tmp_path, backend, duration):
    changes = NOISY | {"duration": duration, "event": [{"time": duration / 2, "p_ref": -50e3}]}
    paced, free = (
        socfmu.run(
            "chb-table1", changes=changes, backend=backend, realtime=pace, out=tmp_path / f"{pace}", report=False
        )
        for pace in (True, False)
    )
    for name in ("trace.csv", "waveform.csv"):
        assert (paced.folder / name).read_bytes() == (free.folder / name).read_bytes()
    assert "overruns" not in free.summary
    # A tick may be late on any machine, but never early.
    assert paced.summary["wall_time"] >= duration - 1e-4
    latency = paced.summary["latency_percentiles"]
    assert 0 < latency["50"] <= latency["99"] <= latency["99.9"] <= paced.summary["latency_worst"]


def test_the_command_shows_latency_and_overruns(tmp_path, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["run", "chb-table1", "--realtime", "--set", "duration=0.1", "--out", str(tmp_path)])
    assert not ended.value.code
    for shown in (capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")):
        assert "Latency" in shown and "of 1000 ticks" in shown


def test_a_failing_fmu_ends_a_paced_run_with_what_was_computed(tmp_path):
    (tmp_path / "failing.py").write_text(FAILING)
    with pytest.raises(socfmu.SocfmuError, match=r"failed at 0\.1234 s.*tired"):
        socfmu.run("chb-table1", tmp_path / "failing.py", realtime=True, out=tmp_path / "run", report=False)
    assert socfmu.load_result(tmp_path / "run").summary["simulated_time"] == pytest.approx(0.1234)
    assert "socfmu-realtime" not in [thread.name for thread in threading.enumerate()]


def test_percentiles_are_numpys_to_the_width_of_a_bin():
    latency = np.random.default_rng(1).lognormal(np.log(5e-6), 1.5, 100_000)
    analysis = Latency(1e-4)
    for part in np.array_split(latency, 7):
        analysis.observe(Chunk(part, part[:, np.newaxis], {LATENCY: slice(0, 1)}, False))
    figures = {metric.key: metric.value for metric in analysis.metrics()}
    expected = np.percentile(latency, [50, 99, 99.9], method="inverted_cdf")
    assert list(figures["latency_percentiles"].values()) == pytest.approx(expected, rel=0.012)
    assert figures["latency_worst"] == latency.max()
    assert figures["overruns"] == np.sum(latency > 1e-4) > 0
