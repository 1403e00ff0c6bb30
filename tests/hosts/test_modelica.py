"""--format modelica. rumoca cannot run external objects, so the C and the equations around it are tried apart."""

import ctypes
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from fmu.probes import Probe
from fmu.toolchain import compile_strictly
from hosts.traces import SAMPLES, assert_alike, python_trace

import socfmu
from socfmu import Block, Input, Output, Parameter
from socfmu.controllers.chb.mpc import ChbMpc
from socfmu.fmu_src.parameter_inputs import with_inputs
from socfmu.fmu_src.ports import port_fields
from socfmu.formats.modelica import write_modelica
from socfmu.plant_models.chb import ChbPlant
from support.tools import library, tool

rumoca = library("rumoca")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses GCC")

UTILITIES = "void ModelicaFormatError(const char *format, ...);\n"
TOOL = """
#include <stdarg.h>
char last_error[512];
void ModelicaFormatError(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(last_error, sizeof last_error, format, arguments);
    va_end(arguments);
}
"""
# In place of the C: the first outputs are -1, and a tick gives the sum of its inputs plus the outputs' numbers.
STAND_INS = """protected
  function c_outputs
    input Real instance;
    output Real outputs[{outputs}];
  algorithm
    outputs := fill(-1.0, {outputs});
  end c_outputs;
  function c_tick
    input Real instance;
    input Integer tick;
    input Real inputs[{inputs}];
    output Real outputs[{outputs}];
  algorithm
    for k in 1:{outputs} loop
      outputs[k] := sum(inputs) + k;
    end for;
  end c_tick;
  parameter Real c_instance = 0.0;
"""


class Wordy(Block):
    r"""Says "so" \ and </html> <script>."""

    sample_time: float = Parameter(1e-3, "s", 'Ends with a backslash and a "quote" \\', minimum=1e-9)
    y: float = Output("V", "Two\nlines, 5 \u00b5s")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The package's folder, and the class of each sample in it."""
    folder, classes = tmp_path_factory.mktemp("modelica"), {}
    write_modelica(Probe(), "probe", folder, {})
    write_modelica(Wordy(), "wordy", folder, {})
    write_modelica(with_inputs(ChbMpc(cells=2), ["p_max"]), "limited", folder, {})
    for name in SAMPLES:
        plain = name.removesuffix("_grid")
        package = socfmu.build(plain, grid_control=True, format="modelica", out=folder)
        (classes[name],) = (file.stem for file in package.parent.glob(f"Controllers/{plain}_*_grid.mo"))
    return package.parent, classes


@pytest.fixture(scope="module")
def library(built, tmp_path_factory):
    """All blocks' C in one file, as a Modelica tool compiles it, by the includes that the Modelica names."""
    root, folder = built[0], tmp_path_factory.mktemp("tool")
    texts = "".join(file.read_text("utf-8") for file in root.glob("Controllers/*.mo"))
    assert set(re.findall(r'IncludeDirectory = "(.*?)"', texts)) == {"modelica://SocFmu/Resources/Include"}
    includes = [f'#include "{name}"\n' for name in re.findall(r'Include = "#include \\"(.*?)\\""', texts)]
    (folder / "ModelicaUtilities.h").write_text(UTILITIES)
    functions = set(re.findall(r'external "C" (?:\w+ = )?(\w+)', texts))
    addresses = "".join(f"void (*at_{name})(void) = (void (*)(void)){name};\n" for name in functions)
    (folder / "model.c").write_text("".join(includes) + TOOL + addresses)
    options = ["-I.", "-I", root / "Resources/Include", "-fPIC", "-shared", "model.c", "-o", "model.so", "-lm"]
    compile_strictly("C99", *options, cwd=folder)
    loaded = ctypes.CDLL(str(folder / "model.so"))
    for name in functions:
        setattr(loaded, name, loaded._FuncPtr(ctypes.c_void_p.in_dll(loaded, f"at_{name}").value))
    return loaded


