"""The systems that binaries are built for."""

import platform
import sys
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from socfmu.fmu_src.errors import SocfmuError, unknown_name


@dataclass(frozen=True)
class Platform:
    name: str
    system: str
    processors: tuple[str, ...]
    """Several share one universal file."""
    folder: str
    """Its folder under binaries/ in an FMU."""
    suffix: str
    zig_system: str
    tuning: tuple[str, ...] = ()
    """Further options for Zig, with which a binary may run on this computer alone."""

    @property
    def folders(self) -> set[str]:
        """FMI 2.0.5 gives Arm folders of its own. Older hosts on Arm look in `folder`."""
        arm = f"aarch64-{self.system.replace('macOS', 'darwin').lower()}"
        return {self.folder, arm} if "aarch64" in self.processors else {self.folder}


WINDOWS = Platform("windows", "Windows", ("x86_64",), "win64", ".dll", "windows-gnu")
# Real-time Linux targets and older distributions have nothing newer than glibc 2.17.
LINUX = Platform("linux", "Linux", ("x86_64",), "linux64", ".so", "linux-gnu.2.17")
LINUX_ARM = replace(LINUX, name="linux-aarch64", processors=("aarch64",))
MACOS = Platform("macos", "macOS", ("x86_64", "aarch64"), "darwin64", ".dylib", "macos.11.0")

DESKTOPS = (WINDOWS, LINUX, MACOS)
_GROUPS = {"all": DESKTOPS, "none": (), **{each.name: (each,) for each in (*DESKTOPS, LINUX_ARM)}}
_SYNONYMS = {
    **{each.folder: each.name for each in DESKTOPS},
    **dict.fromkeys(("aarch64", "aarch64-linux", "linux-arm64"), LINUX_ARM.name),
}
PLATFORM_NAMES = ("host", *_GROUPS)
_VECTOR_HINTS = (
    "-inline-threshold=1000",
    "-unroll-full-max-count=6",
    "-vectorizer-min-trip-count=7",
    "-runtime-memory-check-threshold=64",
    "-force-ordered-reductions",
    "-epilogue-vectorization-force-VF=2",
)
"""Left alone, Clang unrolls the loops over an arm's few modules, and then finds no vector code in them."""


def host_processor() -> str:
    # An x86-64 Python on Windows on Arm names the machine's processor, not its own.
    machine = sysconfig.get_platform().removeprefix("win-") if platform.system() == "Windows" else platform.machine()
    return {"amd64": "x86_64", "arm64": "aarch64"}.get(machine.lower(), machine.lower())


def host_platform() -> Platform:
    """The platform whose binaries this Python can load."""
    system, processor = platform.system().replace("Darwin", "macOS"), host_processor()
    for each in (*DESKTOPS, LINUX_ARM):
        if each.system == system and processor in each.processors and sys.maxsize > 2**32:
            return each
    raise SocfmuError(
        f"There are no binaries for Python on {system} {processor}. "
        "Use 64-bit Python on Linux or macOS, or x86-64 Python on Windows."
    )


def tuned_platform() -> Platform | None:
    """This computer, if it has vector instructions that a binary for others may not use."""
    extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
    if not {"X86_V3", "AVX2"} & {*extensions.get("baseline", ()), *extensions.get("found", ())}:
        return None
    hints = (word for hint in _VECTOR_HINTS for word in ("-mllvm", hint))
    return replace(host_platform(), processors=("x86_64",), tuning=("-march=x86_64_v3", "-fno-math-errno", *hints))


def platform_words(names: str | Iterable[str]) -> list[str]:
    """The single names in "windows,linux" or a list of such."""
    text = names if isinstance(names, str) else ",".join(names)
    return [_SYNONYMS.get(word, word) for word in (part.strip().lower() for part in text.split(","))]


def platforms_named(names: str | Iterable[str]) -> list[Platform]:
    chosen: set[Platform] = set()
    for word in platform_words(names):
        if word not in PLATFORM_NAMES:
            raise SocfmuError(unknown_name("platform", word, PLATFORM_NAMES))
        chosen.update([host_platform()] if word == "host" else _GROUPS[word])
    # linux64 can hold only one of the two.
    arm = replace(LINUX_ARM, folder="aarch64-linux") if LINUX in chosen else LINUX_ARM
    return [*(each for each in DESKTOPS if each in chosen), *([arm] if LINUX_ARM in chosen else [])]
