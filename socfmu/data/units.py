"""Units: their spellings, their factors to SI, and where they stand in a heading."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

Units = Mapping[str, float]
"""Factors to SI by name, the default first."""

FRACTION = {"1": 1.0, "%": 0.01}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
VOLTS = {"V": 1.0, "mV": 1e-3, "kV": 1e3}
AMPERES = {"A": 1.0, "mA": 1e-3, "kA": 1e3}
WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9, "mW": 1e-3}
WATT_HOURS = {"Wh": 3600.0, "kWh": 3.6e6, "MWh": 3.6e9, "GWh": 3.6e12, "mWh": 3.6, "J": 1.0, "kJ": 1e3}
AMPERE_HOURS = {"Ah": 1.0, "mAh": 1e-3, "kAh": 1e3}
OHMS = {"Ohm": 1.0, "mOhm": 1e-3, "uOhm": 1e-6}

_SPELLINGS = {
    **dict.fromkeys(("percent", "pct", "perc", "prozent", "0-100", "0-100%", "0100"), "%"),
    **dict.fromkeys(("-", "pu", "0-1", "01", "frac", "fraction"), "1"),
    **dict.fromkeys(("sec", "secs", "second", "seconds", "sek", "sekunden"), "s"),
    **dict.fromkeys(("msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("μs", "usec", "micros", "microseconds"), "us"),
    **dict.fromkeys(("mins", "minute", "minutes", "minuten"), "min"),
    **dict.fromkeys(("hr", "hrs", "hour", "hours", "std", "stunde", "stunden"), "h"),
    **dict.fromkeys(("day", "days"), "d"),
    **dict.fromkeys(("volt", "volts"), "v"),
    **dict.fromkeys(("amp", "amps", "ampere", "amperes"), "a"),
    **dict.fromkeys(("watt", "watts", "вт"), "w"),
    **dict.fromkeys(("kilowatt", "kilowatts", "квт", "千瓦"), "kw"),
    **dict.fromkeys(("megawatt", "megawatts", "兆瓦"), "MW"),
    **dict.fromkeys(("milliwatt", "milliwatts"), "mW"),
    **dict.fromkeys(("whr", "watthr", "watthour", "watthours"), "wh"),
    **dict.fromkeys(("kwhr", "kwhrs", "kwhour", "kilowatthour", "kilowatthours"), "kwh"),
    **dict.fromkeys(("ahr", "amphr", "amphour", "amphours"), "ah"),
    **dict.fromkeys(("mahr",), "mah"),
    **dict.fromkeys(("milliamp", "milliamps"), "ma"),
    **dict.fromkeys(("ω", "ohms"), "ohm"),
    **dict.fromkeys(("mω", "mohms", "milliohm", "milliohms"), "mohm"),
    **dict.fromkeys(("μω", "μohm", "uω", "microohm", "microohms"), "uohm"),
    **dict.fromkeys(("millivolt", "millivolts"), "mv"),
}
_BY_CASE = {"MW": "MW", "mW": "mW", "MWh": "MWh", "MWH": "MWh", "mWh": "mWh"}
_KNOWN = re.compile(r"[kmgtuμ]?(?:wh?|wp|varh?|vah?|ah|ohm|ω)|[kmuμ][vaj]|%|hp|btu|dbm", re.IGNORECASE)
_SEEMS_A_UNIT = re.compile(r"(?:kilo|mega|giga|milli|micro|thousand|[x\xd7]10)\w*|1e\d+|.*\ufffd.*|[km]вт\w*|мвт\w*")
_LONG_TIMES = re.compile(r"m|weeks?|months?|years?|ticks?|samples?")
_REMARK = re.compile(
    r"(?:[ad]c|avg|average|mean|net|total|inst|measured|hourly|local|time|utc|gmt|[a-z]{2,3}t|[\W\d_])+", re.IGNORECASE
)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]|(?<=.)<([^>]*)>")
_WORD = re.compile(r"\d+[.,]\d+[^\W_]*|(?:[^\W_]|[\ufffd\xd7])+|%")
_JOINTS = re.compile(
    r"(?<=[^\W\d_])(?=(?:[km]wh?|KWH?|MW[Hh]?|mah|mAh|mohms?|mOhms?|mΩ|mv|千瓦|兆瓦)(?![a-z]))"
    r"|(?<=[A-Za-z])(?<!pea)(?<!Pea)(?<![pPrR]ac)(?<![bB]an)(?<![lL]in)(?=kWh?(?![a-z]))"
    r"|(?<=[A-Za-z])(?<![nN]o)(?<![sS]u)(?<![sS]tro)(?<!ste)(?=m[VAW](?![a-z]))"
    r"|(?:(?<=[kKM]W)|(?<=kw)|(?<=mAh))(?=\d|[A-Z][a-z]{2})"
)
_HUMPS = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?:(?<=[A-Z]{2})|(?<=SoC))(?=[A-Z][a-z]{2})|(?<=OCV)(?=V)")


@lru_cache(maxsize=4096)
def unit_key(text: str) -> str:
    """One spelling for each unit. Letter case counts only where it tells a megawatt from a milliwatt."""
    plain = re.sub(r"[\s.·⋅*_]|(?<=[^\W\d])-|^in\s", "", unicodedata.normalize("NFKC", text).strip())
    plain = re.sub(r"(?i)^([kmg]?[wva])(?:[ad]c|rms)$|^([kmg]w)el?$", r"\1\2", plain)
    return _BY_CASE.get(plain) or _SPELLINGS.get(plain.lower(), plain.lower())


def factor_in(units: Units, unit: str) -> float | None:
    key = unit_key(unit)
    return next((factor for name, factor in units.items() if unit_key(name) == key), None)


def is_unit(text: str) -> bool:
    """Whether this surely is a unit of some electrical quantity. A single letter may as well name a phase."""
    return (len(text) > 1 or text == "%") and (bool(_KNOWN.fullmatch(unit_key(text))) or text.lower() == "pu")


def is_any_unit(text: str) -> bool:
    return is_unit(text) or any(factor_in(units, text) for units in (SECONDS, VOLTS, AMPERES, WATTS, FRACTION))


def words_of(text: str) -> list[str]:
    """A heading's words, with a unit as a word of its own: `ACPowerkW` has three, and `k W h` one."""
    words: list[str] = []
    for whole in _WORD.findall(text):
        parts = [whole] if is_unit(whole) else _JOINTS.split(whole)
        for word in (word for part in parts for word in ([part] if is_unit(part) else _HUMPS.split(part))):
            last = words[-1] if words else ""
            prefixed = re.fullmatch(r"[kKMm]|(?i:kilo|mega|milli|micro)", last) and is_unit(last + word)
            if prefixed or (unit_key(word) == "h" and is_unit(last + word)):
                words[-1] += word
            else:
                words.append(word)
    return words


