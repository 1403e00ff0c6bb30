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
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from socfmu.fmu_src import windows_link
from socfmu.fmu_src.binary_formats import built_for, universal
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import cache_folder, write_whole
from socfmu.fmu_src.platforms import Platform
from socfmu.fmu_src.stamp import Stamp
from socfmu.version import VERSION

log = logging.getLogger("socfmu")

# Without -ffp-contract=off, fused multiply-adds would make the C round differently from the Python.
_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fvisibility=hidden", "-DFMI2_OVERRIDE_FUNCTION_PREFIX")
_PATIENCE = 10
"""Seconds after which a build says what it is doing."""


def package_folder(name: str) -> Path:
    """Where an installed package lies, without importing it."""
    found = importlib.util.find_spec(name)
    if found is None or found.origin is None:
        raise SocfmuError(f"The package {name} is missing. Install it with `pip install {name}`.")
    return Path(found.origin).parent


def fmi_headers() -> Path:
    """FMUs bundle no FMI headers, so desktop builds take FMPy's."""
    return package_folder("fmpy") / "c-code"


def zig() -> str:
    return str(package_folder("ziglang") / ("zig.exe" if os.name == "nt" else "zig"))


def _other_compiler(cc: str) -> list[str]:
    try:
        words = [cc] if shutil.which(cc) else shlex.split(cc, posix=os.name == "posix")
    except ValueError:
        words = []
    program = shutil.which(words[0].strip('"')) if words else None
    if program is None:
        raise SocfmuError(f"The compiler {cc!r} was not found. Give its path, or leave --cc out to use Zig.")
    return [os.path.abspath(program), *words[1:]]


@dataclass(frozen=True)
class _Job:
    """One library to make in a scratch folder. Relative names keep that folder's out of the binary."""

    name: str
    platform: Platform
    libraries: Sequence[str]
    folder: Path

    @property
    def flags(self) -> list[str]:
        movable = [] if self.platform.system == "Windows" else ["-fPIC"]
        return [*_FLAGS, *self.platform.tuning, "-I", str(fmi_headers()), *movable]

    @property
    def output(self) -> str:
        return f"{self.name}{self.platform.suffix}"

    def command(self, compiler: Sequence[str]) -> list[str]:
        links = [f"-l{library}" for library in ("m", *self.libraries)]
        return [*compiler, *self.flags, "-shared", f"{self.name}.c", "-o", self.output, *links]

    def run(self, commands: Sequence[list[str]]) -> bytes:
        for command in commands:
            _run(command, self.folder, f"{self.name} for {self.platform.system}")
        if not (self.folder / self.output).exists():
            raise SocfmuError(f"{commands[0][0]} wrote no library. Give --cc a compiler that takes GCC's options.")
        return (self.folder / self.output).read_bytes()

    def by_zig(self, processor: str) -> bytes:
        """Without Zig's own runtime libraries if possible: compiling them is what makes a first build slow."""
        compiler = [zig(), "cc", "-target", f"{processor}-{self.platform.zig_system}", "-g0", "-s"]
        if self.platform.system == "Windows":
            options = ["-dll", "-noentry", f"-out:{self.output}"]
            lean = windows_link.link_commands(zig(), f"{self.name}.c", self.flags, options, self.folder)
        else:
            complete = ["-Wl,-z,defs"] if self.platform.system == "Linux" else []
            lean = [self.command([*compiler, "-rtlib=none", *complete])]
        try:
            return self.run(lean)
        except SocfmuError as error:
            if "undefined symbol" not in str(error):
                raise
        log.warning(
            "%s needs Zig's C runtime for %s. The first time, compiling that takes some minutes.",
            self.name,
            self.platform.system,
        )
        return self.run([self.command(compiler)])

    def by_other(self, compiler: Sequence[str]) -> bytes:
        binary = self.run([self.command(compiler)])
        system, processors = built_for(binary)
        if system != self.platform.system or not set(processors) <= set(self.platform.processors):
            made = " ".join([system or "no known system", *processors])
            mend = "Name a cross-compiler, or leave --cc out to use Zig."
            raise SocfmuError(f"{compiler[0]} builds for {made}, not for --platform {self.platform.name}. {mend}")
        return binary


def shared_library(
    name: str, code: str, platform: Platform, cc: str | None = None, libraries: Sequence[str] = ()
) -> Path:
    """The compiled library, in the cache. `cc` names a compiler that takes GCC's options, in place of Zig."""
    other = None if cc is None else _other_compiler(cc)
    compiler = f"{other} {os.stat(other[0]).st_mtime_ns}" if other else f"zig {importlib.metadata.version('ziglang')}"
    recipe = (compiler, VERSION, platform.processors, platform.zig_system, _FLAGS + platform.tuning, list(libraries))
    key = hashlib.sha256(f"{recipe}\n{code}".encode()).hexdigest()[:24]
    library = cache_folder() / f"{name}-{key}{platform.suffix}"
    try:
        if library.exists():
            return library
        with FileLock(library.with_suffix(".lock")), tempfile.TemporaryDirectory(dir=library.parent) as scratch:
            if not library.exists():
                Path(scratch, f"{name}.c").write_bytes(code.encode())
                job = _Job(name, platform, libraries, Path(scratch))
                parts = [job.by_other(other)] if other else [job.by_zig(each) for each in platform.processors]
                write_whole(library, parts[0] if len(parts) == 1 else universal(parts))
    except OSError as error:
        mend = "Set SOCFMU_CACHE to a folder for compiled files."
        raise SocfmuError(f"Cannot write {library}: {error.strerror}. {mend}") from None
    return library


def binaries(
    identifier: str,
    code: str,
    platforms: Sequence[Platform],
    cc: str | None,
    linux_libraries: Sequence[str] = (),
    stamp: Stamp | None = None,
) -> dict[str, bytes]:
    """An FMU's libraries, by their paths in it. With the code's `stamp`, other defaults need no new compiling."""
    if cc is not None and len(platforms) > 1:
        raise SocfmuError("--cc builds for one platform. Name only that one, or leave --cc out to use Zig.")
    files = {}
    for each in platforms:
        libraries = linux_libraries if each.system == "Linux" else ()
        library = None
        # A library for macOS is signed, and another compiler may sign or pack its own.
        if stamp is not None and cc is None and each.system != "macOS":
            library = stamp.put_on(shared_library(identifier, stamp.blank_code, each, cc, libraries).read_bytes())
        library = library or shared_library(identifier, code, each, cc, libraries).read_bytes()
        files.update({f"binaries/{folder}/{identifier}{each.suffix}": library for folder in each.folders})
    return files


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
            log.warning("Still compiling %s. The result is kept, so the next build will be quick.", name)
            output, _ = process.communicate()
    if process.returncode != 0:
        lines = "\n".join(output.strip().splitlines()[:20])
        raise SocfmuError(f"Compiling {name} failed. Try another compiler with --cc, or --backend python.\n{lines}")
