"""Prints how far each plant is from ngspice, as a Markdown table. docs/plants.md explains the method."""

import argparse
import shutil
from dataclasses import astuple

from benchmarks.circuits import effects
from benchmarks.circuits.cases import CASES
from benchmarks.circuits.comparison import MAX_STEP, errors, run_ngspice, run_plant


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.circuits", description=__doc__)
    parser.add_argument("--max-step", type=float, default=MAX_STEP, help="of ngspice, in s; default: %(default)s")
    max_step = parser.parse_args().max_step
    if shutil.which("ngspice") is None:
        parser.error("ngspice is not installed")
    print("| Plant | Effects | Current | Ripple | Charge | Voltage |\n|---|---|---|---|---|---|")
    for label, cases in (("off", CASES), ("on", effects.EFFECT_CASES)):
        for family, make_case in cases.items():
            case = make_case()
            found = errors(case, run_plant(case), run_ngspice(case, max_step=max_step))
            percents = " | ".join(f"{100 * error:.3f} %" if error else "" for error in astuple(found))
            print(f"| `{family}_plant` | {label} | {percents} |", flush=True)


if __name__ == "__main__":
    main()
