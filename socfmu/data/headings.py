"""Tells from a column's heading what it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

_BRACKETS = re.compile(r"[(\[{<]([^)\]}>]*)[)\]}>]")
_SPELLINGS = {
    **dict.fromkeys(("percent", "pct", "perc", "0-100", "0-100%", "0100"), "%"),
    **dict.fromkeys(("-", "pu", "0-1", "01", "frac", "fraction"), "1"),
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("hr", "hrs", "hour", "hours", "std"), "h"),
    **dict.fromkeys(("day", "days"), "d"),
    **dict.fromkeys(("volt", "volts", "vdc"), "v"),
    **dict.fromkeys(("amp", "amps", "ampere", "amperes"), "a"),
    **dict.fromkeys(("watt", "watts"), "w"),
    **dict.fromkeys(("kilowatt", "kilowatts"), "kw"),
    **dict.fromkeys(("megawatt", "megawatts"), "MW"),
    **dict.fromkeys(("milliwatt", "milliwatts"), "mW"),
    **dict.fromkeys(("ahr", "amphr", "amphours"), "ah"),
    **dict.fromkeys(("mahr",), "mah"),
    **dict.fromkeys(("ω", "ohms"), "ohm"),
    **dict.fromkeys(("mω", "mohms", "milliohm", "milliohms"), "mohm"),
    **dict.fromkeys(("μω", "μohm", "uω", "microohm", "microohms"), "uohm"),
    **dict.fromkeys(("millivolt", "millivolts"), "mv"),
    "μs": "us",
}
_OTHER_UNITS = {"wh", "kwh", "mwh", "var", "kvar", "mvar", "va", "kva", "mva", "hp", "mw", "pu", "%", "kohm"}
"""No column is read in these unless its quantity lists them, but they show that a heading names a unit."""


def unit_key(text: str) -> str:
    """One spelling for each unit. Letter case counts only where it tells a megawatt from a milliwatt."""
    plain = re.sub(r"[\s.·⋅*_]|(?<=[^\W\d])-|^in\s", "", unicodedata.normalize("NFKC", text).strip())
    return plain if plain in ("MW", "mW") else _SPELLINGS.get(plain.lower(), plain.lower())


@dataclass(frozen=True)
class Quantity:
    """`names` are patterns for a heading's words, the surest first. `units` give factors to SI, the default first."""

    key: str
    example: str
    names: tuple[str, ...]
    units: Mapping[str, float] = field(default_factory=dict)

    def factor(self, unit: str) -> float | None:
        return next((factor for name, factor in self.units.items() if unit_key(name) == unit_key(unit)), None)

    def rank(self, heading: str) -> int | None:
        """How surely the heading names this quantity: 0 is surest, None not at all."""
        name, unit = self.split(heading)
        if not name:
            return len(self.names) if len(unit) > 1 and self.factor(unit) else None
        return next((rank for rank, pattern in enumerate(self.names) if re.fullmatch(pattern, name)), None)

    def split(self, heading: str) -> tuple[str, str]:
        """The heading's words in lower case, and its unit as written, known or not."""
        heading = unicodedata.normalize("NFKC", heading)
        outside, slash, after = _BRACKETS.sub(" ", heading).partition("/")
        marked = [text.strip() for text in (*_BRACKETS.findall(heading), after) if text.strip()]
        words = re.findall(r"[^\W_]+|%", outside)
        pieces = [piece for text in marked for piece in (text, *re.split(r"[,;]| (?=\S{3})", text))]
        unit = next((piece.strip() for piece in pieces if self.factor(piece)), "")
        if not unit and words and (len(words) > 1 or len(words[0]) > 1) and not slash:
            last = words[-1]
            joined = re.fullmatch(r"(.*[a-z]{2}|SoC|SOC|OCV)([kmM]?(?:W|V|Ah|Ohms?)|Pct|Percent|Sec|Min|Hours)", last)
            if last.isalpha() or last == "%":
                if self.factor(last) or (unit_key(last) in _OTHER_UNITS and len(words) > 1):
                    unit = words.pop()
                elif joined:
                    words[-1], unit = joined.groups()
        if not unit and words[:1] == ["%"]:
            unit = words.pop(0)
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", " ".join(words))
        return spaced.lower().removesuffix(" in"), unit or (marked[-1] if marked else "")


