"""The systems that binaries are built for."""

import platform
import sys
from dataclasses import dataclass

from socfmu.fmu_src.errors import SocfmuError


@dataclass(frozen=True)
class Platform:
    zig_target: str
    folder: str
    """Its folder under binaries/ in an FMU."""
    suffix: str


def host_platform() -> Platform:
    """The system that this Python runs on."""
    machine = platform.machine().lower()
    processor = {"amd64": "x86_64", "arm64": "aarch64"}.get(machine, machine)
    if processor in ("x86_64", "aarch64") and sys.maxsize > 2**32:
        system = platform.system()
        if system == "Windows":
            return Platform("x86_64-windows-gnu", "win64", ".dll")
        if system == "Darwin":
            return Platform(f"{processor}-macos.11.0", "darwin64", ".dylib")
        if system == "Linux":
            # Real-time Linux targets and older distributions have nothing newer than glibc 2.17.
            return Platform(f"{processor}-linux-gnu.2.17", "linux64", ".so")
    raise SocfmuError(f"Cannot build on {platform.system()} {machine}. Use 64-bit Python on Windows, Linux or macOS.")
