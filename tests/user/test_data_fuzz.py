"""A known table in random layouts gives its values or a refusal: never other values, and never a traceback."""

import datetime
import random

import numpy as np
import pytest

from socfmu import SocfmuError
from support.data_files import log, modules, ocv, power

LAYOUTS = 200
STAMPS = (
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M-05:00", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M"),
    *("%m/%d/%Y %I:%M %p", "%m/%d/%y %H:%M", "%d/%m/%y %H:%M", "%y/%m/%d %H:%M", "%y-%m-%d %H:%M", "%d-%b-%y %H:%M"),
    *("%b %d %Y %H:%M", "%a %b %d %H:%M:%S %Y", "%m/%d  %H:%M:%S", "%d.%m. %H:%M", "%Y%m%d%H%M", "%Y%m%d %H%M"),
    *("%Y%m%d:%H%M", "%Y%m%dT%H%M%S", "%Y-%m-%d %H.%M.%S", "%d.%m.%Y %H:%M MEZ", "%H:%M", "%H:%M:%S", "%I:%M %p"),
)
DATES = ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%Y%m%d", "%d %b %Y", "%Y-%m-%d 00:00:00", "%y.%m.%d")
CLOCKS = ("%H:%M", "%H:%M:%S", "%H%M", "%H%M%S", "%I:%M %p", "%Hh%M", "%H.%M.%S", "%H.%M")
HEADINGS = ("{} ({})", "{} [{}]", "{}/{}", "{}_{}", "{} in {}", "{}_{}_avg", "{1} {0}", "{} {} (net)")


def time_columns(pick, seconds):
    start = datetime.datetime(pick((2019, 2023, 2024)), 1, 1) + datetime.timedelta(
        days=pick((0, 11, 12, 30, 58, 59, 133, 364)), hours=pick((0, 9, 12, 22, 23))
    )
    moments = [start + datetime.timedelta(seconds=each) for each in seconds]

    def written(form):
        return [moment.strftime(form) for moment in moments]

    match pick(("count", "stamp", "stamp", "pair", "interval", "parts")):
        case "count":
            unit, factor = pick((("s", 1), ("min", 60), ("ms", 1e-3), ("Sec", 1)))
            return [(pick(("Time", "Test time", "Elapsed")), unit, [each / factor for each in seconds])]
        case "stamp":
            return [(pick(("Time", "Timestamp", "Date/Time", "Date", "", "logged_at")), "", written(pick(STAMPS)))]
        case "pair":
            date, clock = pick(("Date", "Day", "Datum")), pick(("Time", "From", "Start", "Zeit"))
            return [(date, "", written(pick(DATES))), (clock, "", written(pick(CLOCKS)))]
        case "interval":
            form, dash = pick(("%H:%M", "%Y-%m-%d %H:%M")), pick(("-", " - "))
            ends = [(moment + datetime.timedelta(seconds=seconds[1])).strftime("%H:%M") for moment in moments]
            return [("Period", "", [f"{a}{dash}{b}" for a, b in zip(written(form), ends, strict=True)])]
    parts = {"Year": "year", "Month": "month", "Day": "day", "Hour": "hour", "Minute": "minute"}
    return [(name, "", [str(getattr(moment, part)) for moment in moments]) for name, part in parts.items()]


def scaled(pick, names, units, values):
    unit, factor = pick(list(units.items()))
    return pick(names), unit, [value / factor for value in values]


def laid_out(rng, columns):
    """Each column is a name, a unit and its cells."""
    pick, count = rng.choice, len(columns[0][2])
    delimiter, mark = pick(((",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", ".")))
    extras = [("Temperature", "°C", [25.5] * count), ("Remark", "", ["ok"] * count), ("Flag", "", [0] * count)]
    columns = rng.sample(columns := columns + rng.sample(extras, rng.randrange(3)), len(columns))
    form, case = pick(HEADINGS), pick((str, str, str.upper, str.lower))
    names, units = [case(name) for name, _, _ in columns], [unit for _, unit, _ in columns]
    rows = pick(
        (
            *[[[form.format(name, unit) if unit else name for name, unit in zip(names, units, strict=True)]]] * 4,
            [names, units],
            [units, names],
        )
    )
    for row in zip(*(cells for _, _, cells in columns), strict=True):
        rows.append([cell if isinstance(cell, str) else f"{cell:.10g}".replace(".", mark) for cell in row])
    quote = pick(("{}", "{}", '"{}"'))
    lines = [delimiter.join(map(quote.format, row)) for row in rows]
    title = pick(("", "", "Prüfstand 3, Tag 1\n\n", "# exported 2024-01-05\n", f"Rating{delimiter}250 kW\n"))
    text = title + pick(("\n", "\r\n", "\n\n")).join(lines) + pick(("", "\n", "\nEnd of export\n"))
    return text.encode(pick(("utf-8", "utf-8-sig", "utf-16", "cp1252")))


