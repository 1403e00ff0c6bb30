"""Stores of real size: the loop against the first release, and what a speed-up gains and costs."""

import io
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import socfmu
from benchmarks.rows import Row, duration
from socfmu.studies.assembly import choose
from socfmu.studies.prepared import Setup

FIRST_RELEASE = "2636fde"
DAY = 86_400.0
TURNS = 4
"""Two things that are compared run in turns this often, since the machine's speed drifts."""

# The peak that the kernel reports to a parent includes the parent's own memory, so the child reads its own.
_CHILD = """
import json, sys, socfmu
scenario, changes, folder = json.loads(sys.argv[1])
socfmu.run(scenario, changes=changes, out=folder, report=False)
print(open("/proc/self/status").read())
"""


def _run(scenario: str, changes: dict[str, Any], package: str = "") -> dict[str, Any]:
    """The summary, with the peak `memory` in MB. `package` is a folder that holds another socfmu."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _CHILD, json.dumps([scenario, changes, folder])]
        environment = os.environ | ({"PYTHONPATH": package} if package else {})
        printed = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=True
        ).stdout
        summary = json.loads(Path(folder, "summary.json").read_bytes())
    return summary | {"memory": int(re.findall(r"VmHWM:\s*(\d+)", printed)[0]) * 1024 / 1e6}


def _unpack_first_release(folder: Path) -> None:
    """Laid out as a wheel installs it."""
    for part in ("socfmu", "controllers", "fmu_src", "plant_models"):
        command = ["git", "archive", FIRST_RELEASE, part]
        archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True).stdout
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(
            folder if part == "socfmu" else folder / "socfmu", filter="data"
        )


def _in_the_first_releases_keys(name: str, folder: Path) -> str:
    """The scenario with an exact SoC and its derived limits written out, so that both versions run the same file."""
    scenario = socfmu.load_scenario(name)
    controller = dict(choose(Setup(scenario), None).derived) | scenario.controller
    controller.pop("power_margin", None)  # the first release has a fixed one for mmc_mpc
    tables = {"plant": scenario.plant, "controller": controller, "inputs": scenario.inputs}
    values = {"family": scenario.family, "cells": scenario.cells, "duration": 20.0, "threshold": scenario.threshold}
    values |= {f"{table}.{key}": value for table, items in tables.items() for key, value in items.items()}
    file = folder / f"{name}.toml"
    file.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items()))
    return str(file)


def against_first_release() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        _unpack_first_release(Path(folder))
        for name in ("star-10kv", "mmc-10kv"):
            file = _in_the_first_releases_keys(name, Path(folder))
            for averaged, kind in enumerate(("switched", "averaged")):
                turns = [
                    [_run(file, {"plant.averaged": averaged}, package)["wall_time"] for package in (folder, "")]
                    for _ in range(TURNS)
                ]
                then, now = np.min(turns, axis=0)
                yield Row(f"`{name}`, {kind}: release 0.1.0 / now", then / now, f"{20 / now:.0f} times real time", 3)


def _off(ours: dict[str, Any], reference: dict[str, Any], key: str) -> float:
    return 100 * abs(ours[key] / reference[key] - 1)


def _median(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """The best time would favour a short run, which more easily falls into a quick spell of the machine."""
    return runs[0] | {"wall_time": float(np.median([run["wall_time"] for run in runs]))}


def to_balance() -> Iterator[Row]:
    for name in ("star-10kv", "star-400v", "chb-rack", "mmc-10kv", "lbridge-lfp"):
        runs = [_run(name, {"speed_up": each, "stop_when_balanced": True}) for each in ("auto", 1, "auto") * TURNS]
        plain, fast = _median(runs[1::3]), _median(runs[::3] + runs[2::3])
        times = f"{duration(plain['wall_time'])} / {duration(fast['wall_time'])}, at a factor of {fast['speed_up']:g}"
        yield Row(f"`{name}` to balance: plain / auto", plain["wall_time"] / fast["wall_time"], times, at_least=20)
        detail = f"{plain['balancing_time']:.0f} s"
        yield Row("its balancing time, % off", _off(fast, plain, "balancing_time"), detail, at_most=2)
        yield Row("its losses, % off", _off(fast, plain, "energy_lost"), at_most=2)


def a_day() -> Iterator[Row]:
    """Two cycles of about 40 % of the capacity, with random quarter hours of up to 2 MW on top."""
    time = np.arange(0.0, DAY, 900.0)
    trades = np.random.default_rng(0).uniform(-2e6, 2e6, len(time) // 2)
    power = 0.95e6 * np.sin(4 * np.pi * time / DAY) + np.column_stack([trades, -trades]).ravel()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "day.csv")
        np.savetxt(file, np.column_stack([time, power]), "%.0f", ",", header="Time (s),Power (W)", comments="")
        changes = {"data.power": {"file": str(file), "positive": "charging", "between": "hold"}, "plant.averaged": 1}
        short, fast = (_run("star-10kv", changes | {"duration": each, "speed_up": "auto"}) for each in (3600.0, DAY))
        slow = _run("star-10kv", changes | {"duration": DAY, "speed_up": fast["speed_up"] / 10})
    detail = f"{duration(fast['wall_time'])}, at a factor of {fast['speed_up']:g}"
    yield Row("A day of `star-10kv`, averaged: real time / socfmu", DAY / fast["wall_time"], detail, at_least=8000)
    error = 100 * float(np.abs(np.subtract(fast["soc_end"], slow["soc_end"])).max())
    yield Row("its end SoC, points from a tenth of the factor", error, at_most=0.5)
    yield Row("its losses, % from a tenth of the factor", _off(fast, slow, "energy_lost"), at_most=3)
    yield Row(
        "its memory / that of one hour", fast["memory"] / short["memory"], f"{fast['memory']:.0f} MB", at_most=1.2
    )
