"""Tells from a column's heading and its first cells what it holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from socfmu.data import stamps, units
from socfmu.data.units import Units, factor_in, is_unit, split_heading
from socfmu.data.units import unit_key as unit_key

NAMED = -1
"""The rank of a column that the user names."""
BY_CONTENT = 50
OTHER_UNIT = 100
"""Added to the rank of a heading whose unit is another quantity's."""


@dataclass(frozen=True)
class Quantity:
    """`names` are patterns for a heading's words, the surest first. `units` give factors to SI, the default first."""

    key: str
    example: str
    names: tuple[str, ...]
    units: Units = field(default_factory=dict)
    noun: str = ""
    noun_after: str = ".*"
    """After these words the unit stands for the `noun`: `Test (Sec)` is a test time."""
    content: Callable[[str, Sequence[str]], bool | None] | None = None
    """Whether a heading and its first cells surely are this, or surely are not."""
    chooses: bool = False
    """Its reader chooses among all columns that fit. Otherwise two that fit alike are refused."""

    def factor(self, unit: str) -> float | None:
        return factor_in(self.units, unit)

    def rank(self, heading: str) -> int | None:
        """How surely the heading names this quantity: 0 is surest, None not at all.

        It is twice the place of the pattern in `names`, and one more if only the unit names the quantity.
        """
        name, unit = self.split(heading)
        own = bool(self.factor(unit))
        energy = self.units is units.WATTS and bool(factor_in(units.WATT_HOURS, unit))
        readings = [name]
        if self.noun and (own or energy) and re.fullmatch(self.noun_after, name):
            readings.append(f"{name.replace('energy', '').strip()} {self.noun}".strip())
        for implied, reading in enumerate(readings):
            for place, pattern in enumerate(self.names):
                if re.fullmatch(pattern, reading):
                    return 2 * place + implied + OTHER_UNIT * (not own and (energy or is_unit(unit)))
        return None

    def split(self, heading: str) -> tuple[str, str]:
        """The heading's words in lower case, and its unit as written, known or not."""
        words, unit = split_heading(heading, self.units)
        # The min of a 15 min mean is no minimum.
        return re.sub(r"(?<=\d) min\b", "", " ".join(words).lower()).removesuffix(" in"), unit


def among(words: str, but: str = "") -> str:
    """A pattern for headings that hold one of these words, and none of those."""
    return (rf"(?!.*\b(?:{but})\b)" if but else "") + rf".*\b(?:{words})\b.*"


_DERIVED = "max|min|maximum|minimum|limit|delta|error|std|target|end|final|loss|fade|aux|abs"
_PLAIN = "dc|active|real|net|total|measured|meas|actual|avg|average|mean|terminal"
BATTERY = "battery|batteries|batt|bat|pack|bess|ess|storage|speicher|batterie|akku"
OTHERS = "pv|solar|wind|load|grid|demand|consumption|house|site|meter|motor|heater|cooling|fan|hvac|netz|last"
"""Whose power is not the battery's."""
CHARGE = "charge|charging|charged|chg|chrg|laden|ladung|ladeleistung|充电|充電"
DISCHARGE = "discharge|discharging|discharged|dchg|dchrg|dischg|dsg|entladen|entladung|entladeleistung|放电|放電"
_OF_A_BATTERY = f"(?:(?:{BATTERY}|{_PLAIN}|{CHARGE}|{DISCHARGE}|cell|module) ?)*"
_SOC = "soc|so c|s o c|state ?of ?charge|ladezustand"
_VOLTAGE = "voltage|volt|spannung|tension|potential|ecell|ewe|vbatt?|ubatt?|vcell|电压|電圧|напряжение"
_CURRENT = "current|strom|courant|ibatt?|电流|電流|ток"
_POWER = "power|leistung|puissance|p|pbatt?|pwr|功率|電力|мощность|ladeleistung|entladeleistung"
_NO_FLOW = (
    f"{_DERIVED}|reactive|apparent|factor|range|stored|remaining|soe|soc|state|level|content|capacity|usable|price"
)
_NO_PLAN = "available|rated|nominal|allowed|capability"
_NOT_ONE_WAY = rf"(?:(?=.*\b(?:{CHARGE})\b)(?=.*\b(?:{DISCHARGE})\b)|(?!.*\b(?:{CHARGE}|{DISCHARGE})\b))"
"""Neither word, or both as in `Charge/discharge power`."""


