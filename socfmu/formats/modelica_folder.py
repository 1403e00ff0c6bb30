"""Updates a Modelica package on disk without losing a class or an edit of the user's."""

import hashlib
import json
import logging
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path

from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import write_whole

RECORD = "Resources/socfmu.json"
"""A digest of each file as socfmu last made it, by which an edit is told from an older build."""


def _digest(content: bytes) -> str:
    # Git and editors on Windows change line ends, which is no edit.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise SocfmuError(f"Cannot read {path}: {error.strerror}. Choose another folder with --out.") from None


def _recorded(root: Path) -> dict[str, str]:
    """Without a record that can be read, every file counts as edited."""
    try:
        return dict(json.loads(_read(root / RECORD) or b"")["files"])
    except (ValueError, LookupError, TypeError):
        return {}


def _order(root: Path, package: str, ours: Iterable[str], recorded: Mapping[str, str]) -> bytes:
    """The user's order, less blocks of ours that were deleted, and then every class that it lacks."""
    folder = root / package
    present = [file.stem for file in folder.glob("*.mo") if file.stem != "package"]
    present += [file.parent.name for file in folder.glob("*/package.mo")]
    listed = (_read(folder / "package.order") or b"").decode("utf-8-sig", "surrogateescape").splitlines()
    kept = [name for name in map(str.strip, listed) if name in present or f"{package}/{name}.mo" not in recorded]
    names = filter(None, dict.fromkeys([*kept, *ours, *sorted(present)]))
    return "".join(f"{name}\n" for name in names).encode("utf-8", "surrogateescape")


def update_package(
    root: Path, blocks: Mapping[str, str], shared: Mapping[str, str], orders: Mapping[str, Iterable[str]]
) -> None:
    """Write the files of `blocks` and `shared`, and list the classes of `orders` in each folder's package.order.

    An edited file stays. Only a block's file that must change, to fit its C, is replaced; the edit is saved beside it.
    """
    note = logging.getLogger("socfmu").warning
    recorded = _recorded(root)
    found = {name: _read(root / name) for name in (*blocks, *shared)}
    for name, text in {**blocks, **shared}.items():
        path, old, new = root / name, found[name], _digest(text.encode())
        if (path.with_suffix("") / "package.mo").is_file():
            continue  # The user has saved this class as a folder.
        if old is None or _digest(old) in (new, recorded.get(name)):
            write_whole(path, text)
        elif name in blocks and new != recorded.get(name):
            spare = next(each for k in count(1) if not (each := path.with_name(f"{path.name}.old{k}")).exists())
            write_whole(spare, old)
            write_whole(path, text)
            note("Note: %s may hold your edits, and had to be replaced. It is saved as %s.", path, spare.name)
        elif name in blocks or new != recorded.get(name):
            note("Note: %s is kept, since it may hold your edits. For a new one, delete it and build again.", path)
        recorded[name] = new
    for package, names in orders.items():
        write_whole(root / package / "package.order", _order(root, package, names, recorded))
    write_whole(root / RECORD, json.dumps({"format": 1, "files": recorded}, indent=1, sort_keys=True) + "\n")
