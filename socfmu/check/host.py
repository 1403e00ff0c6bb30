"""An FMU loaded through FMPy, with its variables by name and a record of what it said."""

import ctypes
import os
import tempfile
import weakref
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import fmpy
from fmpy import fmi2

OMSIMULATOR_STEP = 1e-3
MAX_PASSES = 100
Values = Mapping[str, Any]

_listening: weakref.WeakValueDictionary[int, "Host"] = weakref.WeakValueDictionary()


class HostError(RuntimeError):
    """The FMU did what the host cannot live with."""


def variables_of(description: Any, *causalities: str) -> list[Any]:
    return [variable for variable in description.modelVariables if variable.causality in causalities]


def default_step(description: Any) -> float:
    with suppress(AttributeError, TypeError, ValueError):
        step = float(description.defaultExperiment.stepSize)
        if 0.0 < step < 1e9:
            return step
    return OMSIMULATOR_STEP


def _hear(environment: int | None, name: bytes, status: int, category: bytes | None, message: bytes | None) -> None:
    """FMPy's proxy formats messages for one logger in the whole process, so this one serves every instance."""
    host = _listening.get(environment or 0)
    if host is None:
        fmi2.printLogMessage(environment, name, status, category, message or b"")
    else:
        host.messages.append((message or b"").decode(errors="replace"))
        # OMSimulator drops a message whose status is OK before it reads the category.
        host.null_category |= category is None and status != fmi2.fmi2OK


_LOGGER = fmi2.fmi2CallbackLoggerTYPE(_hear)


class Host:
    """Loads an FMU file, or an unpacked one. `changes` replace members of the callback struct."""

    def __init__(
        self,
        path: str | Path,
        model_exchange: bool = False,
        *,
        name: str = "instance",
        guid: str | None = None,
        logging: bool = False,
        **changes: Any,
    ) -> None:
        self.description = fmpy.read_model_description(str(path), validate=False)
        self.model_exchange = model_exchange
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        self.messages: list[str] = []
        self.null_category = False
        self.time = 0.0
        self.unsettled = False
        """Whether the last event asked for another pass."""
        self.ended = False
        """Whether it asked to end the simulation, as a model may."""
        self.in_event_mode = False
        self.callbacks = self._callbacks(changes)
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        interface = self.description.modelExchange if model_exchange else self.description.coSimulation
        home = os.getcwd()
        try:
            self.fmi = (fmi2.FMU2Model if model_exchange else fmi2.FMU2Slave)(
                guid=guid or self.description.guid,
                unzipDirectory=os.path.abspath(path) if Path(path).is_dir() else fmpy.extract(path, self._folder.name),
                modelIdentifier=interface.modelIdentifier,
                instanceName=name,
            )
            self.fmi.instantiate(callbacks=self.callbacks, loggingOn=logging)
        except OSError:  # How Windows reports a crash.
            raise
        except Exception as error:  # FMPy raises plain Exceptions
            self._folder.cleanup()
            raise HostError(" ".join(self.messages) or str(error)) from None
        finally:
            os.chdir(home)  # FMPy stays in the FMU's folder when loading fails

    def _callbacks(self, changes: Values) -> Any:
        default = fmi2.defaultCallbacks
        callbacks = fmi2.fmi2CallbackFunctions(_LOGGER, default.allocateMemory, default.freeMemory)
        callbacks.componentEnvironment = ctypes.addressof(callbacks)
        _listening[ctypes.addressof(callbacks)] = self
        if hasattr(fmi2, "addLoggerProxy"):
            fmi2.addLoggerProxy(ctypes.byref(callbacks))
        for member, value in changes.items():
            setattr(callbacks, member, value or type(getattr(callbacks, member))())
        return callbacks

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.fmi.freeInstance()
        self._folder.cleanup()

    def _access(self, verb: str, name: str, *values: Any) -> Any:
        variable = self.variables[name]
        kind = "Integer" if variable.type == "Enumeration" else variable.type
        return getattr(self.fmi, verb + kind)([variable.valueReference], *values)

    def __getitem__(self, name: str) -> Any:
        return self._access("get", name)[0]

    def set(self, values: Values) -> None:
        for name, value in values.items():
            self._access("set", name, [value])

    def outputs(self) -> dict[str, Any]:
        return {variable.name: self[variable.name] for variable in variables_of(self.description, "output")}

    def initialize(self, start_time: float = 0.0, values: Values | None = None, **parameters: Any) -> Self:
        self.time = start_time
        self.fmi.setupExperiment(startTime=start_time)
        self.set({**(values or {}), **parameters})
        self.fmi.enterInitializationMode()
        self.fmi.exitInitializationMode()
        self.in_event_mode, self.ended = True, False
        return self

    def step(self, length: float = 1e-4, **inputs: Any) -> dict[str, Any]:
        self.set(inputs)
        self.fmi.doStep(self.time, length)
        self.time += length
        return self.outputs()

    def event(self, time: float, inputs: Values | None = None, passes: int = MAX_PASSES) -> float | None:
        """An event with these inputs, until it settles. Returns the time of the next event, if there is one."""
        self.fmi.setTime(time)
        if not self.in_event_mode:
            self.fmi.enterEventMode()
        self.set(inputs or {})
        for _ in range(passes):
            self.unsettled, self.ended, *_, defined, next_time = self.fmi.newDiscreteStates()
            if self.ended:
                return None
            if not self.unsettled:
                break
        self.fmi.enterContinuousTimeMode()
        self.in_event_mode = False
        return float(next_time) if defined else None

    def serialized(self) -> bytes:
        state = self.fmi.getFMUstate()
        try:
            return bytes(self.fmi.serializeFMUstate(state))
        finally:
            self.fmi.freeFMUstate(state)

    def restore(self, serialized: bytes) -> None:
        state = self.fmi.deSerializeFMUstate(serialized)
        try:
            self.fmi.setFMUstate(state)
        finally:
            self.fmi.freeFMUstate(state)
