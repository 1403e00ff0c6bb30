"""A co-simulation FMU, loaded and initialised through FMPy, with its ports by name."""

import ctypes
import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import fmpy
import numpy as np
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from socfmu.fmu_src.errors import ParameterError, SocfmuError, unknown_name
from socfmu.simulation import stepper


class FmuError(SocfmuError):
    """An FMU cannot be loaded, or refused a call."""


@dataclass(frozen=True)
class Port:
    """A scalar variable, or the variables `name[1]` to `name[n]` taken together."""

    name: str
    references: tuple[int, ...]
    is_array: bool
    is_integer: bool
    unit: str
    start: tuple[float, ...]

    @property
    def size(self) -> int:
        return len(self.references)


def read_description(path: Path) -> Any:
    """FMPy's model description of an FMI 2.0 FMU."""
    if not path.is_file():
        raise FmuError(f"There is no file {path}. Check the path.")
    if not zipfile.is_zipfile(path):
        raise FmuError(f"{path} is not an FMU, or is damaged: it is no zip archive. Export or copy it again.")
    try:
        description = fmpy.read_model_description(str(path), validate=False)
    except Exception as error:  # FMPy raises plain Exceptions
        raise FmuError(f"{path} has no readable modelDescription.xml ({error}). Export it again.") from None
    if not description.fmiVersion.startswith("2."):
        raise FmuError(f"{path} is an FMI {description.fmiVersion} FMU. Export it as FMI 2.0.")
    return description


def ports_of(description: Any, causality: str) -> dict[str, Port]:
    groups: dict[str, dict[int, Any]] = {}
    for variable in description.modelVariables:
        if variable.causality == causality and variable.type in ("Real", "Integer"):
            found = re.fullmatch(r"(.+)\[(\d+)\]", variable.name)
            name, index = (found[1], int(found[2])) if found else (variable.name, -1)
            groups.setdefault(name, {})[index] = variable
    ports = {}
    for name, by_index in groups.items():
        items = [by_index[index] for index in sorted(by_index)]
        references = tuple(item.valueReference for item in items)
        start = tuple(float(item.start or 0) for item in items)
        ports[name] = Port(name, references, -1 not in by_index, items[0].type == "Integer", items[0].unit or "", start)
    return ports


class FmuInstance:
    """One running FMU. Use it in a `with` block, or call `close`."""

    def __init__(self, path: str | Path, parameters: Mapping[str, Any] | None = None) -> None:
        self.path = Path(path)
        self.description = read_description(self.path)
        if self.description.coSimulation is None:
            raise FmuError(f"{self.path} offers only model exchange. Export it for co-simulation.")
        self.inputs = ports_of(self.description, "input")
        self.outputs = ports_of(self.description, "output")
        self.parameters = ports_of(self.description, "parameter")
        self._ports = {**self.parameters, **self.inputs, **self.outputs}
        self.time = 0.0
        self._message = ctypes.create_string_buffer(2048)
        self.slave: Any = None
        self._folder = tempfile.mkdtemp(prefix="socfmu-")
        try:
            self.slave = self._load()
            with self.explained("cannot start"):
                self.slave.setupExperiment(startTime=0.0)
                self.set(parameters or {})
                self.slave.enterInitializationMode()
                self.slave.exitInitializationMode()
            self.parameter_values = {name: self.get(name) for name in self.parameters}
        except BaseException:
            self.close()
            raise

    def _load(self) -> Any:
        self._callbacks = fmi2.fmi2CallbackFunctions()
        self._log = stepper.Log(len(self._message), ctypes.cast(self._message, ctypes.c_char_p))
        self._callbacks.logger = ctypes.cast(stepper.library().keep_message, fmi2.fmi2CallbackLoggerTYPE)
        self._callbacks.componentEnvironment = ctypes.addressof(self._log)
        self._callbacks.allocateMemory = fmi2.defaultCallbacks.allocateMemory
        self._callbacks.freeMemory = fmi2.defaultCallbacks.freeMemory
        home = os.getcwd()
        try:
            fmpy.extract(str(self.path), self._folder)
            slave = fmi2.FMU2Slave(
                guid=self.description.guid,
                unzipDirectory=self._folder,
                modelIdentifier=self.description.coSimulation.modelIdentifier,
                instanceName=self.path.stem,
            )
            slave.instantiate(callbacks=self._callbacks)
        except Exception as error:  # FMPy raises plain Exceptions
            cause = f"{error} {self.message}".strip()
            raise FmuError(f"{self.path} cannot be loaded: {cause} Export it for {fmpy.platform}.") from None
        finally:
            os.chdir(home)  # FMPy stays in the FMU's folder when loading fails
        return slave

    @property
    def message(self) -> str:
        """What the FMU last logged."""
        return self._message.value.decode(errors="replace").replace("##", "#")

    def failure(self, what: str) -> FmuError:
        """An error that carries what the FMU last logged."""
        return FmuError(f"{self.path.name} {what}: {self.message or 'it gave no reason.'}")

    @contextmanager
    def explained(self, what: str) -> Iterator[None]:
        try:
            yield
        except FMICallException:
            raise self.failure(what) from None

    def port(self, name: str) -> Port:
        if name not in self._ports:
            raise ParameterError(unknown_name(f"variable of {self.path.name}", name, self._ports))
        return self._ports[name]

    def _item(self, label: str) -> Port:
        port = self.port(label.partition("[")[0])
        for number, reference in enumerate(port.references, 1):
            if label == f"{port.name}[{number}]":
                return replace(port, references=(reference,))
        raise ParameterError(f"{self.path.name} has no {label}, only {port.size} values of {port.name}.")

    def set(self, values: Mapping[str, Any]) -> None:
        """Set inputs or parameters. One number fills an array; "capacity[2]" counts from 1."""
        for name, value in values.items():
            port = self._item(name) if name.endswith("]") else self.port(name)
            numbers = [value] * port.size if np.ndim(value) == 0 else value
            if len(numbers) != port.size:
                sizes = f"takes {port.size} values for {name}, not {len(numbers)}"
                raise ParameterError(f"{self.path.name} {sizes}. Build it for this number of modules.")
            with self.explained(f"refused {name}"):
                if port.is_integer:
                    self.slave.setInteger(port.references, [round(number) for number in numbers])
                else:
                    self.slave.setReal(port.references, numbers)

    def get(self, name: str) -> Any:
        """A variable's value: a list for an array."""
        port = self.port(name)
        with self.explained(f"refused {name}"):
            values = (self.slave.getInteger if port.is_integer else self.slave.getReal)(port.references)
        return values if port.is_array else values[0]

    def step(self, length: float, **inputs: Any) -> dict[str, Any]:
        """Set these inputs, advance by `length` seconds and return the outputs."""
        self.set(inputs)
        with self.explained(f"failed at {self.time:.6g} s"):
            self.slave.doStep(self.time, length)
        self.time += length
        return {name: self.get(name) for name in self.outputs}

    def close(self) -> None:
        if self.slave is not None:
            with suppress(FMICallException):
                self.slave.terminate()
            self.slave.freeInstance()
            self.slave = None
        shutil.rmtree(self._folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
