"""The bits of `status` that only this family sets."""

from socfmu.controllers import status

NO_ROOM = 512
DEAD_LINK = 1024
NO_AC_VOLTAGE = 2048
DRIFTING = 4096

MEANINGS = status.MEANINGS | {
    status.CURTAILED: "Less AC or DC power is exchanged than asked for, to keep a current, power or SoC limit",
    NO_ROOM: "The terminal currents alone reach i_arm_max, so no power moves between phases or arms",
    DEAD_LINK: "The DC link has no voltage, so the circulating currents are held at zero",
    NO_AC_VOLTAGE: "v_ref is no three-phase voltage in the order a, b, c, so no power moves from arm to arm",
    DRIFTING: "A module lacks the voltage for its share of the arm's power, so its SoC drifts off",
}
