"""Writing files whole or not at all, and the folder in which builds are kept."""

import io
import os
import uuid
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from importlib import resources
from pathlib import Path

import platformdirs

from socfmu.fmu_src.errors import SocfmuError


def runtime_file(name: str) -> str:
    return resources.files("socfmu.fmu_src").joinpath("runtime", name).read_text("utf-8")


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise SocfmuError(f"Cannot create the folder {folder}: {reason}. Choose another place.") from None
    return folder


def cache_folder() -> Path:
    """Where compiled libraries are kept: SOCFMU_CACHE, or the user's cache folder. It is safe to delete."""
    folder = Path(os.environ.get("SOCFMU_CACHE") or platformdirs.user_cache_dir("socfmu", appauthor=False))
    try:
        return make_folder(folder.absolute())
    except SocfmuError as error:
        raise SocfmuError(f"{error} Set SOCFMU_CACHE to a folder for compiled files.") from None


def write_whole(path: Path, content: bytes | str) -> Path:
    """Replace a file in one step, so that an interruption leaves the old one or the new one."""
    partial = make_folder(path.parent) / f".socfmu-{uuid.uuid4().hex[:12]}"
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        mend = "Choose another folder, or close any program that has the file open."
        raise SocfmuError(f"Cannot write {path}: {error.strerror}. {mend}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
    return path


def archive(files: Mapping[str, bytes]) -> bytes:
    """A zip file whose bytes depend on nothing but these names and contents."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as bundle:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system = 3
            entry.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
            bundle.writestr(entry, files[name], zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
