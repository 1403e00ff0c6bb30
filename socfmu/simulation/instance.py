"""A co-simulation FMU, loaded and initialised through FMPy, with its ports by name."""

import ctypes
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import fmpy
import numpy as np
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from socfmu.fmu_src.errors import ParameterError, unknown_name
from socfmu.simulation import stepper
from socfmu.simulation.options import FmuOptions
from socfmu.simulation.ports import FmuError, Port, ports_of, read_description, runnable_description, unknown_variable

__all__ = ["FmuError", "FmuInstance", "Port", "ports_of", "read_description"]

_TYPES = {"Real": (int, float), "Integer": (int,), "Enumeration": (int,), "Boolean": (bool,), "String": (str,)}
_LOAD_FAILURES = {
    r"(?:undefined symbol: |function '|dlsym\(\w+, )(fmi2\w+)|[Ff]unction (fmi2\w+) is missing": (
        "its library does not export {}. Export it again with every FMI function, and with no prefix."
    ),
    r"(?:undefined symbol: |[Ss]ymbol not found[^_']*'?_)(\w+)": (
        "its library uses {} but does not define it. Build it again with the source or the library that does."
    ),
    r"version `([\w.]+)' not found": "it needs {}, which this system lacks. Build it on this or an older system.",
    r"([^\s/]+): cannot open shared object|Library not loaded: (\S+)": (
        "it needs the library {}. Install that, or link it statically."
    ),
    r"or one of its (dependencies)|Error 126": (
        "a library that it needs is missing. `socfmu check` names it. Install that, or link it statically."
    ),
}
"""By what the loaders of Linux, macOS and Windows say."""


def _load_failure(said: str, folder: str) -> str:
    for pattern, cause in _LOAD_FAILURES.items():
        if found := re.search(pattern, said):
            return cause.format(found[found.lastindex or 0])
    return f"{said.replace(folder + os.sep, '').rstrip('.')}. Export it again for {fmpy.platform}."


class FmuInstance:
    """One running FMU. Use it in a `with` block, or call `close`."""

    def __init__(
        self, path: str | Path, parameters: Mapping[str, Any] | None = None, options: FmuOptions | None = None
    ) -> None:
        options = options or FmuOptions()
        self.path = Path(path)
        self.description = runnable_description(self.path)
        self.inputs = ports_of(self.description, "input", options.ports)
        self.outputs = ports_of(self.description, "output", options.ports)
        self.parameters = ports_of(self.description, "parameter", options.ports)
        self.fixed: set[str] = set()
        """The variables that `options` gave a value."""
        self._ports = {**self.parameters, **self.inputs, **self.outputs}
        self.time = 0.0
        self._message = ctypes.create_string_buffer(2048)
        self.slave: Any = None
        self.may_terminate = False
        """FMI allows that only after initialisation and before an error."""
        self.complaint = ""
        """Why its host has stopped it, if that is so."""
        self._start(parameters or {}, options)

    def _start(self, parameters: Mapping[str, Any], options: FmuOptions) -> None:
        self._folder = tempfile.mkdtemp(prefix="socfmu-")
        try:
            self.slave = self._load()
            with self.explained("cannot start"):
                self.slave.setupExperiment(startTime=0.0)
                self.set(parameters)
                self._fix(options.values)
                self.slave.enterInitializationMode()
                self.slave.exitInitializationMode()
            self.may_terminate = True
            self.parameter_values = {name: self.get(name) for name in self.parameters}
        except BaseException:
            self.close()
            raise

    def _fix(self, values: Mapping[str, Any]) -> None:
        """Set variables by the FMU's own names, in its own units."""
        settable = {each.name: each for each in self.description.modelVariables if each.start is not None}
        arrays = ports_of(self.description, "parameter") | ports_of(self.description, "input") if values else {}
        for label, value in values.items():
            if label not in settable and label not in arrays:
                raise ParameterError(f"{self.path.name}, values: {unknown_variable(label, list(settable))}")
            names = arrays[label].variables if label in arrays else (label,)
            items = value if isinstance(value, list) else [value] * len(names)
            if len(items) != len(names):
                raise ParameterError(f"{self.path.name} takes {len(names)} values for {label}, not {len(items)}.")
            for name, item in zip(names, items, strict=True):
                variable = settable.get(name)
                if variable is None or not isinstance(item, _TYPES[variable.type]):
                    wanted = f"takes a value of type {variable.type}" if variable else "has no start value"
                    raise ParameterError(f"{self.path.name}: {name} {wanted}, so it cannot be set to {item!r}.")
                setter = getattr(self.slave, f"set{variable.type}".replace("Enumeration", "Integer"))
                with self.explained(f"refused {name}"):
                    setter([variable.valueReference], [item])
            self.fixed.update(names)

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
        except Exception as error:  # FMPy raises plain Exceptions
            raise FmuError(f"{self.path} cannot be loaded: {_load_failure(str(error), self._folder)}") from None
        finally:
            os.chdir(home)  # FMPy stays in the FMU's folder when loading fails
        try:
            slave.instantiate(callbacks=self._callbacks)
        except OSError:  # How Windows reports a crash.
            raise
        except Exception:
            mend = "It may lack a licence or a program that it needs."
            raise FmuError(f"{self.path} cannot be loaded: it refuses to start. {self.message or mend}") from None
        return slave

    @property
    def message(self) -> str:
        """What the FMU last logged."""
        return self._message.value.decode(errors="replace").replace("##", "#")

    def failure(self, what: str) -> FmuError:
        """An error that carries what the FMU last logged."""
        self.may_terminate = False
        return FmuError(f"{self.path.name} {what}: {self.complaint or self.message or 'it gave no reason.'}")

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
                raise ParameterError(f"{self.path.name} {sizes}. Build it for this size.")
            try:
                scaled = [(round if port.is_integer else float)(port.scale * number) for number in numbers]
            except (TypeError, ValueError, OverflowError):
                raise ParameterError(f"{self.path.name}: {name} = {value!r} is not a number that it takes.") from None
            with self.explained(f"refused {name}"):
                getattr(self.slave, f"set{port.kind}")(port.references, scaled)

    def get(self, name: str) -> Any:
        """A variable's value: a list for an array."""
        port = self.port(name)
        with self.explained(f"refused {name}"):
            values = getattr(self.slave, f"get{port.kind}")(port.references)
        if port.scale != 1.0:
            values = [value / port.scale for value in values]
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
                if self.may_terminate:
                    self.slave.terminate()
            self.slave.freeInstance()
            self.slave = None
        shutil.rmtree(self._folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
