"""Gate signals from triangular carriers and held modulation indices, worked out apart from the plants' PWM."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.circuits.ngspice import Array

NANOSECOND = 1e-9


@dataclass(frozen=True)
class Gate:
    """The gate is `on[k]` from `instants[k]` to the next instant."""

    instants: Array
    on: NDArray[np.bool_]

    def at(self, times: Array) -> NDArray[np.bool_]:
        """Before time zero it is off."""
        return self.on[np.searchsorted(self.instants, times, side="right") - 1] & (times >= 0)


def held(signal: Array, sample_time: float) -> Gate:
    """A gate that is given for each sample."""
    return Gate(sample_time * np.arange(len(signal)), signal > 0.5)


def comparator(reference: Array, sample_time: float, f_carrier: float, lead: float) -> Gate:
    """On while the held reference is above a triangle from -1 to 1, which peaks `lead` periods before time zero."""

    def carrier(time: Array) -> Array:
        return 4 * np.abs((time * f_carrier + lead) % 1 - 0.5) - 1

    def level(time: Array) -> Array:
        return reference[np.searchsorted(samples[:-1], time, side="right") - 1]

    samples = sample_time * np.arange(len(reference) + 1)
    corners = (np.arange(2 * f_carrier * samples[-1] + 2) / 2 - lead) / f_carrier
    # Between two of these knots the carrier is a straight line and the reference is constant.
    knots = np.union1d(samples, corners[(corners > 0) & (corners < samples[-1])])
    starts, ends = knots[:-1], knots[1:]
    before, after = (level((starts + ends) / 2) - carrier(time) for time in (starts, ends))
    crosses = before * after < 0
    crossings = starts[crosses] + (ends - starts)[crosses] * before[crosses] / (before - after)[crosses]
    instants = np.union1d(knots, crossings)
    middles = (instants[:-1] + instants[1:]) / 2
    return Gate(instants[:-1], level(middles) > carrier(middles))


def full_bridges(m: Array, cells: int, sample_time: float, f_carrier: float) -> dict[str, Gate]:
    """Unipolar PWM: one leg follows m and the other -m. An arm's carriers spread over half a period."""
    return {
        f"{leg}{k}": comparator(sign * index, sample_time, f_carrier, k % cells / (2 * cells))
        for k, index in enumerate(m.T)
        for leg, sign in (("left", 1), ("right", -1))
    }


def half_bridges(m: Array, cells: int, sample_time: float, f_carrier: float) -> dict[str, Gate]:
    """An arm's carriers spread over a period. For 2N + 1 levels at an even N, a lower arm's lie halfway between."""
    gates = {}
    for k, index in enumerate(m.T):
        arm, place = divmod(k, cells)
        interleaved = arm % 2 == 1 and cells % 2 == 0
        gates[f"insert{k}"] = comparator(2 * index - 1, sample_time, f_carrier, (place + interleaved / 2) / cells)
    return gates


def lbridge_switches(inputs: Mapping[str, Array], sample_time: float) -> dict[str, Gate]:
    signals = {name: signal for name, signal in inputs.items() if name != "polarity"}
    signals |= {"left": inputs["polarity"], "right": -inputs["polarity"]}
    return {
        f"{name}{k}": held(column, sample_time) for name, signal in signals.items() for k, column in enumerate(signal.T)
    }


def switches(leg: Gate, enabled: Gate, dead_time: float) -> tuple[Gate, Gate]:
    """The gates of a leg's top and bottom switch. Each turns on once the other has been off for the dead time."""
    instants = np.unique(np.concatenate([leg.instants, leg.instants + dead_time, enabled.instants]))
    now = instants + 0.1 * NANOSECOND
    edges = changes(leg)
    settled = enabled.at(now) & (np.searchsorted(edges, now) == np.searchsorted(edges, now - dead_time))
    return Gate(instants, settled & leg.at(now)), Gate(instants, settled & ~leg.at(now))


def overlap(leg: Gate, enabled: Gate, t_switch: float) -> Gate:
    """On for `t_switch` after each edge of the leg."""
    edges = changes(leg)
    edges = edges[enabled.at(edges)]
    instants = np.unique(np.concatenate([[0.0], edges, edges + t_switch]))
    now = instants + 0.1 * NANOSECOND
    return Gate(instants, np.searchsorted(edges, now) > np.searchsorted(edges, now - t_switch))


def changes(gate: Gate) -> Array:
    return gate.instants[1:][gate.on[1:] != gate.on[:-1]]


def event_table(gates: Mapping[str, Gate]) -> str:
    """The file for an XSPICE d_source: a row for each change, to the nanosecond, and a column for each gate."""
    ticks = [np.round(gate.instants / NANOSECOND) for gate in gates.values()]
    rows = np.unique(np.concatenate(ticks))
    states = np.column_stack(
        [gate.on[np.searchsorted(own, rows, side="right") - 1] for gate, own in zip(gates.values(), ticks, strict=True)]
    )
    changed = np.append(True, (states[1:] != states[:-1]).any(axis=1))
    words = np.where(states[changed], "1s", "0s").tolist()
    return "".join(f"{tick:.0f}e-9 {' '.join(row)}\n" for tick, row in zip(rows[changed], words, strict=True))
