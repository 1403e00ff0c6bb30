"""FMUs that our generator did not make, as the plant and as the controller."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import socfmu
from socfmu import SocfmuError

PLANT = Path(__file__).parent / "foreign" / "plant.toml"
CONTROLLER_PORTS = {"m": {"name": "duty{n}", "scale": 100}, "v_ref": {"name": "u_kV", "scale": 1e-3}}


def edited(fmu, name, change):
    """A copy with another model description."""
    with zipfile.ZipFile(fmu) as source, zipfile.ZipFile(name, "w") as copy:
        for entry in source.namelist():
            content = source.read(entry)
            copy.writestr(entry, change(content.decode()) if entry == "modelDescription.xml" else content)
    return name


def test_a_foreign_plant_balances_as_ours_does(foreign_fmu):
    theirs = socfmu.run(PLANT, plant=foreign_fmu["their_plant"], out="theirs")
    ours = socfmu.run("chb-table1", changes={"duration": 0.4, "plant.averaged": 1}, report=False)
    gained = [result.trace["soc"][-1] - result.trace["soc"][0] for result in (theirs, ours)]
    assert gained[0] == pytest.approx(gained[1], rel=0.02)
    assert gained[0][0] > 1.3 * gained[0][3] > 0.0
    assert theirs.summary["parameters"]["plant"]["capacity"] == pytest.approx([0.7] * 4)
    assert "shortest_time" not in theirs.summary
    assert "takes from the scenario: capacity." in theirs.report.read_text("utf-8")


def test_a_boolean_input_follows_an_event(foreign_fmu):
    changes = {"event": [{"time": 0.1, "bypass[2]": 1}], "duration": 0.2}
    soc = socfmu.run(PLANT, plant=foreign_fmu["their_plant"], changes=changes, report=False).trace["soc"]
    assert soc[5, 1] > soc[0, 1]
    assert soc[-1, 1] == soc[5, 1]
    assert soc[-1, 0] != soc[5, 0]


def test_a_foreign_controller_is_mapped_and_gets_its_parameter(foreign_fmu):
    changes = {"duration": 0.4, "fmu.controller.ports": CONTROLLER_PORTS, "controller.slope": 10.0}
    result = socfmu.run("chb-table1", foreign_fmu["their_controller"], changes=changes)
    soc = result.trace["soc"]
    shares = (1.0 + 10.0 * (soc.mean(axis=1, keepdims=True) - soc)) / 4.0
    assert result.trace["p_module"][-1] == pytest.approx(110e3 * shares[-1], rel=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fmu.plant.ports.soc.name": "pack{n}.soc"}, "Did you mean 'pack1.SOC'"),
        ({"fmu.plant.ports.soc.name": ["pack1.SOC", "pack2.SOC"]}, "gives 2 values for soc, but the scenario has 4"),
        ({"fmu.plant.ports.soc.scale": 1}, "If that is percent, give it scale = 100"),
        ({"fmu.plant.ports.soc.scale": 0}, "scale = 0"),
        ({"fmu.plant.ports.vgrid": "v_grid"}, "Unknown port 'vgrid'. Did you mean 'v_grid'"),
        ({"fmu.plant.values.ambeint": 1.0}, "Did you mean 'ambient'"),
        ({"fmu.plant.values.ambient": "warm"}, "takes a value of type Real"),
        ({"cells": 5, "plant.soc_start": 0.5}, "4 values for m, but the scenario has 5"),
        ({"event": [{"time": 0.1, "sag": 0.5}]}, "changes sag during the run, but no FMU has that input"),
        ({"sensors.i_bat.noise": 1.0}, "the plant has no output i_bat"),
        ({"estimator": {}}, "Nothing in the loop feeds the input i_bat"),
    ],
)
def test_a_plant_that_does_not_fit_is_refused_before_the_run(foreign_fmu, changes, message):
    with pytest.raises(SocfmuError, match=re.escape(message)):
        socfmu.run(PLANT, plant=foreign_fmu["their_plant"], changes=changes, out="out")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("dropped", "message"),
    [
        ("soc = ", "has no output soc; its outputs are: v_dc, pack1.SOC"),
        ("i_arm = ", "Nothing in the loop feeds the input i_arm"),
        ("ambient = ", "Nothing in the loop feeds the input ambient"),
    ],
)
def test_a_missing_port_is_named(foreign_fmu, write, socfmu_command, dropped, message):
    scenario = write("s.toml", PLANT.read_text().replace(dropped, "# "))
    code, printed = socfmu_command("run", scenario, "--plant", foreign_fmu["their_plant"])
    assert code == 1
    assert message in printed


def test_a_controller_without_modulation_is_refused(foreign_fmu):
    with pytest.raises(SocfmuError, match="has no output m; its outputs are: duty1"):
        socfmu.run("chb-table1", foreign_fmu["their_controller"])


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r'(name="v_grid".*?<Real)', r'\1 unit="kV"', "has v_grid in kV, where socfmu has V. Give it scale = 0.001"),
        ("CoSimulation", "ModelExchange", "only model exchange"),
    ],
)
def test_the_model_description_is_checked(foreign_fmu, pattern, replacement, message):
    fmu = edited(foreign_fmu["their_plant"], "x.fmu", lambda xml: re.sub(pattern, replacement, xml, flags=re.DOTALL))
    with pytest.raises(SocfmuError, match=message):
        socfmu.run(PLANT, plant=fmu)


def test_an_fmu_for_another_platform_says_so(foreign_fmu):
    with zipfile.ZipFile(foreign_fmu["their_plant"]) as source, zipfile.ZipFile("x.fmu", "w") as copy:
        copy.writestr("modelDescription.xml", source.read("modelDescription.xml"))
        copy.writestr("binaries/win32/TheirPlant.dll", "")
    with pytest.raises(SocfmuError, match="binaries only for win32"):
        socfmu.run(PLANT, plant="x.fmu")


def test_a_failing_plant_leaves_what_was_computed(foreign_fmu):
    changes = {"fmu.plant.values.trouble": 1.0}
    with pytest.raises(SocfmuError, match=r"TheirPlant\.fmu failed at 0\.020"):
        socfmu.run(PLANT, plant=foreign_fmu["their_plant"], changes=changes, out="out", report=False)
    kept = socfmu.load_result("out")
    assert not kept.complete
    assert kept.trace["time"][-1] == pytest.approx(0.02, abs=3e-4)


def test_our_own_fmus_as_files_give_the_same_run(write):
    built = socfmu.run("chb-table1", changes={"duration": 0.2}, out="case", report=False)
    plant, controller = (next(Path("case").glob(pattern)).name for pattern in ("chb_plant*", "chb_mpc*"))
    text = f'base = "chb-table1"\nduration = 0.2\ncontroller.name = "{controller}"\nfmu.plant.file = "{plant}"'
    loaded = socfmu.run(write("case/s.toml", text), report=False)
    assert np.array_equal(loaded.trace["soc"], built.trace["soc"])
