"""Runs a user's block for some ticks in Python and in C, and refuses it if the two differ."""

import ctypes
import logging
import math
import random
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from socfmu.fmu_src.block import Block, Field
from socfmu.fmu_src.c_source import c_source
from socfmu.fmu_src.class_recipe import is_users
from socfmu.fmu_src.compiler import shared_library
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.parameter_inputs import parameter_values
from socfmu.fmu_src.platforms import host_platform
from socfmu.fmu_src.ports import MAX_INTEGER, port_fields, variables
from socfmu.fmu_src.stamp import BLANK

TICKS = 400
_SECONDS = 0.5
"""Of processor time, after which a slow block gets no more ticks."""
_SLOWEST_TICK = 0.05
"""Seconds in C. Python would take minutes."""
_BLANK_GUID = BLANK.split('"')[1].encode()
_TOLERANCE = 1e-7
_AT_REST = ("bypass", "disable", "scope")
_STEADY = ("soc", "v_dc", "v_bat", "v_link")

Inputs = dict[str, list[float]]
Row = list[float]


def _setting(block: Block, name: str, otherwise: float) -> float:
    value = vars(block).get(name)
    return value if isinstance(value, float) and value > 0 else otherwise


def _signal(block: Block, port: Field, angle: float, k: int, noise: float) -> float:
    """Of a size that a converter could have, so that the strategy runs and not only its guards."""
    peak = math.sqrt(2) * _setting(block, "v_rms", 230.0)
    size = {"V": peak, "A": 20.0, "W": 5e3, "var": 1e3}.get(port.unit, 1.0 if port.kind is float else 3.0)
    if port.name in _AT_REST:
        return 0.0
    if port.maximum - port.minimum <= 10 * size and port.minimum >= 0:
        value = port.minimum + (port.maximum - port.minimum) * (0.5 + 0.05 * math.sin(2.4 * k + 1) + 1e-4 * noise)
    elif port.name in _STEADY or port.minimum >= 0:
        value = (0.5 if port.name == "soc" else size) * (1 + 0.05 * math.sin(2.4 * k) + 1e-3 * noise)
    else:
        value = size * (math.sin(angle - math.tau * k / 3 + (0.0 if port.unit == "V" else 0.4)) + 0.02 * noise)
    value = min(max(value, port.minimum), port.maximum)
    return value if port.kind is float else round(value)


def _inputs(block: Block, nudge: int = 0) -> Iterator[Inputs]:
    """The same at each call. A `nudge` changes their last digits."""
    noise, digits = random.Random(0), random.Random(nudge)
    ports = [port for port in block.declared("input") if not port.tunable]
    turn = min(math.tau * _setting(block, "f_grid", 50.0) * vars(block)["sample_time"], 0.7)
    for tick in range(TICKS):
        yield {
            port.name: [
                _signal(block, port, turn * tick, k, noise.gauss())
                * (1 + 1e-12 * digits.gauss() if nudge and port.kind is float else 1)
                for k in range(block.length_of(port))
            ]
            for port in ports
        }


def _outputs(block: Block) -> list[Field]:
    return [member for member in port_fields(type(block)) if member.role == "output"]


def _in_python(model: Block, nudge: int = 0) -> Iterator[Row]:
    """The outputs after the start, and after each tick."""
    block = type(model)(**model.sizes, **parameter_values(model))
    outputs = _outputs(block)

    def row() -> Row:
        pairs = [(port.kind, value) for port in outputs for value in block.values_of(port)]
        return [
            float(value if kind is float else max(-MAX_INTEGER - 1, min(MAX_INTEGER, value))) for kind, value in pairs
        ]

    block.initialize()
    yield row()
    for inputs in _inputs(model, nudge):
        vars(block).update({name: each if block.fields[name].length else each[0] for name, each in inputs.items()})
        block.tick()
        yield row()