class External:
    """Calls a block's C with the lists that its Modelica text packs."""

    def __init__(self, library, root, name, block):
        self.text = (root / "Controllers" / f"{name}.mo").read_text("utf-8")
        self.block = block
        self.new, self.free, self.first, self.advance = (
            getattr(library, f"{name}_modelica_{verb}") for verb in ("new", "free", "outputs", "tick")
        )
        self.new.restype = ctypes.c_void_p
        parameters, self.inputs = (re.findall(r"[A-Za-z]\w*", x) for x in re.findall(r"cat\(1, (.*)\)\);", self.text))
        self.slices = re.findall(r"(\w+) = (?:integer\()?c_shown\[(\d+)(?::(\d+))?\]", self.text)
        self.instance = ctypes.c_void_p(self.new(self.packed(parameters).ctypes))
        self.outputs = np.zeros(int(re.search(r"c_next\[(\d+)\]", self.text)[1]))

    def packed(self, names):
        return np.hstack([*(getattr(self.block, name) for name in names), 0.0]).astype(float)

    def tick(self, number):
        self.advance(self.instance, number, self.packed(self.inputs).ctypes, self.outputs.ctypes)
        return self.unpacked()

    def unpacked(self):
        return {name: self.outputs[int(first) - 1 : int(last or first)].tolist() for name, first, last in self.slices}


def model(root, text):
    return rumoca.Session(roots=[str(root)]).loads(f"model Test\n{text}\nend Test;", model="Test")


def test_rumoca_finds_no_error_in_any_file(built):
    root, _ = built
    files = sorted(root.rglob("*.mo"))
    # The classes carry the FMUs' names, and external objects declare no purity in the standard library either.
    accepted = {"naming-convention", "external-purity-undeclared"}
    assert [(file.name, x.message) for file in files for x in rumoca.validate(file) if x.rule not in accepted] == []
    classes = {file.stem for file in files if file.parent.name == "Controllers"} - {"package"}
    assert set((root / "Controllers/package.order").read_text().split()) == classes >= {"probe", "wordy"}


def test_rumoca_flattens_each_block_and_the_example(built):
    root, classes = built
    for name in ("Examples.Balancing", *(f"Controllers.{each}" for each in (*classes.values(), "probe", "wordy"))):
        try:
            model(root, f"extends SocFmu.{name};")
        except rumoca.CompileError as error:
            assert "failed in ToDae" in str(error) and "unsupported type `C_Instance`" in str(error)


def with_stand_ins(root, folder, name):
    """A copy of the package in which Modelica functions replace one block's C."""
    for file in root.rglob("*.mo"):
        text = file.read_text("utf-8")
        if file.parent.name == "Controllers" and file.stem not in (name, "package"):
            continue
        if file.stem == name:
            sizes = {role: re.search(rf"Real {role}\[(\d+)\]", text)[1] for role in ("inputs", "outputs")}
            text = re.sub(r"protected\n.*?c_instance = .*?;\n", STAND_INS.format(**sizes), text, count=1, flags=re.S)
        copy = folder / "SocFmu" / file.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text, "utf-8")
    return folder / "SocFmu"


def test_the_outputs_appear_one_sample_late(built, tmp_path):
    block = "SocFmu.Controllers.probe b(sample_time = 0.1, u = 100 * time, v = {0, 0}, pick = 0);"
    result = model(with_stand_ins(built[0], tmp_path, "probe"), block).simulate(0.5, dt=0.01)
    times = [0.05, 0.15, 0.25, 0.35]
    assert np.interp(times, result.time, result["b.seen"]) == pytest.approx([-1, 1, 11, 21], abs=1e-4)
    assert np.interp(times, result.time, result["b.total"]) == pytest.approx([-1, 2, 12, 22], abs=1e-4)


