"""The pythonfmu slave inside a Python FMU. runtime/python_block.c calls it, and keeps the clock and the rules."""

import base64
import json
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pythonfmu import Fmi2Slave
from pythonfmu.enums import Fmi2Status

from socfmu.fmu_src import python_state
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.class_recipe import BUNDLED_PREFIX, make_class
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.parameter_inputs import class_with_inputs
from socfmu.fmu_src.ports import port_fields, port_layout
from socfmu.fmu_src.python_interrupt import Stopped
from socfmu.version import VERSION

Result = TypeVar("Result")


def _explain(error: BaseException) -> str:
    """The exception, with the innermost line of a block's own code."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        module = frame.f_globals.get("__name__", "")
        if module.startswith((BUNDLED_PREFIX, "socfmu.")) and not module.startswith("socfmu.fmu_src"):
            place = f" ({Path(frame.f_code.co_filename).name}, line {line})"
    kind = "" if isinstance(error, SocfmuError | Stopped) else f"{type(error).__name__}: "
    mend = " Install it in the host's Python." if isinstance(error, ModuleNotFoundError) else ""
    return f"{kind}{str(error)[:300]}{place}{mend}".encode(errors="replace").decode()


class BlockSlave(Fmi2Slave):  # type: ignore[misc]  # pythonfmu has no types
    """Every value travels as a Real, all from the first value reference on; the saved state travels as a String."""

    block: Block

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.received: list[float] = []
        # pythonfmu puts the folder on the path for every instance, and leaves it there.
        with suppress(ValueError):
            sys.path.remove(self.resources)

    def enter_initialization_mode(self) -> None:
        self._guarded(self._load, None)

    def exit_initialization_mode(self) -> None:
        self._guarded(self._start, None)

    def set_real(self, references: list[int], values: list[float]) -> None:
        self.received = values

    def do_step(self, time: float, step: float) -> bool:
        self._guarded(self._tick if step else self._retune, None)
        return True

    def get_real(self, references: list[int]) -> list[float]:
        return self._guarded(self._outputs, [0.0] * len(references))

    def get_string(self, references: list[int]) -> list[str]:
        return [self._guarded(lambda: base64.b64encode(python_state.save(self.block, self.parameters)).decode(), "")]

    def set_string(self, references: list[int], values: list[str]) -> None:
        self._guarded(lambda: self._restore(base64.b64decode(values[0])), None)

    def _guarded(self, action: Callable[[], Result], on_failure: Result) -> Result:
        """An exception that reached pythonfmu would be fatal to the instance."""
        try:
            with np.errstate(all="ignore"):  # NumPy's warnings would print in the host.
                return action()
        except BaseException as error:
            self.log(_explain(error), Fmi2Status.error)
            return on_failure

    def _load(self) -> None:
        folder = Path(self.resources)
        manifest = json.loads((folder / "block.json").read_bytes())
        if manifest["version"] != VERSION:
            problem = f"This FMU needs socfmu {manifest['version']}, but the host's Python has {VERSION}."
            raise SocfmuError(f"{problem} Install that version, or build the FMU again.")
        self.block = class_with_inputs(make_class(manifest["class"], folder), manifest["inputs"])(**manifest["sizes"])
        if port_layout(self.block) != manifest["ports"]:
            raise SocfmuError(f"{type(self.block).__name__} has other ports than this FMU. Build the FMU again.")
        self.ports = [(member, self.block.length_of(member)) for member in port_fields(type(self.block))]
        self.outputs = [(member, length) for member, length in self.ports if member.role == "output"]

    def _received(self) -> dict[str, Any]:
        """The inputs, and the parameters if they were sent."""
        named, first = {}, 0
        for member, length in self.ports:
            if first == len(self.received):
                break
            if member.role != "output":
                values = [member.kind(value) for value in self.received[first : first + length]]
                named[member.name] = values[0] if member.length is None else values
            first += length
        return named

    def _start(self) -> None:
        self.parameters = self._received()
        self.block = type(self.block)(**self.block.sizes, **self.parameters)
        self.block.initialize()

    def _tick(self) -> None:
        vars(self.block).update(self._received())
        self.block.tick()

    def _retune(self) -> None:
        fields = self.block.fields
        for name, value in self._received().items():
            if fields[name].tunable or fields[name].role == "input":
                setattr(self.block, name, value)
        self.block.retune()

    def _outputs(self) -> list[float]:
        outputs: list[float] = []
        for member, length in self.outputs:
            try:
                values = self.block.values_of(member)
                if member.kind is int:
                    values = [max(-(2**62), min(2**62, int(value))) for value in values]  # C must hold it.
                outputs += map(float, values)
            except (TypeError, ValueError, OverflowError) as error:
                raise SocfmuError(f"The output {member.name} does not hold what it declares: {error}.") from None
            if len(values) != length:
                raise SocfmuError(f"The output {member.name} has {len(values)} values, but declares {length}.")
        return outputs

    def _restore(self, saved: bytes) -> None:
        self.block, self.parameters = python_state.restore(type(self.block), self.block.sizes, saved)