def _in_c(block: Block, identifier: str) -> Iterator[Row]:
    """The same from the FMU's own library, which so is compiled only once. It ends at a fault."""
    stamp = c_source(block, identifier).stamp
    assert stamp is not None
    fmi = ctypes.CDLL(str(shared_library(identifier, stamp.blank_code, host_platform())))
    fmi.fmi2Instantiate.restype = ctypes.c_void_p
    callbacks = (ctypes.c_void_p * 5)()
    fmu = ctypes.c_void_p(fmi.fmi2Instantiate(b"trial", 1, _BLANK_GUID, None, callbacks, 0, 0))
    assert fmu.value, "the library refuses its own GUID"
    step, real, size_t = vars(block)["sample_time"], ctypes.c_double, ctypes.c_size_t
    first = {port.member.name: port.reference for port in reversed(variables(block))}

    def transfer(verb: str, member: Field, values: Sequence[float]) -> Row:
        kind, item = ("Real", real) if member.kind is float else ("Integer", ctypes.c_int)
        references = range(first[member.name], first[member.name] + len(values))
        items: Any = (item * len(values))()
        items[:] = values
        getattr(fmi, f"fmi2{verb}{kind}")(fmu, (ctypes.c_uint * len(values))(*references), size_t(len(values)), items)
        return list(items)

    try:
        for member in block.all_parameters():
            transfer("Set", member, block.values_of(member))
        fmi.fmi2SetupExperiment(fmu, 0, real(0), real(0), 0, real(0))
        status = fmi.fmi2EnterInitializationMode(fmu) or fmi.fmi2ExitInitializationMode(fmu)
        for tick, inputs in enumerate(_inputs(block)):
            if status > 1:
                return
            yield [value for port in _outputs(block) for value in transfer("Get", port, [0] * block.length_of(port))]
            for name, values in inputs.items():
                transfer("Set", block.fields[name], values)
            began = time.process_time()
            status = fmi.fmi2DoStep(fmu, real(tick * step), real(step), 1)
            if time.process_time() - began > _SLOWEST_TICK and status <= 1:
                logging.getLogger("socfmu").warning("%s is too slow to compare its C with its Python.", identifier)
                return
    finally:
        fmi.fmi2FreeInstance(fmu)


def _first_difference(ours: Row, theirs: Row, sizes: Row) -> int | None:
    for k, (a, b, size) in enumerate(zip(ours, theirs, sizes, strict=True)):
        if not (a == b or abs(a - b) <= _TOLERANCE * size < math.inf or (a != a and b != b)):
            return k
    return None


def _hangs_on_rounding(block: Block, rows: list[Row], sizes: Row) -> bool:
    """Whether Python itself gives other outputs when its inputs change in their last digits."""
    return any(
        _first_difference(row, again, sizes) is not None
        for nudge in range(1, 5)
        for row, again in zip(rows, islice(_in_python(block, nudge), len(rows)), strict=True)
    )


def explained(error: Exception) -> str:
    """An exception of a block, with the innermost line of the user's own code."""
    places = [
        f" ({frame.f_code.co_filename}:{line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith(("socfmu.", "numpy"))
    ]
    return f"{type(error).__name__}: {str(error).rstrip('.')}{''.join(places[-1:])}"


def check_agreement(block: Block, identifier: str) -> None:
    """A fault of the C ends the trial: the FMU reports that by itself."""
    if not is_users(type(block)):
        return
    labels = [port.name for port in variables(block) if port.member.role == "output"]
    rows: list[Row] = []
    python, sizes, spent = _in_python(block), [1e-2] * len(labels), 0.0
    with warnings.catch_warnings(action="ignore"):
        for tick, built in enumerate(_in_c(block, identifier)):
            when, began = f"at tick {tick} of a trial" if tick else "at the start", time.process_time()
            try:
                rows.append(next(python))
            except Exception as error:
                problem = f"{type(block).__name__} fails in Python {when}, but its C would not: {explained(error)}."
                raise SocfmuError(f"{problem} Mend the Python.") from None
            sizes = [
                max(size, abs(value)) if math.isfinite(value) else size
                for size, value in zip(sizes, rows[-1], strict=True)
            ]
            k = _first_difference(rows[-1], built, sizes)
            if k is not None and not _hangs_on_rounding(block, rows, sizes):
                raise SocfmuError(
                    f"{type(block).__name__} differs between Python and C {when}: {labels[k]} is {rows[-1][k]:.10g} "
                    f"in Python and {built[k]:.10g} in C. See the differences in docs/subset.md; for one, give "
                    'np.argsort kind="stable". To keep the code as it is, build a Python FMU with --backend python.'
                )
            spent += time.process_time() - began
            if k is not None or spent > _SECONDS:
                return
