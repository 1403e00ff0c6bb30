"""Words which columns a file lacks, and which of its own could stand for them."""

from collections.abc import Sequence
from itertools import combinations

from socfmu.data import stamps
from socfmu.data.header import NUMERIC, Header, Match, Search
from socfmu.data.headings import NAMED

_SECOND_CHOICES = ("date", "duration", "dod")


def what_lacks(search: Search, header: Header, needs: str) -> tuple[str, str]:
    """The problem, and the keys that may settle it."""
    found, listed = header.found, ", ".join(repr(cell[:40]) for cell in header.cells[:20] if cell)
    start = f"The headings are {listed}." if header.rows else f"There is no header over {len(header.cells)} columns."
    for key, name in search.named.items():
        if key not in found:
            return f"{start} None is the {name!r} that columns.{key} names. Give one of them, or its number from 1.", ""
    main = [key for key, quantity in search.wanted.items() if quantity.example]
    additions = (keys for count in (1, 2, 3) for keys in combinations([k for k in main if k not in found], count))
    ways = [keys for keys in additions if search.pick({**found, **{key: [Match(NAMED, -1, "")] for key in keys}})]
    if not ways:
        return f"{start} The file needs {needs}.", ""
    absent = [keys[0] for keys in ways if len(keys) == 1 and keys[0] not in _SECOND_CHOICES] or ways[0]
    present = [key for key in main if key in found]
    but = f"a {' and a '.join(present)}, but " if present else ""
    problem = f"{start} It has {but}no {' or '.join(absent)}. The file needs {needs}."
    return problem, _settings(search, header, ways[0], {found[key][0].place for key in present})


def _settings(search: Search, header: Header, lacking: Sequence[str], used: set[int]) -> str:
    """For each key the first free column of numbers that has no other unit, or nothing if one key has none."""
    free = [k for k in range(len(header.cells)) if k not in used and any(map(NUMERIC.match, header.column(k)))]
    settings = []
    for key in sorted(lacking, key=lambda key: key != "time"):
        quantity = search.wanted[key]
        units = {place: quantity.split(header.headings[place])[1] for place in free}
        fit = [place for place, unit in units.items() if quantity.factor(unit) or not unit]
        fit = [place for place in fit if key != "time" or stamps.rising(header.column(place))]
        if not fit:
            return ""
        free.remove(fit[0])
        settings.append(header.setting(key, fit[0]))
    return " and ".join(settings)
