"""Draws the README's picture: python docs/picture.py"""

import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import socfmu

RACKS = 14
PHASES = {"phase a": "#0072B2", "phase b": "#E69F00", "phase c": "#009E73"}


def main() -> None:
    changes = {"speed_up": "auto", "duration": 330.0, "record": ["measured.soc"]}
    with tempfile.TemporaryDirectory() as folder:
        result = socfmu.run("star-10kv", changes=changes, out=folder, report=False)
    trace, limit = result.trace, max(result.summary["parameters"]["controller"]["p_max"]) / 1e3
    time = trace["time"][1:-1]
    figure = Figure(figsize=(10, 3.4), dpi=110, layout="constrained")
    left, right = figure.subplots(1, 2)
    for axes, values in ((left, 100 * trace["soc"]), (right, trace["p_module"] / 1e3)):
        for k, (phase, colour) in enumerate(PHASES.items()):
            lines = axes.plot(time, values[1:-1, k * RACKS : (k + 1) * RACKS], color=colour, linewidth=0.7)
            lines[0].set_label(phase)
        axes.margins(x=0)
        axes.grid(color="#e6e6e6")
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_xlabel("time (s)")
    left.plot(
        time,
        100 * trace["measured_soc"][1:-1, trace["soc"][0].argmin()],
        color="#555",
        linewidth=0.8,
        label="one rack's reading",
    )
    left.legend(frameon=False, loc="lower right", fontsize=9)
    left.set_title("42 racks become level", loc="left", fontweight="bold", fontsize=11)
    left.set_ylabel("state of charge (%)")
    right.axhline(limit, color="#b00020", linestyle="--", linewidth=1)
    right.text(time[-1], limit - 6, "limit", color="#b00020", ha="right", va="top", fontsize=9)
    right.set_title("within their power limit, and then stay calm", loc="left", fontweight="bold", fontsize=11)
    right.set_ylabel("rack power (kW)")
    figure.savefig(Path(__file__).with_name("balancing.png"), metadata={"Software": None})


if __name__ == "__main__":
    main()