def a_profile(rng):
    pick, count = rng.choice, rng.randrange(3, 9)
    seconds = (pick((60, 900, 1800, 3600)) * np.arange(count)).tolist()
    watts = [125.0 * rng.randrange(-999, 999) for _ in seconds]
    units = {"W": 1, "kW": 1e3, "MW": 1e6}
    own = pick(
        (
            [scaled(pick, ("Power", "Battery power", "BESS", "P"), units, watts)],
            [scaled(pick, ("Battery power", "Storage"), units, watts), ("PV power", "kW", [7.5] * count)],
            [("Charge", "W", [max(w, 0) for w in watts]), ("Discharge", "W", [max(-w, 0) for w in watts])],
            [("Pack voltage", "V", [500] * count), ("Pack current", "A", [w / 500 for w in watts])],
            [("Energy", "Wh", [w * seconds[1] / 3600 for w in watts])],
        )
    )
    return power, time_columns(pick, seconds) + own, {"time": seconds, "power": watts}


def a_log(rng):
    pick, count = rng.choice, rng.randrange(3, 9)
    seconds = (60 * np.arange(count)).tolist()
    amperes, volts = (
        [rng.randrange(-999, 999) / 80 for _ in seconds],
        [rng.randrange(3000, 4200) / 1e3 for _ in seconds],
    )
    columns = [
        scaled(pick, ("Current", "I", "Battery current"), {"A": 1, "mA": 1e-3}, amperes),
        scaled(pick, ("Voltage", "U", "Battery voltage"), {"V": 1, "mV": 1e-3}, volts),
    ]
    return log, time_columns(pick, seconds) + columns, {"time": seconds, "current": amperes, "voltage": volts}


def a_curve(rng):
    pick, soc = rng.choice, np.linspace(0, 1, rng.choice((3, 5, 11)))
    volts, order = np.round(3 + np.cumsum([rng.uniform(0.01, 0.1) for _ in soc]), 3), pick((1, -1))
    axis = pick(
        (
            scaled(pick, ("SoC", "State of charge"), {"%": 0.01, "": 1}, soc[::order]),
            scaled(pick, ("DoD",), {"%": 0.01}, 1 - soc[::order]),
            scaled(pick, ("Capacity",), {"Ah": 0.4, "mAh": 4e-4}, soc),
        )
    )
    voltage = scaled(pick, ("OCV", "Voltage"), {"V": 1, "mV": 1e-3}, volts[::order])
    return ocv, [axis, voltage], {"soc": soc, "voltage": volts}


def a_module_list(rng):
    pick, places = rng.choice, [(phase, number) for phase in "ABC" for number in range(1, rng.randrange(2, 5))]
    places = sorted({(phase, number) for phase in "ABC" for _, number in places})
    capacity, ohms = [rng.randrange(500, 990) / 100 for _ in places], [rng.randrange(1, 900) / 1e4 for _ in places]
    order = rng.sample(range(len(places)), len(places))
    labels = pick(
        (
            [("Module", "", ["{}{}".format(*places[k]) for k in order])],
            [("Phase", "", [places[k][0] for k in order]), ("No.", "", [places[k][1] for k in order])],
            [("Module", "", [k + 1 for k in order])],
        )
    )
    columns = [
        scaled(pick, ("Capacity", "Measured capacity"), {"Ah": 1, "mAh": 1e-3}, [capacity[k] for k in order]),
        scaled(pick, ("DCIR", "Resistance"), {"Ohm": 1, "mOhm": 1e-3}, [ohms[k] for k in order]),
    ]
    return modules, labels + columns, {"capacity": capacity, "r_battery": ohms}


TABLES = [a_profile, a_log, a_curve, a_module_list]


@pytest.mark.parametrize("table", TABLES)
def test_any_layout_gives_the_table_or_a_refusal(table):
    refused = 0
    for seed in range(LAYOUTS):
        rng = random.Random(seed)
        reader, columns, expected = table(rng)
        content = laid_out(rng, columns)
        try:
            result = reader(content)
        except SocfmuError as error:
            assert "x.csv" in str(error)
            refused += 1
            continue
        read = getattr(result, "parameters", vars(result))
        for name, values in expected.items():
            assert read.get(name) == pytest.approx(values, rel=1e-8, abs=1e-6), (seed, content, result.statement)
    assert refused < 0.2 * LAYOUTS


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("table", TABLES)
def test_no_damage_gives_a_traceback_or_a_number_that_is_not_finite(table):
    scraps = [*'09.,;:-/%"# \n\tTe', "", "", "nan", "1e99", "99999999999999999999", "²", "2024-01-01", "24:00", "kW"]
    for seed in range(LAYOUTS):
        rng = random.Random(seed)
        reader, columns, _ = table(rng)
        content = laid_out(rng, columns)
        text = content.decode("utf-16" if 0 in content else "latin-1")
        for _ in range(rng.randrange(1, 5)):
            place = rng.randrange(len(text) + 1)
            text = text[:place] + rng.choice(scraps) + text[place + rng.choice((0, 1, 1, 5, 40)) :]
        try:
            result = reader(text)
        except SocfmuError:
            continue
        read = getattr(result, "parameters", vars(result)).values()
        assert all(np.isfinite(each).all() for each in read if isinstance(each, np.ndarray)), seed