@lru_cache(maxsize=4096)
def _parts(heading: str) -> tuple[tuple[str, ...], tuple[str, ...], str]:
    """The words, what stands in brackets, and what follows a slash as in `I/mA`."""
    heading = re.sub(r"\|(\w+)\|", r"abs \1", unicodedata.normalize("NFKC", heading))
    heading = re.sub(r"(?i)\bp\.u\b\.?|\bper[ _]unit", "pu", heading)
    marked = tuple(text for found in _BRACKETS.findall(heading) if (text := "".join(found).strip()))
    outside = _BRACKETS.sub(" ", heading)
    for slash in re.finditer("/", outside):
        after = outside[slash.end() :].strip()
        word = next(iter(words_of(after)), "")
        if len(word) <= 3 or is_any_unit(word):
            return tuple(words_of(outside[: slash.start()])), marked, after
    return tuple(words_of(outside)), marked, ""


def split_heading(heading: str, units: Units) -> tuple[list[str], str]:
    """A heading's words, and its unit: one of `units`, or else whatever in it looks like a unit, or else nothing."""
    outside, brackets, after = _parts(heading)
    words, marked = list(outside), [*brackets, *filter(None, [after])]
    if not units:
        return words, ""
    scale = next((word for word in words if re.fullmatch(r"[x\xd7]10+", word)), "")
    for piece in (piece.strip() for text in marked for piece in (text, *re.split(r"; ?|, |,(?=\D)", text))):
        if factor_in(units, piece):
            return words, f"{scale} {piece}".strip()
        if not re.search(r"/|\w:\w", piece) and (unit := _taken_from(words_of(piece), units, in_brackets=True)):
            return words, unit
    unit = _taken_from(words, units, in_brackets=False)
    if unit and after:
        return words, f"{unit}/{after}"
    return words, unit or next((text for text in reversed(marked) if not _REMARK.fullmatch(text)), "")


def _taken_from(words: list[str], units: Units, in_brackets: bool) -> str:
    """Removes the unit from these words, and returns it."""
    own, others, sizes = [], [], []
    for place, word in enumerate(words):
        before, last = words[place - 1].lower() if place else "", place == len(words) - 1
        # 250 kW is a rating and 0.1 kW a scale, but the 2 in power_2_kW counts columns.
        size = r"[\d.,]+" if in_brackets else r"10+|\d+[.,]\d+" if last else r"[\d.,]{2,}"
        symbol = place == 0 and word.lower() in ("v", "a", "d", "h") and not in_brackets
        glued = re.fullmatch(r"[\d.,]+(\D+)", word)
        if glued and factor_in(units, glued[1]):
            sizes.append(word)
        elif word[0].isdigit() and "e" not in word:
            continue
        elif factor_in(units, word) and not symbol and (before, unit_key(word)) != ("of", "d"):
            if re.fullmatch(size, before):
                sizes.append(f"{before} {word}")
            else:
                own.append(place)
        elif _SEEMS_A_UNIT.fullmatch(word.lower()) or (units is SECONDS and last and _LONG_TIMES.fullmatch(word)):
            others.append(word)
        elif is_unit(word) and (last or not before.isdigit()):
            others.append(word)
    if others:
        named = words.pop(own[-1]) if own else ""
        words[:] = [word for word in words if word not in others]
        return " ".join([*others, named]).strip()
    if not own:
        return sizes[-1] if sizes else ""
    own = own[-1:] if own[-1] == len(words) - 1 else [place for place in own if len(words[place]) > 1] or own
    if len({factor_in(units, words[place]) for place in own}) > 1:
        return " or ".join(words[place] for place in own)
    return words.pop(own[-1])
