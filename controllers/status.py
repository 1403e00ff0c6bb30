"""The bits of every controller's `status` output, which is 0 when all is well."""

from socfmu.fmu_src.block import INPUTS_HELD

BAD_SOC = 2
BAD_VOLTAGE = 4
BAD_INPUT = 8
SATURATED = 16
INFEASIBLE = 32
SOC_LIMIT = 64
CURTAILED = 128
NO_GRID = 256
SOC_DOUBTED = 65536
"""The bits below it are the families' own."""

MEANINGS = {
    INPUTS_HELD: "One host step spanned several ticks, which all saw the same inputs",
    BAD_SOC: "A state of charge is not a number from 0 to 1, so the charge is counted on from its last one",
    BAD_VOLTAGE: "A module's DC voltage is no number, so its last one is used, or is dead, so the module is left out",
    BAD_INPUT: "Another input is not a finite number, and a safe value stands in for it",
    SATURATED: "The modules in service cannot make the voltage asked for",
    INFEASIBLE: "No distribution of the power meets every limit, so the nearest is used",
    SOC_LIMIT: "A module's power is held back because it is nearly full or empty",
    CURTAILED: "Less power is exchanged with the grid than asked for, to keep a current, power or SoC limit",
    NO_GRID: "The grid voltage is missing or not yet locked on to, so no current is drawn",
    SOC_DOUBTED: "A state of charge is frozen or has jumped, so the charge is counted on from its last good one",
}
