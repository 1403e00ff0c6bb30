"""Cell presets for the battery model: an open-circuit voltage curve, a series resistance and one RC branch.

docs/batteries.md gives the derivation of the values and how a cell scales to a pack.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Chemistry:
    """One cell at room temperature. Resistances are in ohm times A.h, so a 2 A.h cell has r_series / 2 ohm."""

    title: str
    cell_voltage: float  # nominal, V
    ocv_soc: tuple[float, ...]  # states of charge, rising from 0.0 to 1.0
    ocv_cell: tuple[float, ...]  # open-circuit voltage at those points, V
    r_series: float  # ohm times A.h
    r_rc: float  # resistance of the RC branch, ohm times A.h
    tau_rc: float  # time constant of the RC branch, s
    source: str  # where each value comes from
    approximations: str  # which values are approximations or our own assumptions


# Denser at the ends, where the curves bend.
_SOC = (0.0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 1.0)

# fmt: off
CHEMISTRIES: dict[str, Chemistry] = {
    "li-ion": Chemistry(
        title="Lithium-ion (NMC/graphite)",
        cell_voltage=3.7,
        ocv_soc=_SOC,
        ocv_cell=(
            2.5000, 2.7114, 2.9212, 3.1094, 3.2959, 3.4339, 3.4852, 3.6290,
            3.7509, 3.8896, 4.0421, 4.0967, 4.1236, 4.1645, 4.2000,
        ),
        r_series=0.120,
        r_rc=0.078,
        tau_rc=30.0,
        source=(
            "PyBaMM 26.10, parameter set Chen2020 (LG M50, 5 A.h). Curve: positive minus negative electrode "
            "potential, from 2.5 V to 4.2 V. Resistances: fitted to a 120 s, 1C discharge of the DFN model from "
            "half charge."
        ),
        approximations=(
            "The nominal voltage is the conventional one. tau_rc is assumed (a free fit gives 35 s). The resistances "
            "fit a simulation at one operating point, not a measurement."
        ),
    ),
    "lfp": Chemistry(
        title="Lithium iron phosphate (LFP/graphite)",
        cell_voltage=3.2,
        ocv_soc=_SOC,
        ocv_cell=(
            2.0000, 2.2655, 2.5369, 2.7853, 2.9781, 3.1080, 3.1685, 3.2324,
            3.2660, 3.2700, 3.3097, 3.3142, 3.3164, 3.3502, 3.6000,
        ),
        r_series=0.065,
        r_rc=0.018,
        tau_rc=30.0,
        source=(
            "PyBaMM 26.10, parameter set Prada2013 (2.3 A.h). Curve: positive minus negative electrode potential, "
            "from 2.0 V to 3.6 V. Resistances: fitted to a 120 s, 1C discharge of the DFN model from half charge."
        ),
        approximations=(
            "The nominal voltage is the conventional one. The set borrows its electrode potentials from other cells "
            "(Afshar2017 for LFP, Chen2020 for graphite). tau_rc is assumed: the voltage does not settle within the "
            "pulse. The resistances fit a simulation at one operating point, not a measurement. No hysteresis."
        ),
    ),
    "lead-acid": Chemistry(
        title="Lead-acid",
        cell_voltage=2.0,
        ocv_soc=_SOC,
        ocv_cell=(
            1.9627, 1.9652, 1.9688, 1.9747, 1.9862, 1.9973, 2.0081, 2.0393,
            2.0694, 2.0986, 2.1273, 2.1462, 2.1556, 2.1613, 2.1651,
        ),
        r_series=0.085,
        r_rc=0.011,
        tau_rc=30.0,
        source=(
            "PyBaMM 26.10, parameter set Sulzer2019 (BBOXX, 17 A.h). Curve: positive minus negative electrode "
            "potential at the mean acid concentration along a C/20 discharge of the Full model. Resistances: fitted "
            "to a 120 s, 1C discharge of that model from half charge."
        ),
        approximations=(
            "The nominal voltage is the conventional one. Empty is taken as the rated 17 A.h drawn, which is short "
            "of the cut-off voltage. tau_rc is assumed (a free fit gives 232 s, longer than the pulse). The "
            "resistances fit a simulation at one operating point, not a measurement. No capacity loss at high "
            "current and no gassing."
        ),
    ),
    "nimh": Chemistry(
        title="Nickel-metal hydride",
        cell_voltage=1.2,
        ocv_soc=_SOC,
        ocv_cell=(
            1.1568, 1.1728, 1.1910, 1.2116, 1.2354, 1.2488, 1.2573, 1.2709,
            1.2774, 1.2818, 1.2892, 1.3095, 1.3375, 1.3673, 1.3960,
        ),
        r_series=0.030,
        r_rc=0.017,
        tau_rc=30.0,
        source=(
            "ns-3's GenericBatteryModel (a Tremblay-type model) with its Panasonic HHR650D preset (1.2 V, 6.5 A.h). "
            "Curve: the discharge equation at zero current. r_series: the preset's 4.6 milliohm. r_rc: the "
            "polarisation resistance at half charge. tau_rc: the model's current filter."
        ),
        approximations=(
            "The curve is extrapolated from a discharge at 0.2C, not measured at rest. Empty is taken as the rated "
            "6.5 A.h drawn, of the model's 7 A.h. r_rc is held at its value at half charge. tau_rc is common to all "
            "of that model's cells. No hysteresis."
        ),
    ),
    "constant": Chemistry(
        title="Ideal constant-voltage source",
        cell_voltage=1.0,
        ocv_soc=_SOC,
        ocv_cell=(1.0,) * len(_SOC),
        r_series=0.0,
        r_rc=0.0,
        tau_rc=30.0,
        source="By definition: a flat curve and no resistance.",
        approximations="Not a real cell. tau_rc has no effect while r_rc is zero; it is positive to allow division.",
    ),
}
# fmt: on