def _among(words: str, but: str = "") -> str:
    """A pattern for headings that hold one of these words, and none of those."""
    return (rf"(?!.*\b(?:{but})\b)" if but else "") + rf".*\b(?:{words})\b.*"


_DERIVED = "max|min|maximum|minimum|limit|delta|error|std|target|end|final|loss|fade|aux"
_FRACTION = {"1": 1.0, "%": 0.01}
_VOLTS = {"V": 1.0, "mV": 1e-3, "kV": 1e3}
_WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "mW": 1e-3}
_SOC = "soc|so c|s o c|state ?of ?charge|ladezustand"
_VOLTAGE = "voltage|spannung|tension|potential|ecell|ewe|vbat|vcell"
_POWER = "power|leistung|puissance|p|pbat|pwr"
CHARGE = "charge|charging|chg|laden|ladeleistung"
DISCHARGE = "discharge|discharging|dchg|dischg|dsg|entladen|entladeleistung"

SOC = Quantity("soc", "SoC (%)", (f"(initial |start )?({_SOC})( start| init| ?0)?", _among(_SOC, _DERIVED)), _FRACTION)
DOD = Quantity("dod", "DoD (%)", (_among("dod|do d|depth of discharge"),), _FRACTION)
OCV = Quantity(
    "ocv",
    "OCV (V)",
    (
        "ocv|[vu] ?ocv?|open circuit voltage",
        _among("ocv|voc|uoc|open circuit|leerlaufspannung|ruhespannung", _DERIVED),
        f"{_VOLTAGE}|[vue]",
        _among(_VOLTAGE, _DERIVED),
    ),
    _VOLTS,
)
NUMBER = Quantity("number", "Module", ("(module|modul|cell|battery|sm)( no| nr| number| id)?", "no|nr|number|id|index"))
CAPACITY = Quantity(
    "capacity",
    "Capacity (Ah)",
    (
        "capacity|kapazität|capacité|cap|q",
        _among("measured capacity|actual capacity"),
        _among("capacity|cap", _DERIVED),
    ),
    {"Ah": 1.0, "mAh": 1e-3, "kAh": 1e3},
)
_RESISTANCE = "resistance|résistance|widerstand|innenwiderstand|dcir|dcr|esr|ir|r0|ri|rint|rs"
RESISTANCE = Quantity(
    "resistance",
    "Resistance (mOhm)",
    (f"(internal |series )?({_RESISTANCE})|r( battery| int| series| i| 0)?", _among(_RESISTANCE, "insulation|thermal")),
    {"Ohm": 1.0, "mOhm": 1e-3, "uOhm": 1e-6},
)
V_NOMINAL = Quantity(
    "v_nominal", "Nominal voltage (V)", ("[vu] ?nom(inal)?|(nominal|rated) voltage|nennspannung",), _VOLTS
)
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0, "d": 86400.0}
TIME = Quantity(
    "time",
    "Time (s)",
    (
        "(test|total|elapsed|run|prog) ?time|elapsed",
        "time|t|zeit|temps|uhrzeit|time of day",
        "time ?stamp|date ?time|zeitstempel",
        _among("time|timestamp|datetime|utc", "step|cycle|zone"),
    ),
    _SECONDS,
)
DATE = Quantity("date", "Date", ("date|datum",), _SECONDS)
DURATION = Quantity("duration", "Duration (s)", ("(step )?duration|dauer",), _SECONDS)
POWER = Quantity(
    "power",
    "Power (kW)",
    (f"p ?ref|(active )?({_POWER})", _among(_POWER, f"{_DERIVED}|reactive|apparent|factor|{CHARGE}|{DISCHARGE}")),
    _WATTS,
)
CHARGE_POWER = Quantity("charge_power", "", (f"({_POWER}) ({CHARGE})|({CHARGE})( ({_POWER}))",), _WATTS)
DISCHARGE_POWER = Quantity("discharge_power", "", (f"({_POWER}) ({DISCHARGE})|({DISCHARGE})( ({_POWER}))",), _WATTS)
CURRENT = Quantity("current", "", ("current|strom|courant|i",), {"A": 1.0, "mA": 1e-3, "kA": 1e3})
VOLTAGE = Quantity("voltage", "", (f"{_VOLTAGE}|[vu]",), _VOLTS)
DIRECTION = Quantity("direction", "", ("direction|step type|step name", "mode|md|state|status"))
