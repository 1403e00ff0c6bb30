"""Results in pandas, MATLAB and notebooks, and more signals in the trace."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import socfmu
from socfmu import SocfmuError
from socfmu.cli import main

FINE = {"duration": 0.3, "record_interval": 1e-4, "plant.averaged": 1}


def test_exports_have_every_row_of_the_csv_file():
    result = socfmu.run("chb-table1", changes=FINE, out="out", report=False)
    table = np.loadtxt("out/trace.csv", delimiter=",", skiprows=1)
    assert len(result.trace["time"]) < len(table) == 3001
    frame, variables = result.to_dataframe(), loadmat(result.to_mat("mine"), simplify_cells=True)
    assert np.array_equal(frame.reset_index().to_numpy(), table)
    assert list(frame.columns[:5]) == ["soc[1]", "soc[2]", "soc[3]", "soc[4]", "spread"]
    assert np.array_equal(np.column_stack([variables[name] for name in result.trace]), table)
    waves = np.loadtxt("out/waveform.csv", delimiter=",", skiprows=1)
    for each in (variables["waveforms"], result.waveforms, socfmu.load_result("out").waveforms):
        assert np.column_stack([each["time"], each["v_converter"], each["i_grid"]]) == pytest.approx(waves)

    socfmu.run("chb-table1", changes={"duration": 0.1}, out="out", report=False)
    with pytest.raises(SocfmuError, match="A later run has replaced this result"):
        result.to_dataframe()


def test_a_mat_file_replaces_only_its_like_and_does_not_outlive_its_run():
    def command(*more):
        with pytest.raises(SystemExit, match="0"):
            main(["run", "chb-table1", "--set", "duration=0.1", "--out", "out", *more])

    command("--mat")
    result = socfmu.load_result("out")
    assert loadmat(result.to_mat("out/trace.mat"))["soc"].shape == (6, 4)
    command()
    assert not Path("out/trace.mat").exists()
    Path("theirs.mat").write_bytes(b"MATLAB 5.0 MAT-file")
    with pytest.raises(SocfmuError, match="socfmu did not write it"):
        result.to_mat("theirs.mat")


def test_a_result_shows_itself_in_a_notebook():
    changes = {"duration": 0.3, "name": "<b>mine</b>"}
    result = socfmu.run("chb-table1", "chb_sort", changes=changes, out="out", report=False)
    stored = socfmu.load_result(Path(__file__).parents[1] / "stored/format-1/result")
    for each in (result, socfmu.load_result("out"), socfmu.Comparison(Path(), {"a": result, "b": stored}, True)):
        shown = each._repr_html_()
        assert "passed p_max" in shown and "data:image/png" in shown and "<b>" not in shown
    assert "problem" not in stored._repr_html_()


def test_any_signal_can_be_recorded():
    record = ["m", "v_dc", "i_arm", "p_ref", "measured.soc", "p_cmd"]
    socfmu.run("chb-table1", changes=FINE | {"record": record, "sensors.soc.resolution": 0.001}, out="out")
    trace = socfmu.load_result("out").trace
    assert trace["measured_soc"] == pytest.approx(trace["soc"].round(3))
    assert set(trace["p_ref"][:, 0]) == {110e3}
    assert trace["controller_p_cmd"] == pytest.approx(trace["p_cmd"])
    # An index acts in the sample after it is shown, on the mean current of that sample.
    power = trace["m"][1000:-1] * trace["v_dc"][1001:] * 0.5 * (trace["i_arm"][1000:-1] + trace["i_arm"][1001:])
    assert power == pytest.approx(trace["p_module"][1001:], abs=300)


def test_an_unknown_signal_is_refused_before_the_run():
    with pytest.raises(SocfmuError, match=r"record: Unknown signal 'plant.i_am'. Did you mean 'plant.i_arm'"):
        socfmu.run("chb-table1", changes={"record": ["plant.i_am"]})
    assert not Path("results").exists()