def test_the_example_has_as_many_equations_as_unknowns(built, tmp_path):
    example = model(with_stand_ins(built[0], tmp_path, "chb_mpc_4_grid"), "extends SocFmu.Examples.Balancing;")
    structure = example.structure()
    assert structure.is_balanced and structure.is_matched and structure.n_algebraic_loops == 0


@pytest.mark.parametrize("name", SAMPLES)
def test_the_c_entry_points_give_the_trace_of_python(built, library, name):
    block, (inputs, outputs) = SAMPLES[name](), python_trace(name)
    external = External(library, built[0], built[1][name], block)
    ports = {role: [each for each in port_fields(type(block)) if each.role == role] for role in ("input", "output")}
    ends = np.cumsum([block.length_of(each) for each in ports["input"]])
    trace = []
    for number, row in enumerate(inputs):
        for member, values in zip(ports["input"], np.split(row, ends[:-1]), strict=True):
            setattr(block, member.name, values)
        shown = external.tick(number % 1000)
        trace.append(np.hstack([shown[member.name] for member in ports["output"]]))
    external.free(external.instance)
    assert_alike(np.array(trace), outputs)


def test_a_tick_runs_once_however_often_it_is_evaluated_and_faults_are_worded(built, library):
    def last_error():
        return ctypes.string_at(ctypes.addressof(ctypes.c_char.in_dll(library, "last_error"))).decode()

    external = External(library, built[0], "probe", Probe(gain=3, first=7, u=2))
    external.first(external.instance, external.outputs.ctypes)
    assert (external.unpacked()["seen"], external.unpacked()["count"]) == ([3], [7])
    assert [external.tick(number)["total"] for number in (1, 1, 2)] == [[6], [6], [12]]
    external.block.pick = 2
    external.tick(3)
    assert last_error().startswith("probe: index 2 is out of range for 2 items (probes.py, line")
    assert not External(library, built[0], "probe", Probe(weight=[1, -0.5])).instance
    assert last_error().startswith("probe: weight[2] = -0.5 is out of range: it must be at least 0 A.h")


def test_the_arm_agrees_with_the_averaged_plant_in_open_loop(built):
    values = {"soc_start": [0.3, 0.5, 0.7], "capacity": [0.01, 0.02, 0.03], "v_nominal": [520.0, 600.0, 650.0]}
    values |= {"r_battery": [0.2, 0.3, 0.1], "r_switch": 0.02, "r_filter": 0.3, "v_rms": 1000.0}
    depths, step, ticks = np.array([0.9, 0.7, 0.8]), 2e-5, 3000
    modifiers = ", ".join(f"{name} = {value}".replace("[", "{").replace("]", "}") for name, value in values.items())
    text = f"SocFmu.Arm arm(cells = 3, ocv_slope = 0.2, {modifiers});\nequation\n"
    text += f"arm.m = {{0.9, 0.7, 0.8}} * sin({math.tau * 50} * time - 0.2);"
    config = rumoca.SimConfig(rtol=1e-9, atol=1e-9)
    result = model(built[0], text).simulate(ticks * step, dt=step, config=config)

    curve = {"ocv_points": 2, "ocv_soc": [0.0, 1.0], "ocv": [0.9, 1.1]}
    plant = ChbPlant(cells=3, averaged=1, sample_time=step, **curve, **values)
    middles = (np.arange(ticks) + 0.5) * step
    rows = [plant.step(m=depths * math.sin(math.tau * 50 * time - 0.2)) for time in middles]
    for name, item, times in [
        *((name, None, middles + 0.5 * step) for name in ("i_arm", "v_grid")),
        ("v_arm", None, middles),
        *(("soc", item, middles + 0.5 * step) for item in range(3)),
        *(("v_dc", item, middles) for item in range(3)),
    ]:
        ours = np.array([row[name] if item is None else row[name][item] for row in rows])
        theirs = np.interp(times, result.time, result[f"arm.{name}" + ("" if item is None else f"[{item + 1}]")])
        # v_dc jumps where m changes its sign, so it cannot be interpolated there.
        smooth = np.abs(np.sin(math.tau * 50 * middles - 0.2)) > 0.01
        assert np.abs(ours - theirs)[smooth].max() < 1e-4 * np.ptp(ours), (name, item)


