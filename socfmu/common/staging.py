"""Writes a folder of results so that a failure leaves the earlier ones as they were."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import make_folder


@contextmanager
def staged(folder: Path, replaces: Iterable[str] = ()) -> Iterator[Path]:
    """A place to write to, whose files move into `folder` only once all are written.

    `replaces` are files of an earlier run that must go even if none of that name is written now.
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
    stale = [folder / name for name in replaces if not (stage / name).exists()]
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
