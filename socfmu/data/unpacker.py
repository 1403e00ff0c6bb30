"""A program that turns a workbook or a MATLAB file on its input into pickled values on its output.

It runs in a process of its own, since the compiled libraries end theirs on some damaged files.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

_MAX_MEMORY = 8 * 2**30
"""One stray cell far from the table makes the library fill all that lies between."""


def _workbook(file: io.BytesIO) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if sys.platform == "linux":
        import resource

        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    book = CalamineWorkbook.from_filelike(file)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}


def _matlab(file: io.BytesIO) -> dict[str, Any]:
    from scipy.io import loadmat

    return {name: value for name, value in loadmat(file, simplify_cells=True).items() if not name.startswith("__")}


if __name__ == "__main__":
    unpack = _matlab if sys.argv[1] == "matlab" else _workbook
    pickle.dump(unpack(io.BytesIO(sys.stdin.buffer.read())), sys.stdout.buffer)
