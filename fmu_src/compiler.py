"""Compiles one C file to a shared library, once: the result is cached by its source, compiler and flags."""

import hashlib
import importlib.metadata
import importlib.util
import logging
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock

from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import cache_folder, write_whole
from socfmu.fmu_src.platforms import Platform

log = logging.getLogger("socfmu")

# Without -ffp-contract=off, fused multiply-adds would make the C round differently from the Python.
_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-shared", "-fvisibility=hidden", "-DFMI2_OVERRIDE_FUNCTION_PREFIX")
_PATIENCE = 15
"""Seconds after which a build says why it is slow."""


def package_folder(name: str) -> Path:
    """Where an installed package lies, without importing it."""
    found = importlib.util.find_spec(name)
    if found is None or found.origin is None:
        raise SocfmuError(f"The package {name} is missing. Install it with `pip install {name}`.")
    return Path(found.origin).parent


def fmi_headers() -> Path:
    """FMUs bundle no FMI headers, so desktop builds take FMPy's."""
    return package_folder("fmpy") / "c-code"


def _command(platform: Platform, cc: str | None) -> tuple[list[str], str]:
    """How to call the compiler, and what tells it from another in the cache."""
    if cc is None:
        command = [str(package_folder("ziglang") / "zig"), "cc", "-target", platform.zig_target, "-g0", "-s"]
        return command, f"zig {importlib.metadata.version('ziglang')} {command[1:]}"
    try:
        words = [cc] if shutil.which(cc) else shlex.split(cc, posix=os.name == "posix")
    except ValueError:
        words = []
    program = shutil.which(words[0].strip('"')) if words else None
    if program is None:
        raise SocfmuError(f"The compiler {cc!r} was not found. Give its path, or leave --cc out to use Zig.")
    command = [os.path.abspath(program), *words[1:]]
    return command, f"{command} {os.stat(program).st_mtime_ns}"


def shared_library(
    name: str, code: str, platform: Platform, cc: str | None = None, libraries: Sequence[str] = ()
) -> Path:
    """The compiled library, in the cache. `cc` names a compiler that takes GCC's options, in place of Zig."""
    command, compiler = _command(platform, cc)
    flags = [*_FLAGS, *([] if platform.suffix == ".dll" else ["-fPIC"])]
    links = [f"-l{library}" for library in ("m", *libraries)]
    key = hashlib.sha256(f"{compiler}\n{flags + links}\n{code}".encode()).hexdigest()[:24]
    library = cache_folder() / f"{name}-{key}{platform.suffix}"
    # Relative names keep the scratch folder's out of the binary.
    source, output = f"{name}.c", f"{name}{platform.suffix}"
    try:
        if library.exists():
            return library
        with FileLock(library.with_suffix(".lock")), tempfile.TemporaryDirectory(dir=library.parent) as scratch:
            if not library.exists():
                Path(scratch, source).write_bytes(code.encode())
                _run([*command, *flags, "-I", str(fmi_headers()), source, "-o", output, *links], Path(scratch), name)
                if not Path(scratch, output).exists():
                    raise SocfmuError(f"{command[0]} wrote no library. Give --cc a compiler that takes GCC's options.")
                write_whole(library, Path(scratch, output).read_bytes())
    except OSError as error:
        mend = "Set SOCFMU_CACHE to a folder for compiled files."
        raise SocfmuError(f"Cannot write {library}: {error.strerror}. {mend}") from None
    return library


def _run(command: list[str], folder: Path, name: str) -> None:
    environment = {"ZIG_GLOBAL_CACHE_DIR": str(cache_folder() / "zig"), **os.environ}
    environment["ZIG_LOCAL_CACHE_DIR"] = str(folder / "zig")
    try:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
        )
    except OSError as error:
        raise SocfmuError(f"Cannot run {command[0]}: {error.strerror}. Pick another compiler with --cc.") from None
    with process:
        try:
            output, _ = process.communicate(timeout=_PATIENCE)
        except subprocess.TimeoutExpired:
            log.warning(
                "Still compiling %s. The first build for a platform also compiles its C runtime, "
                "which can take a few minutes; later builds take seconds.",
                name,
            )
            output, _ = process.communicate()
    if process.returncode != 0:
        lines = "\n".join(output.strip().splitlines()[:20])
        raise SocfmuError(f"Compiling {name} failed. Try another compiler with --cc, or --backend python.\n{lines}")
