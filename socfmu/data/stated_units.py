"""Units that a file states outside a column's heading: above the header, or in a column of their own."""

import re

from socfmu.data.header import NUMERIC, UNIT_HEADING, Header
from socfmu.data.headings import Quantity
from socfmu.data.units import SECONDS, WATT_HOURS, WATTS, factor_in, is_any_unit, is_unit, unit_key, words_of

_DECLARING = re.compile(r"in|units?|einheit|unité|en")


def _could_be_of(quantity: Quantity, unit: str) -> bool:
    """A power may also be given as an energy, or in a `mw` that its reader must ask about."""
    near = quantity.units is WATTS and (factor_in(WATT_HOURS, unit) or unit_key(unit) in ("mw", "mwh"))
    return bool(near or (quantity.factor(unit) and unit not in ("1", "-") and not NUMERIC.match(unit)))


def unit_column(header: Header, quantity: Quantity, place: int) -> int | None:
    """The column that gives the unit of each row's number: the nearest one to the right, or else to the left."""
    others: list[int] = [*range(place + 1, len(header.cells)), *reversed(range(place))]
    for other in others:
        cells, headed = header.column(other), UNIT_HEADING.fullmatch(header.cells[other])
        if not cells or not (headed or (other == place + 1 and not header.cells[other])):
            continue
        alone = quantity.units is WATTS and other == place + 1 and is_unit(cells[0])
        if alone or _could_be_of(quantity, cells[0]):
            return other
    return None


def units_above(header: Header, quantity: Quantity, place: int) -> tuple[list[str], bool]:
    """The units of this quantity that the title rows mention, and whether they say that it is the column's."""
    mentioned: dict[str, str] = {}
    declared = False
    for _, cells in header.above:
        over = cells[place].strip("()[]") if place < len(cells) else ""
        a_row_of_units = not any(map(NUMERIC.match, cells)) and len(cells) > 1
        if a_row_of_units and (_could_be_of(quantity, over) or (is_unit(over) and len(cells) >= len(header.cells))):
            return [over], True
        words = words_of(" ".join(cells))
        for index, word in enumerate(words):
            before, after = [word.lower() for word in words[:index]], words[index + 1 :]
            if not (is_any_unit(word) and _could_be_of(quantity, word)) or (before and before[-1][0].isdigit()):
                continue  # 250 kW is a rating, and says nothing of the column
            bracketed = re.search(rf"[(\[]{re.escape(word)}[)\]]", " ".join(cells))
            announced = bracketed or any(map(_DECLARING.fullmatch, before[-1:] + before[:1]))
            says = bool(announced) and not any(other[0].isdigit() for other in after[:1])
            if quantity.units is SECONDS and not (says and {"time", "t", "zeit", "units"} & set(before)):
                continue
            if says or (is_unit(word) and word != "%"):
                mentioned[unit_key(word)] = word
                declared |= says
    return list(mentioned.values()), declared and len(mentioned) == 1
