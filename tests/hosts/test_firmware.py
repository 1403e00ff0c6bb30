"""The bare C in single precision, and on an emulated Cortex-M."""

import math
import re
import sys

import numpy as np
import pytest
import unicorn
from fmu.probes import Probe, Window
from fmu.toolchain import compile_strictly, run, symbols
from hosts.traces import Mathematics

import socfmu
from benchmarks.firmware import instructions, precision
from benchmarks.firmware.chip import PROCESSORS, Chip
from benchmarks.firmware.closed_loop import closed_loop
from benchmarks.firmware.stand_in import single_fmu
from socfmu.fmu_src.block import VALUE_REFUSED, Block, Input, Output, Parameter
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import export
from socfmu.fmu_src.parameter_inputs import with_inputs
from socfmu.formats.bare_c import write_c
from socfmu.registry.estimators import ESTIMATORS
from socfmu.studies.assembly import assembled, choose
from support.blocks import GRID_FORMS, NATIVE
from support.tools import tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses GCC")

M4F = "Cortex-M4F"


class Integers(Block):
    """Does the sum that `case` picks. "double" and 1e99 in its words stay as they are."""

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)
    case: int = Input("1", "")
    a: int = Input("1", "")
    b: int = Input("1", "")
    floor: float = Input("1", "Named as a function is")
    y: int = Output("1", "")

    def tick(self) -> None:
        if self.case == 0:
            self.y = self.a + self.b
        elif self.case == 1:
            self.y = self.a - self.b
        elif self.case == 2:
            self.y = self.a * self.b
        elif self.case == 3:
            self.y = math.floor(self.floor)
        else:
            self.y = (self.a % 100_000) * (self.b % 100_000)


@pytest.fixture(scope="module", autouse=True)
def compiler():
    tool("arm-none-eabi-gcc")


@pytest.mark.parametrize("name", [*(name for name in GRID_FORMS if name in NATIVE), *ESTIMATORS])
def test_no_controller_or_estimator_keeps_a_double(name, tmp_path):
    source = write_c((GRID_FORMS | ESTIMATORS)[name](), name, tmp_path, {}, "single")
    compile_strictly("C99", "-fsyntax-only", "-Wdouble-promotion", "-Wfloat-conversion", source)


@pytest.mark.parametrize("block", [GRID_FORMS["star_mpc_grid"], Mathematics])
def test_it_calls_no_routine_for_doubles_or_long_integers(block, tmp_path):
    source = write_c(block(), "single", tmp_path, {}, "single")
    run("arm-none-eabi-gcc", "-mfloat-abi=hard", *PROCESSORS[M4F][1], "-c", source, cwd=tmp_path)
    needed = [name for name, kind in symbols(tmp_path / "single.o", "arm-none-eabi-nm").items() if kind == "U"]
    assert "sinf" in needed
    assert [name for name in needed if not re.fullmatch(r"mem\w+|[a-z0-9]+f", name)] == []


def test_the_functions_of_math_h_agree_with_python_to_single_precision():
    chip, block = Chip(Mathematics(), M4F, "single"), Mathematics()
    for u in (-0.8751, -0.2573, 0.0312, 0.5625):
        chip.ports["u"][0] = u
        chip.call("tick")
        assert chip.ports["y"] == pytest.approx(block.step(u=u)["y"], rel=1e-5)


def test_an_integer_is_exact_up_to_32_bits_and_a_fault_beyond():
    chip, most = Chip(Integers(), M4F, "single"), 2**31 - 1
    cases = [(case, a, b, 0.0) for case in (0, 1, 2, 4) for a in (most, -most, 46_341, 0) for b in (1, -1, 0, 46_341)]
    for values in [*cases, *((3, 0, 0, x) for x in (2.0**31 - 128, 2.0**31, -2.5, -(2.0**32)))]:
        inputs = dict(zip(("case", "a", "b", "floor"), values, strict=True))
        for name, value in inputs.items():
            chip.ports[name][0] = value
        if abs(expected := Integers().step(**inputs)["y"]) <= most:
            chip.call("tick")
            assert chip.ports["y"][0] == expected
        else:
            with pytest.raises(RuntimeError, match="integer"):
                chip.call("tick")


@pytest.mark.parametrize("limit", [1e39, 1e-46])
def test_a_number_that_a_float_cannot_hold_is_refused(tmp_path, limit):
    with pytest.raises(SocfmuError, match=r"does not fit in 32 bits.*limit"):
        write_c(Probe(gain=0, limit=limit), "probe", tmp_path, {}, "single")
    assert list(tmp_path.iterdir()) == []


