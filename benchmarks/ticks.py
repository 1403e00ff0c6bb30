"""The cost of a tick: against the port traffic, the Python FMU, the worst tick and the number of modules."""

import math
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.replay import Timing, record, timed
from benchmarks.rows import Row, duration
from benchmarks.scaling import COARSE, scaled
from socfmu.families.base import Family
from socfmu.families.lookup import families
from socfmu.registry.families import needs_python
from socfmu.scenario.loading import load_scenario
from socfmu.studies.prepared import Setup

SECONDS = 5.0
"""Of the start of each run. That is longer than the chb and star MPCs take to level their modules."""


def _timing(family: Family, name: str, factor: float) -> Timing:
    setup = scaled(family.name, factor)
    return timed(record(setup, name, round(SECONDS / setup.sample_time)))


def _controllers() -> Iterator[tuple[Family, str]]:
    for family in families():
        yield from ((family, name) for name, block in family.controllers.items() if not needs_python(block))


def mean_tick() -> Iterator[Row]:
    setup = scaled("chb", 6)
    recording = record(setup, "chb_mpc", round(SECONDS / setup.sample_time))
    coarse = record(Setup(load_scenario(setup.scenario, COARSE)), "chb_mpc", len(recording.rows))
    for soc, timing in (("exact", timed(recording)), ("coarse", timed(coarse))):
        # The target was set for FMUs that copy value by value. Quicker copying must not count against the tick.
        for how, traffic, most in (
            ("value by value", timing.traffic, 7),
            ("in runs", timing.traffic_in_runs, math.inf),
        ):
            measure = f"`chb_mpc`, 24 modules, {soc} SoC: mean tick / port traffic {how}"
            yield Row(measure, timing.mean / traffic, f"{duration(timing.mean)} / {duration(traffic)}", at_most=most)
    start = replace(recording, rows=recording.rows[:5000])
    native, python = timed(start), timed(start, "python")
    times = f"{duration(python.mean)} / {duration(native.mean)}"
    yield Row("`chb_mpc`, 24 modules: Python FMU / native", python.mean / native.mean, times, at_least=100)


def worst_tick() -> Iterator[Row]:
    for family, name in _controllers():
        small, large = (_timing(family, name, factor) for factor in (1, 10))
        ratios = [timing.worst / timing.mean for timing in (small, large)]
        detail = f"{ratios[0]:.1f} at {duration(small.mean)}, {ratios[1]:.1f} at {duration(large.mean)}"
        yield Row(f"`{name}`: worst / mean tick, paper's size and ten times", max(ratios), detail, at_most=30)


def growth() -> Iterator[Row]:
    for family, name in _controllers():
        count = scaled(family.name, 1).plant.count
        counts = [scaled(family.name, wanted / count).plant.count for wanted in (24, 240)]
        small, large = (_timing(family, name, each / count) for each in counts)
        times = f"{duration(large.mean)} / {duration(small.mean)}"
        yield Row(f"`{name}`: mean tick, {counts[1]} / {counts[0]} modules", large.mean / small.mean, times, at_most=15)
