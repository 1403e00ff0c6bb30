"""--format ssp: valid against the schemas, and the same closed loop in libcosim as in our runner."""

import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.ssp.ssd import ns, read_ssd, validate_tree
from hosts.loops import EVENTFUL, TICKS, assert_same_signals, first_scenario, in_runner
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

import socfmu
from socfmu.families.lookup import families
from socfmu.formats import ssp
from socfmu.scenario.schedule import Schedule
from support.tools import library

CosimExecution = library("libcosimpy.CosimExecution").CosimExecution
CosimObserver = library("libcosimpy.CosimObserver").CosimObserver


def structure(path):
    with zipfile.ZipFile(path) as bundle:
        return etree.fromstring(bundle.read("SystemStructure.ssd"))


def in_libcosim(path, folder, step, wanted):
    execution = CosimExecution.from_ssp_file(str(fmpy.extract(path, folder / "unpacked")), round(step * 1e9))
    observer = CosimObserver.create_last_value()
    assert execution.add_observer(observer)
    readers = {}
    for slave in execution.slave_infos():
        for kind, read in enumerate((observer.last_real_values, observer.last_integer_values)):
            found = {
                (slave.name.decode(), each.name.decode()): each.reference
                for each in execution.slave_variables(slave.index)
                if each.type == kind and (slave.name.decode(), each.name.decode()) in wanted
            }
            if found:
                readers[tuple(found)] = (read, slave.index, list(found.values()))
    rows = []
    for _ in range(TICKS // 20):
        assert execution.step(20)
        rows.append(np.hstack([read(index, references) for read, index, references in readers.values()]))
    return dict(zip((key for keys in readers for key in keys), np.array(rows).T, strict=True))


def assert_same_loop(path, scenario, folder, changes=None):
    step, ours = in_runner(scenario, folder, changes)
    assert_same_signals(in_libcosim(path, folder, step, ours), ours, slice(19, None, 20))
    return ours


def assert_valid(path):
    root = structure(path)
    validate_tree(root, "SystemStructureDescription.xsd")
    sets = root.findall(".//ssv:ParameterSet", ns)
    assert len(sets) == len(root.findall(".//ssd:Component", ns)) >= 2
    for parameters in sets:
        validate_tree(parameters, "SystemStructureParameterValues.xsd")
        assert set(parameters.xpath(".//@unit")) == set(parameters.xpath("ssv:Units/*/@name", namespaces=ns))
    assert {each.get("implementation") for each in root.iterfind(".//ssd:Component", ns)} == {"CoSimulation"}


@pytest.mark.parametrize("family", families(), ids=lambda family: family.name)
def test_each_family_closes_its_loop_in_libcosim_as_in_the_runner(family, tmp_path):
    scenario = first_scenario(family)
    path = socfmu.build(scenario, format="ssp", out=tmp_path)
    assert_valid(path)
    assert_same_loop(path, scenario, tmp_path)


def test_events_sensors_and_the_estimator_travel_too_at_real_speed(tmp_path):
    scenario = tmp_path / "1 eventful.toml"
    scenario.write_text(EVENTFUL)
    path = socfmu.build(scenario, format="ssp", out=tmp_path)
    assert_valid(path)
    assert (path.name, structure(path).get("description")) == ("scenario_1_eventful_chb_mpc.ssp", '<Steps> & "ramps"  ')
    ours = assert_same_loop(path, scenario, tmp_path)
    assert ours["controller", "m[2]"][-100:].tolist() == [0] * 100 and ("estimator", "soc[1]") in ours
    assert ours["controller", "p_cmd[1]"][700] <= 15e3 < ours["controller", "p_cmd[2]"][700]
    assert ours["plant", "p_grid"][-200:].mean() < -30e3


@pytest.fixture(scope="module")
def table1(tmp_path_factory):
    return socfmu.build("chb-table1", format="ssp", out=tmp_path_factory.mktemp("ssp"))


def test_a_parameter_edited_in_the_archive_takes_effect(table1, tmp_path):
    root = structure(table1)
    (value,) = root.findall(".//ssd:Component[@name='plant']//ssv:Parameter[@name='r_battery[3]']/ssv:Real", ns)
    assert (value.get("value"), value.get("unit")) == ("0.01", "Ohm")
    value.set("value", "0.2")
    with zipfile.ZipFile(table1) as old, zipfile.ZipFile(tmp_path / "edited.ssp", "w") as new:
        for name in old.namelist():
            new.writestr(name, etree.tostring(root) if name.endswith(".ssd") else old.read(name))
    assert_same_loop(tmp_path / "edited.ssp", "chb-table1", tmp_path, {"plant.r_battery": [0.01, 0.01, 0.2, 0.01]})


def test_omsimulator_is_told_the_step_and_fmpy_reads_the_system(table1):
    (master,) = structure(table1).iterfind(".//{*}FixedStepMaster")
    assert (master.prefix, master.get("description"), float(master.get("stepSize"))) == ("oms", "oms-ma", 1e-4)
    assert dict(master.getparent().attrib) == {"name": "oms_ma_default", "method": "oms_ma", "fixedStepSize": "0.0001"}
    assert {each.name for each in read_ssd(table1).system.elements} >= {"controller", "plant", "input_p_ref"}


def test_a_python_controller_reads_its_sensors_too(tmp_path):
    changes = {"controller.name": "chb_mpc_osqp", "sensors.i_arm.noise": 1.0}
    path = socfmu.build("chb-table1", format="ssp", parameters=changes, out=tmp_path)
    assert_same_loop(path, "chb-table1", tmp_path, changes)


def test_a_long_curve_is_built_in(tmp_path, caplog):
    soc = np.linspace(0.0, 1.0, ssp.MAX_TABLE + 1)
    changes = {"plant.ocv_soc": soc.tolist(), "plant.ocv": (0.8 + 0.4 * soc**2).tolist()}
    path = socfmu.build("chb-table1", format="ssp", parameters=changes, out=tmp_path)
    assert not structure(path).xpath("//*[starts-with(@name, 'ocv')]") and "are built in" in caplog.text
    assert_same_loop(path, "chb-table1", tmp_path, changes)


def test_a_profile_travels_too():
    schedule = Schedule([0.0], 0.1)
    schedule.follow(np.array([0.0, 0.2, 0.45]), np.array([1.0, 3.0, -2.0]), linear=False)
    block = ssp._signal("u", schedule, "V", 0.1).block
    assert [block.step()["y"][0] for _ in range(6)] == [1, 3, 3, 3, -2, -2]
    whole = ssp._signal("u", schedule, "1", 0.1, int).block
    assert [repr(whole.step()["y"][0]) for _ in range(6)] == "1 3 3 3 -2 -2".split()
    schedule.follow(np.arange(300_000.0), np.arange(300_000.0), linear=True)
    with pytest.raises(socfmu.SocfmuError, match=r"300000 knots.*Thin out"):
        ssp._signal("u", schedule, "V", 0.1)


def test_an_fmu_file_is_refused(tmp_path):
    fmu = socfmu.build("chb_pi", out=tmp_path)
    with pytest.raises(socfmu.SocfmuError, match=r"cannot carry chb_pi_4\.fmu.*replace that component"):
        socfmu.build("chb-table1", format="ssp", controller=fmu, out=tmp_path)
    assert list(tmp_path.iterdir()) == [fmu]


@given(
    st.lists(st.tuples(st.integers(0, 2), st.floats(-9, 9), st.floats(0, 3), st.sampled_from([0, 0.25, 2])), max_size=6)
)
def test_a_signal_follows_its_schedule(changes):
    schedule = Schedule([1.0, 0.0, -2.0], 0.1)
    for index, value, time, ramp in sorted(changes, key=lambda change: change[2]):
        schedule.change(index, value, time, ramp)
    block = ssp._signal("u", schedule, "V", 0.1).block
    block.initialize()
    found = [list(block.y), *(block.step()["y"] for _ in range(59))]
    assert np.abs(found - schedule.at(np.arange(60) * 0.1)).max() < 1e-9
