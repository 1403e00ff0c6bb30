"""An FMU loaded through FMPy, and the call sequences of the hosts that cannot be run here.

The sequences know nothing of a particular block: they take inputs by name and return all outputs.
"""

import ctypes
import tempfile
from contextlib import contextmanager

import fmpy
import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

# The FMUs pass each message as the one argument of a format.
_Logger = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int, *[ctypes.c_char_p] * 3)


class Host:
    def __init__(self, path, model_exchange=False):
        self.description = fmpy.read_model_description(str(path), validate=False)
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        self.messages = []
        self.time = 0.0
        self._logger = _Logger(lambda *arguments: self.messages.append(arguments[-1].decode(errors="replace")))
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = ctypes.cast(self._logger, fmi2.fmi2CallbackLoggerTYPE)
        self._folder = tempfile.TemporaryDirectory()
        self.fmi = (fmi2.FMU2Model if model_exchange else fmi2.FMU2Slave)(
            guid=self.description.guid,
            unzipDirectory=fmpy.extract(str(path), self._folder.name),
            modelIdentifier=self.description.coSimulation.modelIdentifier,
            instanceName="instance",
        )
        try:
            self.fmi.instantiate(callbacks=callbacks)
        except Exception:
            self._folder.cleanup()
            raise RuntimeError(" ".join(self.messages)) from None

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.fmi.freeInstance()
        self._folder.cleanup()

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmi, f"get{variable.type}")([variable.valueReference])[0]

    def set(self, values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self.fmi, f"set{variable.type}")([variable.valueReference], [value])

    def outputs(self):
        return {name: self[name] for name, variable in self.variables.items() if variable.causality == "output"}

    def initialize(self, start_time=0.0, **parameters):
        self.time = start_time
        self.fmi.setupExperiment(startTime=start_time)
        self.set(parameters)
        self.fmi.enterInitializationMode()
        self.fmi.exitInitializationMode()
        return self

    def step(self, length=1e-4, **inputs):
        self.set(inputs)
        self.fmi.doStep(self.time, length)
        self.time += length
        return self.outputs()

    def event(self, time):
        """One pass through event mode. Returns the time of the next event."""
        self.fmi.setTime(time)
        self.fmi.enterEventMode()
        more_needed, terminate, *_, next_time = self.fmi.newDiscreteStates()
        assert not more_needed and not terminate
        self.fmi.enterContinuousTimeMode()
        return next_time

    def serialized(self):
        state = self.fmi.getFMUstate()
        try:
            return self.fmi.serializeFMUstate(state)
        finally:
            self.fmi.freeFMUstate(state)

    def restore(self, serialized):
        state = self.fmi.deSerializeFMUstate(serialized)
        try:
            self.fmi.setFMUstate(state)
        finally:
            self.fmi.freeFMUstate(state)

    @contextmanager
    def refusal(self, *words):
        """Expects fmi2Error, with one message that holds these words."""
        self.messages.clear()
        with pytest.raises(FMICallException) as raised:
            yield
        assert raised.value.status == fmi2.fmi2Error
        (message,) = self.messages
        assert all(word in message for word in words), message


def openmodelica(host, parameters, rows):
    """importFMU: parameters after initialisation, trial times, and one slightly late pass for each event."""
    host.initialize()
    host.set(parameters)
    sample_time, due, trace = host["sample_time"], 0.0, []
    for row in rows:
        late = due + 1e-10
        for trial in (due + 7.5 * sample_time, due - 0.5 * sample_time, due + 0.01 * sample_time):
            host.fmi.setTime(trial)
            host.set({name: value + 1 for name, value in row.items()})
            host.fmi.completedIntegratorStep()
            host.outputs()
        host.set(row)
        due = host.event(late)
        assert due > late, "OpenModelica would stop sampling"
        trace.append(host.outputs())
    return trace


def omsimulator(host, parameters, rows, step):
    """Mixes gets and sets between steps, and reads each input back."""
    host.initialize(**parameters)
    trace = []
    for row in rows:
        trace.append(host.outputs())
        for name, value in row.items():
            host.set({name: value})
            assert host[name] == value
            assert host.outputs() == trace[-1], "an input reached an output within the step"
        host.step(step)
    return trace


def simulink(host, parameters, rows, step):
    """Steps, gets the outputs, then sets the inputs."""
    host.initialize(**parameters)
    trace = []
    for index, row in enumerate(rows):
        if index:
            host.fmi.doStep((index - 1) * step, index * step - (index - 1) * step)
        trace.append(host.outputs())
        host.set(row)
    return trace
