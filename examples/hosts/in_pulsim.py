"""python in_pulsim.py SCENARIO runs 2,000 samples of a chb or star scenario in Pulsim, and writes pulsim.csv.

The bridges are averaged and have no capacitor. The open-circuit voltages and the power are constant.
"""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pulsim

import socfmu

CALLS_PER_TICK = 20

scenario = socfmu.load_scenario(sys.argv[1])
source = socfmu.build(sys.argv[1], grid_control=True, format="c", out="dist").resolve()
plant, cells = scenario.plant, scenario.cells
arms, current = (1, "i_arm") if scenario.family == "chb" else (3, "i_phase")
names = {"SOURCE": f'"{source}"', "BLOCK": source.stem, "ARMS": arms, "CELLS": cells, "CURRENT": current}
names |= {"P_REF": scenario.inputs["p_ref"], "CALLS_PER_TICK": CALLS_PER_TICK}
names |= {"V_BATTERY": plant["v_nominal"], "R_BATTERY": plant["r_battery"]}
wrapper, library = Path(__file__).with_name("pulsim_block.c"), source.with_suffix(".so")
definitions = [f"-D{name}={value}" for name, value in names.items()]
subprocess.run(["gcc", "-shared", "-fPIC", *definitions, wrapper, "-o", library, "-lm"], check=True)

circuit = pulsim.CircuitBuilder()
star_point = "gnd" if arms == 1 else "star"
for k in range(arms):
    peak, angle = math.sqrt(2) * plant["v_rms"], -k * math.tau / 3
    circuit.add_sine_voltage_source(f"V{k}", f"grid{k}", "gnd", 0.0, peak, plant["f_grid"], angle)
    circuit.add_resistor(f"R{k}", f"grid{k}", f"filter{k}", plant["r_filter"] + 2 * cells * plant["r_switch"])
    circuit.add_inductor(f"L{k}", f"filter{k}", f"arm{k}", plant["l_filter"])
circuit.node(star_point)  # A C block's nodes must exist before it is added.
for k, soc in enumerate(plant["soc_start"]):
    # The voltage of this capacitor is the battery's SoC.
    circuit.add_capacitor(f"C{k}", f"soc{k}", "gnd", 3600 * plant["capacity"], soc)
    circuit.add_resistor(f"Leak{k}", f"soc{k}", "gnd", 1e9)

modules, step = range(arms * cells), plant["sample_time"] / CALLS_PER_TICK
inputs = [("v", f"grid{k}") for k in range(arms)] + [("i", f"L{k}") for k in range(arms)]
inputs += [("v", f"soc{k}") for k in modules]
outputs = [("v", f"arm{k}", star_point) for k in range(arms)] + [("i", f"soc{k}", "gnd") for k in modules]
pulsim.add_c_block(circuit, inputs, outputs, dt=step, lib=str(library))
result = pulsim.simulate(circuit, 2000 * plant["sample_time"], step)

columns = {f"soc[{k + 1}]": result.v(f"soc{k}") for k in modules}
columns |= {current + f"[{k + 1}]" * (arms > 1): result.i(f"L{k}") for k in range(arms)}
table = np.column_stack(list(columns.values()))[CALLS_PER_TICK::CALLS_PER_TICK]
np.savetxt("pulsim.csv", table, delimiter=",", header=",".join(columns), comments="")