def _electrical(noun: str, symbol: str, but: str) -> tuple[str, ...]:
    """The battery's comes first, then the plain word, and last anything with the word in it."""
    word, plain = f"(?:{noun}|{symbol})", f"(?:(?:{_PLAIN}) )*"
    return (
        rf"{plain}(?:(?:{BATTERY}) {plain}{word}|{word} {plain}(?:{BATTERY}))(?: (?:{_PLAIN}))*",
        f"(active )?{word}",
        rf"(measured|terminal) {word}|{word} meas(ured)?|(?=.*\b(?:{BATTERY})\b)"
        + among(noun, f"{but}|{OTHERS}|{_NO_PLAN}|cell"),
        among(noun, f"{but}|{_NO_PLAN}") + f"|(?:{symbol})(?: (?:{_PLAIN}))+",
        among(noun, but),
    )


def _one_way(base: Quantity, noun: str, way: str) -> Quantity:
    """Charge or discharge alone, as one of a pair of columns."""
    own, other = (CHARGE, DISCHARGE) if way == "charge" else (DISCHARGE, CHARGE)
    pattern = rf"(?=.*\b(?:{noun})\b)" + among(own, f"{other}|{_NO_FLOW}|{_NO_PLAN}|{OTHERS}|ev|c")
    names = (f"({noun}) ({own})|({own}) ({noun})", pattern)
    return replace(base, key=f"{way}_{base.key}", example="", names=names)


SOC = Quantity(
    "soc", "SoC (%)", (f"(initial |start )?({_SOC})( start| init| ?0)?", among(_SOC, _DERIVED)), units.FRACTION
)
DOD = Quantity("dod", "DoD (%)", (among("dod|do d|depth of discharge"),), units.FRACTION)
OCV = Quantity(
    "ocv",
    "OCV (V)",
    (
        "ocv|[vu] ?ocv?|open circuit voltage",
        among("ocv|voc|uoc|open circuit|leerlaufspannung|ruhespannung", _DERIVED),
        f"{_VOLTAGE}|[vue]",
        among(_VOLTAGE, _DERIVED),
    ),
    units.VOLTS,
    "voltage",
)
CAPACITY = Quantity(
    "capacity",
    "Capacity (Ah)",
    (
        "capacity|kapazität|capacité|cap|q|容量",
        among("measured capacity|actual capacity"),
        among("capacity|cap", _DERIVED),
    ),
    units.AMPERE_HOURS,
    "capacity",
    "",
)
_RESISTANCE = "resistance|résistance|widerstand|innenwiderstand|dcir|dcr|esr|ir|r0|ri|rint|rs"
RESISTANCE = Quantity(
    "resistance",
    "Resistance (mOhm)",
    (f"(internal |series )?({_RESISTANCE})|r( battery| int| series| i| 0)?", among(_RESISTANCE, "insulation|thermal")),
    units.OHMS,
    "resistance",
    "",
)
V_NOMINAL = Quantity(
    "v_nominal", "Nominal voltage (V)", ("[vu] ?nom(inal)?|(nominal|rated) voltage|nennspannung",), units.VOLTS
)


def _are_labels(heading: str, cells: Sequence[str]) -> bool | None:
    return (
        all(re.fullmatch(r"[A-Ca-c][-_. ]?\d\d?", cell) for cell in cells) and "serial" not in heading.lower()
    ) or None


_INDEX = "( no| nr| number| id| index| name| label)?"
NUMBER = Quantity(
    "number",
    "Module",
    (f"(module|modul|submodule|cell|battery|sm){_INDEX}", "no|nr|number|id|index|position|pos|slot|label|name"),
    content=_are_labels,
    chooses=True,
)
PHASE = Quantity("phase", "Phase", (f"(phase|ph|leg|strang){_INDEX}", f"(string|cluster){_INDEX}"))
ARM = Quantity("arm", "Arm", (f"(arm|branch|zweig){_INDEX}",))

