"""The circuit of chb-table1 as one would give it to ngspice, to time it."""

import cmath
import math

from benchmarks.circuits.netlist import netlist, open_circuit_voltages
from benchmarks.circuits.ngspice import Transient, simulate
from socfmu.plant_models.base import PwmPlant
from socfmu.scenario.loading import load_scenario
from socfmu.studies.prepared import Setup

MAX_STEP = 0.5e-6


def operating_point() -> tuple[PwmPlant, float, float]:
    """The plant, and the index and angle of the sinusoidal reference that draws the scenario's power."""
    scenario = load_scenario("chb-table1")
    plant = Setup(scenario).plant
    power = scenario.inputs["p_ref"]
    v_open = open_circuit_voltages(plant).sum()
    v_dc = v_open + sum(plant.r_battery) * power / v_open
    impedance = complex(plant.r_filter + 2 * plant.cells * plant.r_switch, math.tau * plant.f_grid * plant.l_filter)
    index, angle = cmath.polar(math.sqrt(2) * (plant.v_rms - impedance * power / plant.v_rms) / v_dc)
    return plant, index, angle


def chb_table1(duration: float, program: str = "ngspice") -> Transient:
    """In open loop."""
    plant, index, angle = operating_point()
    text = netlist("chb_carriers", plant, duration, max_step=MAX_STEP, index=index, degrees=math.degrees(angle))
    return simulate(text, duration, {}, program)
