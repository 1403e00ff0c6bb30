"""The call sequences of hosts, as known from their source and manuals.

They know nothing of a particular FMU: they take one row of inputs for each step, and return the outputs at each.
"""

import math
from collections.abc import Sequence

from socfmu.check.host import Host, HostError, Values, variables_of

Trace = list[dict[str, object]]
LATENESS = 1e-10
"""OpenModelica finds an event this many seconds after its time."""


def same(one: object, other: object) -> bool:
    """Equal, also where both hold NaN."""
    return repr(one) == repr(other)


def run_on(host: Host, rows: Sequence[Values], step: float) -> Trace:
    """The plainest sequence, from wherever the instance stands. In model exchange, states are not integrated."""
    trace = []
    for row in rows:
        if host.ended:
            break
        if host.model_exchange:
            host.event(host.time, row)
        else:
            host.set(row)
            host.fmi.doStep(host.time, step)
        host.time += step
        trace.append(host.outputs())
    return trace


def openmodelica(host: Host, parameters: Values, rows: Sequence[Values], step: float, trials: bool = True) -> Trace:
    """importFMU up to 1.27: parameters after initialisation, trial times, and one slightly late pass for each event."""
    host.initialize()
    host.set(parameters)
    return sample_events(host, rows, step, trials)


def sample_events(host: Host, rows: Sequence[Values], step: float, trials: bool, passes: int = 1) -> Trace:
    """OpenModelica's loop, which ignores a wish for another pass. If no next event is named, one comes after `step`."""
    due, trace = 0.0, []
    for row in rows:
        late = due + LATENESS
        other = rows[0] if row is rows[-1] else rows[-1]
        probed = {name: value for name, value in other.items() if host.variables[name].variability == "continuous"}
        for trial in (due + 7.5 * step, max(due - 0.5 * step, 0.0), due + 0.01 * step) if trials else ():
            host.fmi.setTime(trial)
            host.set(probed)
            if not host.in_event_mode:
                host.fmi.completedIntegratorStep()
            host.outputs()
        host.in_event_mode = False  # It enters event mode even from there.
        named = host.event(late, row, passes)
        if host.ended:
            break
        if named is not None and not named > late:
            raise HostError(f"At {late:g} s it names {named:g} s as its next event, so sampling stops.")
        due = due + step if named is None else named
        trace.append(host.outputs())
    return trace


def omsimulator(host: Host, parameters: Values, rows: Sequence[Values], step: float) -> Trace:
    """Mixes gets and sets between steps, and reads each input back. It may come back in single precision."""
    host.initialize(0.0, parameters)
    independent = [each.variable.name for each in host.description.outputs if each.dependencies == []]
    # Reading every output after every input would take too long for a large FMU.
    every = 1 + len(variables_of(host.description, "input")) * len(independent) // 500
    trace = []
    for row in rows:
        trace.append(host.outputs())
        for count, (name, value) in enumerate(row.items(), 1):
            host.set({name: value})
            if not math.isclose(host[name], value, rel_tol=1e-6):
                raise HostError(f"The input {name} reads back as {host[name]!r} after it was set to {value!r}.")
            for output in independent if (len(row) - count) % every == 0 else ():
                if not same(host[output], trace[-1][output]):
                    raise HostError(f"The output {output} follows an input at once, but lists no dependency.")
        host.step(step)
    return trace


def simulink(host: Host, parameters: Values, rows: Sequence[Values], step: float) -> Trace:
    """Steps, gets the outputs, then sets the inputs. Each step is the difference of two rounded times."""
    host.initialize(0.0, parameters)
    trace = []
    for index, row in enumerate(rows):
        if index:
            host.fmi.doStep((index - 1) * step, index * step - (index - 1) * step)
        trace.append(host.outputs())
        host.set(row)
    return trace
