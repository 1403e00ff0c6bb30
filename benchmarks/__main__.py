"""Prints the benchmarks as a Markdown table. Linux only. docs/performance.md explains the method."""

import argparse

from benchmarks import allocator, coarse_soc, endurance, estimators, many_cells, runs, stores, ticks, vectors
from benchmarks.firmware import instructions, precision

GROUPS = {
    "mean": ticks.mean_tick,
    "worst": ticks.worst_tick,
    "growth": ticks.growth,
    "allocator": allocator.against_peers,
    "vectors": vectors.against_loops,
    "firmware": instructions.instructions,
    "single": precision.single_precision,
    "coarse": coarse_soc.coarse_soc,
    "estimator": estimators.estimator_cost,
    "cells": many_cells.many_cells,
    "loop": stores.against_first_release,
    "speed-up": stores.to_balance,
    "day": stores.a_day,
    "ngspice": runs.against_ngspice,
    "long": runs.long_runs,
    "endurance": endurance.endurance,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)}; default: all")
    names = parser.parse_args().groups or GROUPS
    if unknown := [name for name in names if name not in GROUPS]:
        parser.error(f"there is no group {unknown[0]}; choose from {', '.join(GROUPS)}")
    print("| Measure | Ratio | Target | From |\n|---|---|---|---|")
    for name in names:
        for row in GROUPS[name]():
            print(row, flush=True)


if __name__ == "__main__":
    main()
