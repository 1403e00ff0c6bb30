"""Turns panels into the data that plots.js draws with Plotly."""

import base64
import html
import math
from typing import Any

import numpy as np

from socfmu.common.arrays import Floats
from socfmu.metrics.panels import Panel

MOST_IN_LEGEND = 16
"""More curves than this are shown as a bundle to pick from, and as a map."""
MOST_CURVES = 256
MOST_VALUES = 64_000
"""In one bundle or map."""


def _packed(values: Floats, kind: str = "<f4") -> dict[str, str]:
    with np.errstate(over="ignore"):
        return {kind[1:]: base64.b64encode(np.ascontiguousarray(values, dtype=kind).tobytes()).decode()}


def _text(text: str) -> str:
    """Plotly reads tags in a label."""
    return html.escape(text, quote=False)


def chart(panel: Panel, section: str) -> dict[str, Any]:
    """Charts with the same `link` zoom together."""
    curves = list(panel.y.T) if isinstance(panel.y, np.ndarray) else list(panel.y)
    names = [_text(panel.names[k]) if k < len(panel.names) else "" for k in range(len(curves))]
    shared = isinstance(panel.x, np.ndarray)
    times = [panel.x] if isinstance(panel.x, np.ndarray) else list(panel.x)
    finite = np.concatenate([np.zeros(0), *(each[np.isfinite(each)] for each in curves)])
    description = {
        "unit": _text(panel.unit),
        "xLabel": _text(panel.x_label),
        "xNames": [_text(name) for name in panel.x_names],
        "link": f"{section} {panel.x_label}" if section == "Waveforms" else panel.x_label,
        "style": panel.style,
        "thin": panel.thin,
        "logarithmic": panel.logarithmic,
        "limits": _near_limits(panel, finite),
        "limitName": _text(panel.limit_name),
    }
    if shared and len(curves) > MOST_IN_LEGEND:
        return description | _bundle(times[0], np.array(curves), names) | {"asMap": panel.as_map}
    return description | {
        "names": names,
        "x": [_packed(each, "<f8") for each in times],
        "y": list(map(_packed, curves)),
    }


def _near_limits(panel: Panel, values: Floats) -> list[float]:
    """A distant limit would squeeze the curves. Of many, the outermost and the innermost are enough."""
    if not len(values):
        return []
    low, high = float(values.min()), float(values.max())
    reach = math.inf if panel.logarithmic else 0.5 * max(high - low, abs(low), abs(high))
    near = sorted({float(limit) for limit in panel.limits if low - reach < limit < high + reach})
    sides = ([limit for limit in near if limit < 0], [limit for limit in near if limit >= 0])
    return near if len(near) <= 4 else sorted({pick(side) for side in sides if side for pick in (min, max)})


def _bundle(time: Floats, curves: Floats, names: list[str]) -> dict[str, Any]:
    """The highest and the lowest value come from every curve at every row. The single curves may be thinned out."""
    picked = np.unique(np.linspace(0, len(curves) - 1, min(len(curves), MOST_CURVES)).round().astype(int))
    rows = np.unique(np.linspace(0, len(time) - 1, min(len(time), MOST_VALUES // len(picked))).round().astype(int))
    left_out = [f"{len(picked)} of {len(curves):,} curves"] * (len(picked) < len(curves))
    left_out += [f"{len(rows):,} of {len(time):,} instants"] * (len(rows) < len(time))
    return {
        "names": [names[k] or f"{k + 1}" for k in picked],
        "x": [_packed(time[rows], "<f8")],
        "y": [_packed(curves[k, rows]) for k in picked],
        "envelope": {
            "x": _packed(time, "<f8"),
            "highest": _packed(np.fmax.reduce(curves)),
            "lowest": _packed(np.fmin.reduce(curves)),
        },
        "note": f"Single curves show {' and '.join(left_out)}." if left_out else "",
    }
