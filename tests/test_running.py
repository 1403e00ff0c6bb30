"""The runner: one trace whichever way the loop is closed, bounded memory, Ctrl-C, and the files of a run."""

import json
import re
import signal
import subprocess
import sys
import tracemalloc

import fmpy
import numpy as np
import pytest

import socfmu
from socfmu.plant_models.chb import ChbPlant
from socfmu.registry.blocks import parameters_of

SHORT = {"duration": 0.15, "record_interval": 1e-4}


def test_fmpy_against_the_python_plant_gives_the_trace_of_the_compiled_loop(tmp_path):
    result = socfmu.run("chb-table1", changes=SHORT, out=tmp_path, report=False)
    parameters = result.summary["parameters"]
    plant = ChbPlant(**parameters["plant"])
    plant.initialize()
    assert parameters_of(plant) == parameters["plant"]
    rows = []
    with socfmu.FmuInstance(tmp_path / "chb_mpc_4_grid.fmu", parameters["controller"]) as controller:
        for _ in range(1500):
            outputs = {name: controller.get(name) for name in ("m", "carrier_shift")}
            measured = {name: getattr(plant, name) for name in ("soc", "v_dc", "v_bat", "v_grid", "i_arm")}
            p_cmd = controller.step(1e-4, p_ref=110e3, **measured)["p_cmd"]
            plant.step(**outputs)
            rows.append([*plant.soc, *plant.p_module, *p_cmd, abs(plant.i_arm)])
    compiled = np.hstack([result.trace[name] for name in ("soc", "p_module", "p_cmd", "i_rms")])[1:]
    assert compiled[:, -1].max() > 140
    np.testing.assert_allclose(rows, compiled, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
def test_fmpys_own_simulator_runs_a_controller(tmp_path, kind):
    start = {f"soc[{k}]": 0.5 for k in (1, 2)} | {"v_dc[1]": 100.0, "v_dc[2]": 300.0, "v_ref": 200.0}
    fmu = socfmu.build("chb_mpc", cells=2, out=tmp_path)
    rows = fmpy.simulate_fmu(str(fmu), fmi_type=kind, stop_time=1e-3, output_interval=1e-4, start_values=start)
    assert rows["m[1]"][0] == 0
    assert [rows["m[1]"][-1], rows["m[2]"][-1]] == pytest.approx([0.5, 0.5])


def test_a_controller_that_takes_v_ref_runs_like_its_grid_control_form(tmp_path):
    fmu = socfmu.build("chb_mpc", out=tmp_path)
    inside, outside = (
        socfmu.run("chb-table1", controller, changes={"duration": 1.0}, out=tmp_path / "run", report=False)
        for controller in ("chb_mpc", fmu)
    )
    # Grid control takes two ticks of slow work, so each allocation ends that much later. The SoCs move by 0.025.
    assert outside.summary["soc_end"] == pytest.approx(inside.summary["soc_end"], abs=1e-6)


def test_memory_does_not_grow_with_the_length_of_a_run(tmp_path):
    def peak(duration):
        changes = {"duration": duration, "inputs.p_ref": 5e3, "plant.averaged": 1, "record_interval": 0.002}
        changes["plant.sample_time"] = 5e-4
        tracemalloc.start()
        socfmu.run("chb-table1", changes=changes, out=tmp_path, report=False)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(0.1)
    assert peak(80.0) < 1.1 * peak(8.0)
    assert len(socfmu.load_result(tmp_path).trace["time"]) == 4001


def test_rows_do_not_depend_on_where_chunks_end(tmp_path):
    fine, coarse = (
        socfmu.run(
            "chb-table1", changes={"duration": 1.5, "record_interval": interval}, out=tmp_path / name, report=False
        )
        for name, interval in (("fine", 1e-4), ("coarse", 0.0375))
    )
    ticks = socfmu.load_result(fine.folder).trace
    assert coarse.trace["soc"][1:] == pytest.approx(ticks["soc"][375::375], rel=1e-9)
    assert coarse.trace["p_module"][1:] == pytest.approx(ticks["p_module"][1:].reshape(-1, 375, 4).mean(axis=1))
    assert coarse.trace["i_rms"][1:, 0] ** 2 == pytest.approx((ticks["i_rms"][1:].reshape(-1, 375) ** 2).mean(axis=1))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_keeps_what_was_computed(tmp_path):
    command = ["run", "chb-table1", "--set", "duration=300", "--set", "inputs.p_ref=1e3", "--out", str(tmp_path)]
    with subprocess.Popen(
        [sys.executable, "-m", "socfmu", *command],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert any(re.search(r"2\d%", line) for line in process.stderr)
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate()
    assert process.returncode == 130
    assert "Traceback" not in errors
    result = socfmu.load_result(tmp_path)
    assert not result.complete
    assert 75 <= result.summary["simulated_time"] == pytest.approx(result.trace["time"][-1])
    assert "It was stopped" in result.report.read_text("utf-8")


def test_a_run_writes_csv_json_and_one_self_contained_report(tmp_path):
    changes = {"duration": 1.0, "title": "<script>alert(1)</script> & $x^2$ Ω"}
    result = socfmu.run("chb-table1", changes=changes, out=tmp_path)
    assert {"trace.csv", "waveform.csv", "summary.json", "report.html"} <= {path.name for path in tmp_path.iterdir()}
    assert not list(tmp_path.glob(".*"))
    assert json.loads((tmp_path / "summary.json").read_text("utf-8"))["scenario"]["title"] == changes["title"]
    page = result.report.read_text("utf-8")
    assert "<script>" not in page and "&lt;script&gt;alert(1)&lt;/script&gt; &amp; $x^2$ Ω" in page
    markup = re.sub(r"(?s)(<script[^>]*>).*?</script>", r"\1", page)
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', markup))
    wanted = ["Balancing time", "Shortest possible", "Power limit violations", "THD", "Losses", "State of charge"]
    assert [
        words for words in [*wanted, "Module power", "Converter voltage", "Grid current"] if words not in page
    ] == []


def test_a_refused_run_leaves_earlier_results_alone(tmp_path):
    socfmu.run("chb-table1", changes=SHORT, out=tmp_path / "run", report=False)
    before = {path.name: path.read_bytes() for path in (tmp_path / "run").iterdir()}
    wrong_size = socfmu.build("chb_mpc", cells=2, out=tmp_path)
    with pytest.raises(socfmu.SocfmuError, match=r"chb_mpc_2\.fmu"):
        socfmu.run("chb-table1", wrong_size, out=tmp_path / "run")
    assert {path.name: path.read_bytes() for path in (tmp_path / "run").iterdir()} == before


def test_plots_leave_out_a_bypassed_module_and_a_last_row_that_is_cut_short(tmp_path):
    changes = {"duration": 0.305, "plant.v_rms": 900.0, "inputs.p_ref": 50e3, "event": [{"time": 0.2, "bypass[2]": 1}]}
    panels = {
        panel.title: panel for panel in socfmu.run("chb-table1", changes=changes, out=tmp_path, report=False).panels
    }
    deviation = panels["State of charge less the mean"]
    assert np.array_equal(np.isnan(deviation.y), np.outer(deviation.x > 0.199, [False, True, False, False]))
    assert np.nansum(deviation.y, axis=1) == pytest.approx(0, abs=1e-9)
    assert panels["Module power"].x[-1] == pytest.approx(0.3)
