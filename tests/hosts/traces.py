"""One controller of each family, its trace in Python, and the same trace from trace_host.c."""

import math
import struct
import subprocess
from functools import cache
from importlib import resources
from pathlib import Path

import numpy as np

from socfmu.families.lookup import families
from socfmu.fmu_src.block import Block, Input, Output, Parameter
from socfmu.fmu_src.ports import port_fields, variables
from support.blocks import random_inputs

TICKS = 1200
"""Long enough for a PLL to lock and for a few power distributions."""
HOST_SOURCE = Path(__file__).with_name("trace_host.c")
STEPPER_SOURCE = resources.files("socfmu.simulation").joinpath("stepper.c")


class Mathematics(Block):
    """Calls each function that the subset takes from the C library."""

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)
    u: float = Input("1", "Argument", minimum=-0.9, maximum=0.9)
    y: list[float] = Output("1", "Results", length=6)
    status: int = Output("1", "Rounded")

    def tick(self) -> None:
        u = self.u
        self.y[0] = math.sin(u) + 2 * math.cos(u) + 3 * math.tan(u) + 4 * math.atan(u) + 5 * math.atan2(u, 0.3)
        self.y[1] = math.sinh(u) + 2 * math.cosh(u) + 3 * math.tanh(u) + 4 * math.asin(u) + 5 * math.acos(u)
        self.y[2] = math.exp(u) + 2 * math.expm1(u) + 3 * 2.0**u + 4 * 10.0**u + 5 * (1 + u) ** u
        self.y[3] = math.log(1 + u) + 2 * math.log1p(u) + 3 * math.log2(1 + u) + 4 * math.log10(1 + u)
        self.y[4] = math.hypot(u, 0.5) + 2 * math.sqrt(1 + u) + 3 * math.copysign(0.1, u) + 4 * abs(u)
        self.y[5] = math.fmod(u, 0.3) + 2 * (u % 0.2) + 3 * (u // 0.1)
        self.status = round(100 * u) + math.floor(10 * u) + math.ceil(1000 * u)


SAMPLES = {
    f"{name}_grid": family.with_grid_control(block)
    for family in families()
    for name, block in list(family.controllers.items())[:1]
}
"""The grid forms hold all the code of the plain ones, and a PLL's trigonometry too."""
BLOCKS = SAMPLES | {"mathematics": Mathematics}


def members(block, role):
    return [member for member in port_fields(type(block)) if member.role == role]


@cache
def python_trace(name):
    """Inputs and outputs, one row for each tick, in the order of their value references."""
    block = BLOCKS[name]()
    inputs, outputs = [], []
    for row in random_inputs(name, block, TICKS, seed=6):
        stepped = block.step(**row)
        inputs.append(np.hstack([row[member.name] for member in members(block, "input")]))
        outputs.append(np.hstack([stepped[member.name] for member in members(block, "output")]))
    assert np.ptp(outputs, axis=0).max() > 0.1, "the inputs do not stir it"
    return np.array(inputs, float), np.array(outputs, float)


def assert_alike(found, expected):
    """C libraries round their functions differently in the last place."""
    assert found.shape == expected.shape
    assert np.max(np.abs(found - expected) / (1.0 + np.abs(expected).max(axis=0))) < 1e-9


def play(command, folder, name, library, guid, **options):
    """Run trace_host.c in `folder`. Returns its exit code, the outputs and the FMU's last message."""
    block, (inputs, outputs) = BLOCKS[name](), python_trace(name)
    ports = variables(block)
    by_name = {port.name: port.reference for port in ports}
    reals = [port.reference for port in ports if port.member.role != "parameter" and port.member.kind is float]
    counts = (TICKS, inputs.shape[1], outputs.shape[1] - 1, by_name["status"], by_name["sample_time"], 0)
    head = struct.pack("<128s64sd6I", library.encode(), guid.encode(), block.sample_time, *counts)
    (folder / "job.bin").write_bytes(head + np.array(reals, "<u4").tobytes() + inputs.tobytes())
    # Not a pipe, which Wine's server would hold open.
    with (folder / "console.txt").open("wb") as console:
        code = subprocess.run(command, cwd=folder, stdout=console, stderr=console, **options).returncode
    trace = np.fromfile(folder / "trace.bin").reshape(-1, outputs.shape[1])
    return code, trace, (folder / "message.txt").read_text()
