"""Scales a cell file to the batteries of a plant or an estimator."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.controllers.estimation.base import Estimator
from socfmu.data.cell import read_cell
from socfmu.data.options import CellFile
from socfmu.data.text import DataError
from socfmu.fmu_src.errors import SocfmuError
from socfmu.plant_models.base import Plant
from socfmu.registry.batteries import PRESET_KEYS

NAMEPLATE = ("capacity", "v_nominal")
NOMINAL_VOLTAGES = (1.2, 2.0, 2.3, 2.4, 3.2, 3.6, 3.65, 3.7)
"""Of one cell, as nameplates count."""


def with_cell(
    kind: type[Plant | Estimator],
    values: Mapping[str, Any],
    options: CellFile,
    notes: list[str],
    sizes: Mapping[str, Any],
) -> dict[str, Any]:
    """A block's parameters, with the cell's model where they are silent. It stands in for a chemistry."""
    name, cell = Path(options.file).name, read_cell(Path(options.file))
    given = {key: value for key, value in values.items() if key not in ("chemistry", "ocv_points")}
    middle = float(np.interp(0.5, cell.ocv_soc, cell.ocv))
    nameplate: dict[str, Any] = {"capacity": cell.capacity}
    if issubclass(kind, Estimator) or options.series:
        nameplate["v_nominal"] = (options.series or 1) * middle
    pack = kind(**sizes, **nameplate | {key: given[key] for key in given if key.partition("[")[0] in NAMEPLATE})
    pack.check_parameters()
    v_nominal = float(np.mean(pack.v_nominal))
    series = options.series or _series(options.file, middle, v_nominal)
    scales = series * np.array(pack.v_nominal) / v_nominal * cell.capacity / np.array(pack.capacity)
    model = {
        "ocv_soc": cell.ocv_soc,
        "ocv": [series * voltage / v_nominal for voltage in cell.ocv],
        "r_battery": (cell.r_series * scales).tolist(),
        "r_rc": (cell.r_rc * scales).tolist(),
        "tau_rc": cell.tau_rc,
    }
    note = f"{name}: a cell of {cell.capacity:.4g} A.h and {middle:.4g} V at half charge"
    if cell.fit:
        note += ", measured from {:.0f} % to {:.0f} % SoC".format(*(100 * soc for soc in cell.fit.soc_range))
    if not options.series and series > 1:
        note += f". A battery of {v_nominal:.6g} V is taken to hold {series} of these in series; if not, give `series`"
    if "chemistry" in values:
        note += ". It stands in for the chemistry"
    if own := [key for key in PRESET_KEYS if key in given]:
        note += f". Your own {', '.join(own)} count(s) in place of the file's"
    notes.append(note + ".")
    if "ocv" in given:
        del model["ocv"], model["ocv_soc"]
    return nameplate | model | given


def with_cell_keys(kind: type[Plant | Estimator], values: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    """The same, where `cell`, `series` and the sizes are among the values."""
    rest = dict(values)
    file, series = rest.pop("cell"), rest.pop("series", None)
    if not isinstance(series, int | None) or (series is not None and series < 1):
        raise SocfmuError(f"series = {series!r} is wrong: it must be a whole number from 1 up.")
    sizes: dict[str, int] = {name: rest[name] for name in ("cells", "modules") if name in rest}
    return with_cell(kind, rest, CellFile(file=str(file), series=series), notes, sizes)


def _series(file: str, middle: float, v_nominal: float) -> int:
    """A nameplate of 768 V means 240 cells of 3.2 V, although they rest at 3.3 V."""
    for nominal in sorted(NOMINAL_VOLTAGES, key=lambda each: abs(each - middle)):
        count = v_nominal / nominal
        if abs(middle / nominal - 1.0) < 0.1 and count > 0.5 and abs(count - round(count)) < 1e-6:
            return round(count)
    return cells_in_series(file, middle, v_nominal)


def cells_in_series(file: str, middle: float, v_nominal: float) -> int:
    """`middle` is the file's voltage at half charge."""
    if middle > 1.5 * v_nominal:
        problem = f"gives {middle:.6g} V at half charge, but the batteries have v_nominal = {v_nominal:.6g} V"
        raise DataError(f"{file} {problem}. Set v_nominal under [plant], or check the file's unit.")
    return round(v_nominal / middle)