def test_the_examples_controller_balances_the_examples_arm(built, library):
    """With the values and connections of Examples.mo, and our averaged plant in place of its arm."""
    text = (built[0] / "Examples.mo").read_text()

    def modifiers(component):
        listed = re.search(rf" {component}\(\n(.*?)\)\n", text, re.S)[1].replace("{", "[").replace("}", "]")
        return eval(f"dict({listed})")

    controller = SAMPLES["chb_mpc_grid"](**modifiers("controller"), p_ref=float(re.search(r'"W"\) = (\S+)', text)[1]))
    arm = ChbPlant(averaged=1, **modifiers("arm"))
    arm.initialize()
    external, spread = External(library, built[0], "chb_mpc_4_grid", controller), np.ptp(arm.soc)
    measured = re.findall(r"connect\(arm\.(\w+), controller\.(\w+)\)", text)
    for number in range(5000):
        for output, name in measured:
            setattr(controller, name, getattr(arm, output))
        shown = external.tick(number)
        arm.tick()
        arm.m = shown["m"]
    # At 33 kW against the mean of 27.5 kW, the emptiest 0.7 A.h at 500 V gains 0.44 points a second.
    assert spread - np.ptp(arm.soc) > 0.3 * 0.0044


def test_a_parameter_that_is_built_as_an_input_acts_during_the_run(built, library):
    block = with_inputs(ChbMpc(cells=2, p_max=9e3), ["p_max"])
    external = External(library, built[0], "limited", block)
    assert "RealInput p_max[2]" in external.text and external.inputs[-1] == "p_max"
    block.assign({"soc": [0.3, 0.7], "v_dc": 500.0, "p_ref": 10e3})
    for first, limit in ((0, 9e3), (3000, 6e3)):
        block.p_max = [limit, limit]
        for number in range(first, first + 3000):
            block.v_ref, block.i_arm = (peak * math.sin(math.tau * 50e-4 * number) for peak in (400.0, 50.0))
            shown = external.tick(number)
        assert shown["p_cmd"] == pytest.approx([limit, 10e3 - limit], abs=100)


def test_a_name_that_modelica_cannot_take_is_refused(tmp_path):
    class Clashing(Wordy):
        sample: float = Input("1", "Hides Modelica's operator")

    with pytest.raises(socfmu.SocfmuError, match="cannot use the name sample"):
        write_modelica(Clashing(), "clashing", tmp_path, {})
    assert list(tmp_path.iterdir()) == []


def test_the_c_links_when_each_function_is_compiled_apart(built, tmp_path):
    include = '#include "probe_modelica.c"\n'
    units = {
        "new": "void *made(const double *values) { return probe_modelica_new(values); }\n",
        "free": "void freed(void *object) { probe_modelica_free(object); }\n",
        "tool": TOOL,
    }
    (tmp_path / "ModelicaUtilities.h").write_text(UTILITIES)
    for name, code in units.items():
        (tmp_path / f"{name}.c").write_text(include + code)
    options = ["-I.", "-I", built[0] / "Resources/Include", "-fPIC", "-shared", "-o", "apart.so"]
    compile_strictly("C99", *options, *(f"{name}.c" for name in units), "-lm", cwd=tmp_path)
    assert hasattr(ctypes.CDLL(str(tmp_path / "apart.so")), "made")
    old = subprocess.run([tool("gcc"), "-std=c89", *options, "new.c"], cwd=tmp_path, capture_output=True, text=True)
    assert "probe is written in C99" in old.stderr.splitlines()[1]
