"""Draws the README's picture: python docs/picture.py"""

import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import socfmu

TITLES = {
    "chb_mpc": "chb_mpc: level in {:.1f} s, within the limit",
    "chb_pi": "chb_pi: level in {:.1f} s, over the limit",
}
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7")


def main() -> None:
    figure = Figure(figsize=(9, 4.2), dpi=110, layout="constrained")
    columns = figure.subplots(2, 2, sharex=True, sharey="row").T
    for (controller, title), (above, below) in zip(TITLES.items(), columns, strict=True):
        with tempfile.TemporaryDirectory() as folder:
            result = socfmu.run("chb-table1", controller, changes={"duration": 6.0}, out=folder, report=False)
        for axes, values in ((above, 100 * result.trace["soc"]), (below, result.trace["p_module"] / 1e3)):
            axes.set_prop_cycle(color=COLOURS)
            axes.plot(result.trace["time"], values)
            axes.margins(x=0)
            axes.grid(color="#e6e6e6")
            axes.spines[["top", "right"]].set_visible(False)
        above.set_title(title.format(result.summary["balancing_time"]), loc="left", fontsize=11, fontweight="bold")
        below.axhline(33, color="#b00020", linestyle="--", linewidth=1)
        below.text(5.95, 34, "33 kW limit", color="#b00020", ha="right", fontsize=9)
        below.set_xlabel("time (s)")
    columns[0][0].set_ylabel("state of charge (%)")
    columns[0][1].set_ylabel("module power (kW)")
    figure.savefig(Path(__file__).with_name("balancing.png"), metadata={"Software": None})


if __name__ == "__main__":
    main()
