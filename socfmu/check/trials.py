"""The trials that call an FMU's binary. Each may crash or hang, so `socfmu check` runs them in a child process."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from socfmu.check import replays
from socfmu.check.archive import interfaces
from socfmu.check.findings import DESKTOP, EVERY, Finding, Severity, some
from socfmu.check.host import MAX_PASSES, OMSIMULATOR_STEP, Host, HostError, Values, default_step, variables_of
from socfmu.check.replays import Trace, run_on, same

STEPS = 12
MAX_PARAMETERS = 8
_STATUSES = ("fmi2OK", "fmi2Warning", "fmi2Discard", "fmi2Error", "fmi2Fatal", "fmi2Pending")


def _varied(variable: Any, amount: float) -> float:
    """The start value, moved a little, and within the variable's range."""
    start = float(variable.start or 0.0)
    low, high = (
        float(getattr(variable, bound) or getattr(variable.declaredType, bound, None) or default)
        for bound, default in (("min", -math.inf), ("max", math.inf))
    )
    return max(low, start + amount if start + amount <= high else start - amount)


class Subject:
    """An unpacked FMU, and the gentle inputs that every trial gives it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.description = fmpy.read_model_description(str(folder), validate=False)
        self.step = default_step(self.description)
        self._instances: list[Host] = []  # An instance that was never freed may still use its callbacks.
        reals = [each for each in variables_of(self.description, "input") if each.type == "Real"]
        self.rows: list[Values] = [{each.name: _varied(each, 0.01 * (k + 1)) for each in reals} for k in range(STEPS)]

    def instance(self, model_exchange: bool = False, **options: Any) -> Host:
        """Of model exchange if that is asked for or all there is. For trials after which it may be unfit to free."""
        self._instances.append(Host(self.folder, model_exchange or self.description.coSimulation is None, **options))
        return self._instances[-1]

    @contextmanager
    def host(self, model_exchange: bool = False, **options: Any) -> Iterator[Host]:
        """An instance that is freed at the end. A refused call becomes a HostError."""
        host = self.instance(model_exchange, **options)
        try:
            yield host
        except FMICallException as error:
            # It is not freed: after fmi2Fatal that is forbidden, and a crash there would hide this cause.
            said = f' and says "{host.messages[-1][:300]}"' if host.messages else ""
            status = _STATUSES[error.status] if error.status < len(_STATUSES) else error.status
            raise HostError(f"{error.function} returns {status}{said}.") from None
        host.__exit__()

    def run(self, host: Host) -> Trace:
        return run_on(host.initialize(), self.rows, self.step)

    def trace(self, **options: Any) -> Trace:
        with self.host(**options) as host:
            return self.run(host)

    def require_same(self, expected: Trace, found: Trace, when: str) -> None:
        if len(found) != len(expected):
            raise HostError(f"It ends the simulation at another time {when}.")
        pairs = zip(expected, found, strict=True)
        names = sorted({name for one, other in pairs for name in one if not same(one[name], other[name])})
        if names:
            raise HostError(f"{some(names)} differ{'s' * (len(names) == 1)} {when}.")


@dataclass(frozen=True)
class Trial:
    name: str
    severity: Severity
    hosts: tuple[str, ...]
    title: str
    mend: str
    needs: Callable[[Any], object]
    run: Callable[[Subject], None]

    def finding(self, what: str) -> Finding:
        return Finding(self.name, self.severity, self.hosts, f"{self.title}: {what}", self.mend)


TRIALS: dict[str, Trial] = {}
"""In the order in which they run. If the first fails, the others would only repeat it."""


def trial(
    severity: Severity, hosts: tuple[str, ...], title: str, mend: str, needs: Callable[[Any], object] = interfaces
) -> Callable[[Callable[[Subject], None]], None]:
    def register(function: Callable[[Subject], None]) -> None:
        name = function.__name__.strip("_").replace("_", "-")
        TRIALS[name] = Trial(name, severity, hosts, title, mend, needs, function)

    return register


def _co_simulation(description: Any) -> object:
    return description.coSimulation


def _model_exchange(description: Any) -> object:
    return description.modelExchange


def _saves_state(description: Any) -> object:
    return description.coSimulation and description.coSimulation.canGetAndSetFMUstate


def _serializes(description: Any) -> object:
    return _saves_state(description) and description.coSimulation.canSerializeFMUstate


@trial("fails", EVERY, "A plain run with the default parameters", "Mend the model or its defaults; export it again.")
def _plain_run(subject: Subject) -> None:
    with subject.host() as host:
        subject.run(host)
        host.fmi.terminate()


@trial("warning", EVERY, "Comparing defaults", "Make the binary's defaults equal the model description's.")
def _defaults(subject: Subject) -> None:
    with subject.host() as host:
        host.initialize()  # Before that, the standard lets a host read only the outputs.
        listed = variables_of(subject.description, "parameter", "input")
        numbers = [each for each in listed if each.type in ("Real", "Integer") and each.start is not None]
        if names := [
            each.name for each in numbers if not math.isclose(host[each.name], float(each.start), rel_tol=1e-6)
        ]:
            raise HostError(f"{some(names)}: the binary starts from another value than the one that hosts show.")


@trial(
    "fails",
    ("simulink",),
    "In Simulink's order of calls",
    "Give every output a finite value at initialisation, and accept steps and times that are off by rounding.",
    _co_simulation,
)
def _simulink(subject: Subject) -> None:
    with subject.host() as host:
        first, *_ = replays.simulink(host, {}, subject.rows, subject.step)
    if names := [name for name, value in first.items() if isinstance(value, float) and not math.isfinite(value)]:
        raise HostError(f"{some(names)}: the first output is not finite, and it reaches the model before any step.")


@trial(
    "warning",
    ("simulink",),
    "In a Fast Restart",
    "Put all that changes during a run into the saved state, or turn Fast Restart off.",
    _saves_state,
)
def _fast_restart(subject: Subject) -> None:
    with subject.host() as host:
        state = host.initialize().fmi.getFMUstate()
        serialized = host.serialized() if _serializes(subject.description) else None
        expected = run_on(host, subject.rows, subject.step)
        host.fmi.setFMUstate(state)
        host.fmi.freeFMUstate(state)
        host.time = 0.0
        subject.require_same(expected, run_on(host, subject.rows, subject.step), "after the state is set back")
        if serialized is not None:
            host.restore(serialized)
            host.time = 0.0
            subject.require_same(expected, run_on(host, subject.rows, subject.step), "after it is deserialised")


@trial("warning", DESKTOP, "In a second run", "Make fmi2Reset restore everything, the clock included.")
def _reset(subject: Subject) -> None:
    with subject.host() as host:
        expected = subject.run(host)
        host.fmi.reset()
        subject.require_same(expected, subject.run(host), "after fmi2Reset")


@trial(
    "warning",
    EVERY,
    "With two instances",
    "Keep all state in the instance, and seed any random numbers there.",
    lambda description: not interfaces(description)[0].canBeInstantiatedOnlyOncePerProcess,
)
def _two_instances(subject: Subject) -> None:
    expected = subject.trace()
    with subject.host() as one, subject.host(name="other") as other:
        one.initialize()
        other.initialize()
        found = []
        for row, other_row in zip(subject.rows, reversed(subject.rows), strict=True):
            run_on(other, [other_row], subject.step)
            found += run_on(one, [row], subject.step)
    subject.require_same(expected, found, "from a run alone")


@trial(
    "fails",
    ("omsimulator",),
    "In OMSimulator's order of calls",
    "Return fmi2OK and report trouble through an output, name a category in each message, and list true dependencies.",
    _co_simulation,
)
def _omsimulator(subject: Subject) -> None:
    with subject.host(logging=True) as host:
        calls: list[str] = []
        host.fmi.fmiCallLogger = calls.append
        replays.omsimulator(host, {}, subject.rows, subject.step)
        host.fmi.fmiCallLogger = None
    if warned := next((call for call in calls if call.endswith("-> WARNING")), None):
        raise HostError(f"{warned.partition('(')[0]} returns fmi2Warning, which OMSimulator takes for a failure.")
    if host.null_category:
        raise HostError("It logs with a null category, which crashes OMSimulator.")


@trial(
    "warning",
    ("omsimulator", "fmpy"),
    "With a longer step than it asks for, as these hosts take by default",
    "Set the host's step to the FMU's. OMSimulator reports a run that fmi2Discard cuts short as a success.",
    lambda description: description.coSimulation and default_step(description) < OMSIMULATOR_STEP,
)
def _long_step(subject: Subject) -> None:
    with subject.host() as host:
        run_on(host.initialize(), subject.rows[:2], min(OMSIMULATOR_STEP, 1000 * subject.step))


@trial(
    "fails",
    ("openmodelica",),
    "In OpenModelica's order of calls",
    "Accept times that go backwards, and change state only in a due event.",
    _model_exchange,
)
def _openmodelica(subject: Subject) -> None:
    traces = []
    for trials in (False, True):
        with subject.host(True) as host:
            traces.append(replays.openmodelica(host, {}, subject.rows, subject.step, trials))
    subject.require_same(traces[0], traces[1], "once the solver has probed other times")


@trial(
    "warning",
    ("openmodelica",),
    "With one pass for each event, as OpenModelica gives",
    "Settle each event within the first call of fmi2NewDiscreteStates.",
    _model_exchange,
)
def _one_pass(subject: Subject) -> None:
    traces = []
    for passes in (MAX_PASSES, 1):
        with subject.host(True) as host, suppress(HostError):  # The trial before this one reports that.
            traces.append(replays.sample_events(host.initialize(), subject.rows, subject.step, False, passes))
    if len(traces) == 2:
        subject.require_same(traces[0], traces[1], "from a run with every pass that it asks for")


@trial(
    "warning",
    ("openmodelica",),
    "With parameters set after initialisation, as OpenModelica does up to 1.27",
    "In the Modelica that importFMU writes, move the calls of fmi2SetRealParameter and its like before "
    "fmi2ExitInitialization. Or let the FMU take parameters until its first event.",
    _model_exchange,
)
def _late_parameters(subject: Subject) -> None:
    reals = [each for each in variables_of(subject.description, "parameter") if each.type == "Real"]
    for each in reals[:: 1 + len(reals) // MAX_PARAMETERS]:
        changed = {each.name: _varied(each, 0.01 * (abs(float(each.start or 0.0)) or 1.0))}
        try:
            with subject.host(True) as host:
                expected = replays.sample_events(host.initialize(0.0, changed), subject.rows, subject.step, False)
        except HostError:
            continue  # The FMU does not allow this value at any time.
        with subject.host(True) as host:
            found = replays.openmodelica(host, changed, subject.rows, subject.step, False)
        subject.require_same(expected, found, f"from a run with {each.name} set in time")


@trial("warning", DESKTOP, "With a wrong GUID", "Compare the GUID in fmi2Instantiate, and return null if it differs.")
def _guid(subject: Subject) -> None:
    try:
        subject.instance(guid="{00000000-0000-0000-0000-000000000000}")
    except HostError:
        return
    raise HostError("It starts all the same, so a stale model description goes unnoticed.")


def _refuses_unknown_reference(host: Host) -> bool:
    taken = {variable.valueReference for variable in host.variables.values()}
    try:
        host.fmi.getReal([next(each for each in range(2**30, 2**31) if each not in taken)])
    except FMICallException:
        return True
    return False


@trial(
    "warning",
    DESKTOP,
    "With an unknown value reference",
    "Check each reference, and return fmi2Error.",
    lambda description: any(each.type == "Real" for each in description.modelVariables),
)
def _unknown_reference(subject: Subject) -> None:
    if not _refuses_unknown_reference(subject.instance().initialize()):
        raise HostError("It answers as if the variable existed.")


@trial(
    "warning",
    DESKTOP,
    "With a serialised state that is cut short",
    "Check the size and origin of a serialised state, and return fmi2Error.",
    _serializes,
)
def _short_state(subject: Subject) -> None:
    host = subject.instance().initialize()
    whole = host.serialized()
    with suppress(FMICallException):
        host.restore(whole[: len(whole) // 2])
        raise HostError("It takes the state as whole.")


def _logged(subject: Subject) -> tuple[list[bytes], list[bytes]]:
    """The formats that its logger gets, and those that another gets which replaces it after fmi2Instantiate."""
    formats: list[bytes] = []
    stale: list[bytes] = []
    logger = fmi2.fmi2CallbackLoggerTYPE(lambda *arguments: formats.append(arguments[-1] or b""))
    other = fmi2.fmi2CallbackLoggerTYPE(lambda *arguments: stale.append(arguments[-1] or b""))
    host = subject.instance(name="at100%d", logging=True, logger=logger)
    host.callbacks.logger = other
    subject.run(host)
    with suppress(FMICallException):
        host.fmi.enterInitializationMode()  # Out of turn, to make it complain.
    return formats, stale


@trial("warning", DESKTOP, "When it logs", 'Pass text to the logger as an argument of "%s".')
def _logging(subject: Subject) -> None:
    if any(b"at100%d" in text for texts in _logged(subject) for text in texts):
        raise HostError("It passes the instance's name as the format, so a % in a name can crash the host.")


# The standard forbids a host what the last two trials do, so they give only notes.
@trial("note", DESKTOP, "When the host changes its callbacks", "Copy the callback struct in fmi2Instantiate.")
def _kept_callbacks(subject: Subject) -> None:
    if _logged(subject)[1]:
        raise HostError("It reads the host's callback struct after fmi2Instantiate, when a host may have freed it.")


@trial("note", DESKTOP, "With null callbacks", "Test each callback for null, and fall back on calloc and free.")
def _null_callbacks(subject: Subject) -> None:
    # Refusing to start is a clean answer.
    with suppress(HostError):
        subject.trace(logging=True, logger=None, allocateMemory=None, freeMemory=None)
