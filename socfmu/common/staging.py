"""Writes results so that no file of the user's is lost, and a failure leaves the earlier results as they were."""

import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import make_folder

_SIGNATURE = re.compile(
    rb'(?:Made|Python) by socfmu \d|generationTool="socfmu \d'
    rb'|\A\{\s*"format": \d+,(?s:.*?)"socfmu": "'  # summary.json
    rb"|\Atime \(s\),(?:soc\[1\],.*,spread,|soc(?:\[1\])?,spread,|v_converter\S* \(V\),)"  # trace.csv, waveform.csv
    rb"|\Acase,controller,(?:.*,)?run,seed,state,"  # cases.csv
)
"""What every release's files show near their start or their end. A new kind of file says "Made by socfmu VERSION"."""
_NEAR = 2**20
"""Bytes: more than the `soc` headings of the largest trace."""
_DESCRIPTIONS = ("modelDescription.xml", "SystemStructure.ssd")


def is_ours(path: Path) -> bool:
    """Whether socfmu wrote this file. Its content tells, so that files may be moved and copied."""
    try:
        if not path.is_file():
            return False
        if path.suffix in (".fmu", ".ssp"):
            with zipfile.ZipFile(path) as archive:
                names = [name for name in _DESCRIPTIONS if name in archive.namelist()]
                return any(_SIGNATURE.search(archive.open(name).read(_NEAR)) for name in names)
        with path.open("rb") as file:
            start = file.read(_NEAR)
            file.seek(max(file.tell(), path.stat().st_size - 1000))
            return bool(_SIGNATURE.search(start + file.read()))
    except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        return False


def check_free(paths: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuses if writing these files would replace one of the `inputs`, or a file that socfmu did not write."""
    sources = [source for source in inputs if os.path.exists(source)]
    for path in filter(os.path.lexists, paths):
        if os.path.exists(path) and any(map(path.samefile, sources)):
            problem = "is an input, and would be replaced by a result"
        elif not is_ours(path):
            problem = "would be replaced, and socfmu did not write it"
        else:
            continue
        raise SocfmuError(f"{path} {problem}. Choose another place with --out, or rename the file.")


@contextmanager
def staged(folder: Path, replaces: Iterable[str] = ()) -> Iterator[Path]:
    """A place to write to, whose files move into `folder` only once all are written.

    `replaces` are files of an earlier run that must go even if none of that name is written now.
    Call `check_free` first: a file in the way is found here too, but only after the work.
    """
    existed = folder.exists()
    try:
        stage = Path(tempfile.mkdtemp(prefix=".partial-", dir=make_folder(folder)))
    except OSError as error:
        raise SocfmuError(f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out.") from None
    try:
        yield stage
    except BaseException as error:
        shutil.rmtree(stage, ignore_errors=True)
        if not existed:
            with suppress(OSError):
                folder.rmdir()
        if isinstance(error, OSError):
            raise SocfmuError(
                f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out."
            ) from None
        raise
    try:
        check_free(folder / file.name for file in stage.iterdir())
    except SocfmuError as error:
        raise SocfmuError(f"{error} The new results are kept in {stage}.") from None
    stale = [folder / name for name in replaces if not (stage / name).exists() and is_ours(folder / name)]
    try:
        # Windows cannot replace a file that a spreadsheet has open. The trace is the likeliest, so it goes first.
        for file in sorted(stage.iterdir(), key=lambda file: file.name != "trace.csv"):
            file.replace(folder / file.name)
        stage.rmdir()
    except OSError as error:
        mend = f"Close the program that has it open. The new results are kept in {stage}."
        raise SocfmuError(f"Cannot replace {folder / file.name}: {error.strerror}. {mend}") from None
    for file in stale:
        with suppress(OSError):
            file.unlink()
