"""The one struct of an FMU's C that holds its parameters' defaults and its GUID.

Nothing else in the code depends on them. So a library is compiled once with a blank struct, and then serves for all
values: they are written into its bytes.
"""

import struct
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from socfmu.fmu_src.translate import text

_BLANK_GUID = "{socfmu: the place of GUID and values}"
BLANK = f"{{0.0}}, {text.string(_BLANK_GUID)}"


@dataclass(frozen=True)
class Stamp:
    defaults: Sequence[float]
    guid: str
    blank_code: str
    """Holds BLANK as the struct's value."""

    def code(self) -> str:
        numbers = "\n     ".join(textwrap.wrap(", ".join(map(text.number, self.defaults)), 110, break_on_hyphens=False))
        before, _, after = self.blank_code.rpartition(BLANK)
        return f"{before}{{{numbers}}},\n    {text.string(self.guid)}{after}"

    def put_on(self, blank_library: bytes) -> bytes | None:
        """None if the struct is not found once and whole."""
        values, mark = struct.pack(f"<{len(self.defaults)}d", *self.defaults), _BLANK_GUID.encode()
        end = blank_library.find(mark)
        start = end - len(values)
        if blank_library.count(mark) != 1 or start < 0 or any(blank_library[start:end]):
            return None
        return blank_library[:start] + values + self.guid.encode() + blank_library[end + len(mark) :]
