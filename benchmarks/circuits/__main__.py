"""Prints how far each plant is from ngspice, as a Markdown table. docs/plants.md explains the method."""

import argparse
import shutil

from benchmarks.circuits.cases import CASES
from benchmarks.circuits.comparison import MAX_STEP, errors, run_ngspice, run_plant


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.circuits", description=__doc__)
    parser.add_argument("--max-step", type=float, default=MAX_STEP, help="of ngspice, in s; default: %(default)s")
    max_step = parser.parse_args().max_step
    if shutil.which("ngspice") is None:
        parser.error("ngspice is not installed")
    print("| Plant | `sample_time` | Current | Ripple | Charge |\n|---|---|---|---|---|")
    for family, make_case in CASES.items():
        case = make_case()
        found = errors(case, run_plant(case), run_ngspice(case, max_step=max_step))
        percents = " | ".join(f"{100 * error:.3f} %" for error in (found.current, found.ripple, found.charge))
        print(f"| `{family}_plant` | {1e6 * case.plant.sample_time:.0f} µs | {percents} |", flush=True)


if __name__ == "__main__":
    main()
