"""Draws a panel as a still picture for notebooks, leaving the user's own figures and back end alone."""

import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from socfmu.metrics.panels import Panel

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
_MAX_CURVES = 48
_LOOKS: Any = {"lines": {}, "steps": {"drawstyle": "steps-post"}, "points": {"marker": "o", "markersize": 4}}
_STYLE: Any = {
    "font.size": 9.0,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 10.0,
    "grid.color": "#e6e6e6",
}


def _draw(axes: Axes, panel: Panel) -> None:
    curves = list(panel.y.T) if isinstance(panel.y, np.ndarray) else list(panel.y)
    times = [panel.x] * len(curves) if isinstance(panel.x, np.ndarray) else list(panel.x)
    few = len(curves) <= len(_COLOURS)
    shown = np.unique(np.linspace(0, len(curves) - 1, min(len(curves), _MAX_CURVES)).round().astype(int))
    for index in shown:
        colour = _COLOURS[index] if few else matplotlib.colormaps["viridis"](0.9 * index / len(curves))
        label = panel.names[index] if few and index < len(panel.names) else ""
        width = 1.4 if few and not panel.thin else 0.7
        axes.plot(times[index], curves[index], color=colour, label=label, linewidth=width, **_LOOKS[panel.style])
    if panel.x_names:
        axes.set_xticks(range(len(panel.x_names)), panel.x_names)
    if panel.logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelleft=False)
    low, high = axes.get_ylim()
    reach = 0.5 * max(high - low, abs(low), abs(high)) if not panel.logarithmic else np.inf
    near = sorted({limit for limit in panel.limits if low - reach < limit < high + reach})
    for number, limit in enumerate(near[: len(_COLOURS)]):
        label = panel.limit_name if number == 0 else ""
        axes.axhline(limit, color="#b00020", linestyle="--", linewidth=0.9, label=label, zorder=3)
    count = f", {len(shown)} of {len(curves)} shown" if len(shown) < len(curves) else ""
    axes.set(title=panel.title + count, xlabel=panel.x_label, ylabel=panel.unit)
    axes.margins(x=0 if panel.style == "lines" else 0.05)
    axes.grid(True)
    if labels := axes.get_legend_handles_labels()[1]:
        columns = min(max(80 // (6 + max(map(len, labels))), 1), 5)
        axes.legend(
            fontsize=8, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns, columnspacing=1
        )


def picture(panel: Panel) -> bytes:
    """The panel as a PNG image."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        figure = Figure(figsize=(5.8, 3.3), dpi=160, layout="constrained")
        FigureCanvasAgg(figure)
        _draw(figure.add_subplot(), panel)
        image = io.BytesIO()
        figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()
