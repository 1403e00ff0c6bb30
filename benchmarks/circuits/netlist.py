"""Fills the templates in netlists/ with a plant's parameters."""

import math
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from benchmarks.circuits.ngspice import Array
from socfmu.plant_models.base import Plant

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("netlists")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def open_circuit_voltages(plant: Plant) -> Array:
    """At the initial SoC, which hardly moves in a few grid periods."""
    return np.array(plant.v_nominal) * np.interp(plant.soc_start, plant.ocv_soc, plant.ocv)


def netlist(name: str, plant: Plant, duration: float, **values: Any) -> str:
    template = _TEMPLATES.get_template(f"{name}.cir.jinja")
    values = {"real_switches": False, "tau": math.tau, "v_open": open_circuit_voltages(plant).tolist(), **values}
    return template.render(plant=plant, duration=duration, **values)