def test_single_precision_is_for_bare_c_alone(tmp_path):
    header = socfmu.build("chb_pi", format="c", precision="single", out=tmp_path).with_suffix(".h")
    assert "float soc[4];" in header.read_text()
    with pytest.raises(SocfmuError, match="Add --format c"):
        socfmu.build("chb_pi", precision="single", out=tmp_path)
    with pytest.raises(SocfmuError, match="Did you mean 'single'"):
        socfmu.build("chb_pi", format="c", precision="singel", out=tmp_path)


@pytest.mark.parametrize("kind", ["double", "single"])
def test_retune_takes_the_good_values_and_puts_back_the_bad(kind):
    chip = Chip(Window(), M4F, kind)
    chip.ports["high"][:] = [0.5, 0.75]
    chip.call("retune")
    for bad, words in ((2.5, "out of range: it must be at most 2"), (0.0625, "low must be below")):
        chip.ports["high"][:] = [chip.ports["high"][0] + 0.5, bad]
        with pytest.raises(RuntimeError, match=words):
            chip.call("retune")
    chip.call("tick")
    assert (list(chip.ports["high"]), chip.ports["width"]) == ([1.5, 0.75], pytest.approx([1.4, 0.65]))
    chip.ports["u"][0] = math.nan
    with pytest.raises(RuntimeError, match="y is not a number"):
        chip.call("tick")


def test_a_tick_takes_the_parameters_that_are_inputs():
    chip = Chip(with_inputs(Window(), ["low"]), M4F, "single")
    for low, width, status in ((0.5, 0.3, 0), (math.nan, 0.3, VALUE_REFUSED), (0.85, 0.3, VALUE_REFUSED), (0, 0.8, 0)):
        chip.ports["low"][0] = low
        chip.call("tick")
        assert (chip.ports["width"][1], chip.ports["status"][0]) == (pytest.approx(width), status)


def test_the_count_of_instructions_is_that_of_single_steps():
    """Unicorn does not report a conditional instruction that is skipped. The count holds those too."""
    counting, stepping = (Chip(Mathematics(), M4F, "single") for _ in range(2))
    steps = []
    stepping._engine.hook_add(unicorn.UC_HOOK_CODE, lambda *_: steps.append(None))
    stepping._engine.ctl_flush_tb()
    for chip in (counting, stepping):
        chip.ports["u"][0] = 0.3
    count = counting.call("tick")
    stepping.call("tick")
    assert len(steps) <= count <= 1.03 * len(steps)
    assert counting.profile().total() == count


@pytest.mark.parametrize(("name", "processor", "most"), [("chb_mpc", M4F, 12_000), ("star_mpc", "Cortex-M7", 36_000)])
def test_the_emulated_binary_balances_as_the_fmu_does_within_its_instructions(name, processor, most, tmp_path):
    setup, ticks = instructions.twelve_modules(name), 3000
    counts, chunks = zip(
        *closed_loop(setup, name, instructions.chip_for(setup, name, processor, "single"), ticks), strict=True
    )
    with assembled(setup, choose(setup, name), tmp_path) as loop:
        first = loop.present()["plant.soc"][0].copy()
        expected = loop.advance(ticks)["plant.soc"][-1] - first
    assert np.ptp(expected) > 0.3 * expected.mean() > 0, "it charges and balances"
    assert chunks[-1]["plant.soc"][0] - first == pytest.approx(expected, abs=0.01 * expected.max())
    assert max(counts) <= most


@pytest.mark.parametrize("name", ["chb_mpc"])
def test_single_precision_balances_280_ah_in_the_time_of_double(name):
    assert precision.compared(name, 0.001, 20.0).met


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_counts_and_corrects_280_ah_in_single_precision(name, tmp_path):
    """A tick's step is below a float's last place. With a flat curve it only counts, at 1C and 0.1C."""
    curve, c_rate, start = np.linspace(0.0, 1.0, 15), np.array([1.0, -0.1, 0.0]), [0.6, 0.6, 0.5]
    block = ESTIMATORS[name](cells=3, capacity=280.0, soc_start=start, ocv_soc=curve)
    double, single = export(block, name, tmp_path), single_fmu(block, tmp_path)

    def moved(path, slope):
        with socfmu.FmuInstance(path, {"ocv": 1.0 + slope * (curve - 0.5)}) as fmu:
            for time in np.arange(0.05, 60.0, 0.1):
                v_bat = 3.6 * (1.0 + slope * (0.1 + c_rate * time / 3600))
                soc = fmu.step(0.1, i_bat=280 * c_rate, v_bat=v_bat)["soc"]
        return np.array(soc) - start

    assert moved(single, 0.0) == pytest.approx(c_rate / 60, rel=0.02, abs=1e-7)
    corrected = moved(double, 0.2)
    assert corrected[2] > 0.01 and moved(single, 0.2) == pytest.approx(corrected, rel=0.02)