POWER = Quantity(
    "power",
    "Power (kW)",
    ("p ?ref", *(f"{_NOT_ONE_WAY}(?:{name})" for name in _electrical(_POWER, "p", _NO_FLOW))),
    units.WATTS,
    "power",
)
CURRENT = Quantity(
    "current",
    "Current (A)",
    tuple(f"{_NOT_ONE_WAY}(?:{name})" for name in _electrical(_CURRENT, "i", f"{_NO_FLOW}|rate")),
    units.AMPERES,
    "current",
    _OF_A_BATTERY,
)
VOLTAGE = Quantity(
    "voltage",
    "Voltage (V)",
    _electrical(_VOLTAGE, "[vu]", f"{_NO_FLOW}|{_NO_PLAN}|ocv"),
    units.VOLTS,
    "voltage",
    _OF_A_BATTERY,
)
CHARGE_POWER, DISCHARGE_POWER = (_one_way(POWER, _POWER, way) for way in ("charge", "discharge"))
CHARGE_CURRENT, DISCHARGE_CURRENT = (_one_way(CURRENT, f"{_CURRENT}|i", way) for way in ("charge", "discharge"))


def direction_of(cell: str) -> float:
    """1 for a step that a cycler marks as charge, -1 for discharge, else 0."""
    text = " ".join(units.words_of(cell)).lower()
    if re.search(rf"^d$|\b(?:c[cvp])*(?:{DISCHARGE}|dis ?charge|dis)\b|放电", text):
        return -1.0
    return 1.0 if re.search(rf"^c$|\b(?:c[cvp])*(?:{CHARGE})\b|充电", text) else 0.0


def _are_directions(heading: str, cells: Sequence[str]) -> bool | None:
    words = {cell.lower() for cell in cells}
    return all(word in ("rest", "pause", "idle") or (len(word) > 1 and direction_of(word)) for word in words) or None


DIRECTION = Quantity(
    "direction",
    "",
    ("direction|step type|step name", "mode|md|state|status", among("mode|state|status", "of")),
    content=_are_directions,
    chooses=True,
)

_NO_CLOCK = "step|cycle|zone|duration|dauer|remaining|interval length"
ELAPSED = "(test|total|elapsed|run|prog) ?time|elapsed"
PERIOD = among("period|interval|periode|isp|ptu|quarter|qh", "length")


def _are_dates(heading: str, cells: Sequence[str]) -> bool | None:
    named = TIME.rank(heading) is not None and TIME.split(heading)[0]
    dotted_clock = named and re.fullmatch(r"\d\d?\.\d\d\.\d\d", cells[0])
    counted = cells[0].isdigit() and TIME.split(heading)[1]
    if all(map(stamps.is_date, cells)) and not dotted_clock and not counted:
        return True
    return False if any(map(stamps.has_clock, cells)) else None


def _are_times(heading: str, cells: Sequence[str]) -> bool | None:
    name, unit = TIME.split(heading)
    if _are_dates(heading, cells):
        return False
    if re.fullmatch(among(_NO_CLOCK), name):
        return None
    if all(map(stamps.has_clock, cells)):
        return True
    if (values := stamps.rising(cells)) is None:
        return None
    row_numbers = not any(value % 1 for value in values) and any(value % 60 for value in values)
    since_1970 = 1e9 < values[0] < 2e9
    return bool(TIME.factor(unit) or since_1970 or not (heading or row_numbers)) or None


TIME = Quantity(
    "time",
    "Time (s)",
    (
        ELAPSED,
        "time|t|zeit|temps|uhrzeit|time of day|时间|時間|時刻|시간|время",
        "time ?stamp|date ?time|zeitstempel",
        among("time|timestamp|datetime|utc", f"{_NO_CLOCK}|end|stop|to") + "|start|from|von|begin|beginn",
        among("time|timestamp|datetime|utc", _NO_CLOCK) + "|he",
    ),
    units.SECONDS,
    "time",
    "|test|total|elapsed|run|prog|ending|beginning|of day|of year",
    _are_times,
    chooses=True,
)
DATE = Quantity("date", "Date", ("date|datum",), units.SECONDS, content=_are_dates, chooses=True)
ZONE = Quantity("zone", "", ("(time ?)?zone|tz|zeitzone|utc offset",))
DURATION = Quantity("duration", "Duration (s)", ("(step )?duration|dauer",), units.SECONDS)
CLOCK_PARTS = tuple(
    Quantity(key, "", (names,), content=lambda heading, cells: None if cells[0][0].isdigit() else False)
    for key, names in {
        "year": "year|yr|yyyy|jahr",
        "month": "month|mo|monat",
        "day": "day|dy|tag|day of month",
        "hour": "hour|hr|stunde",
        "minute": "minute|min",
        "second": "second|sec|sekunde",
        "period": PERIOD,
    }.items()
)
"""A time that is spread over several columns."""
