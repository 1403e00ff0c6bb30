"""Copies of a long run's FMUs, compiled for this computer's vector instructions. They give the same numbers, sooner."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from socfmu.fmu_src.c_source import c_source
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import archive
from socfmu.fmu_src.native import native_files
from socfmu.fmu_src.platforms import tuned_platform
from socfmu.studies.own_builds import OwnBuild
from socfmu.studies.prepared import Setup

LEAST_WORK = 5e6
"""Ticks times modules. A shorter run is over in half a second anyway."""
FEWEST_MODULES = 32
"""A smaller converter has little for vectors to do, and its step is over before a second core has heard of it."""


def is_large(setup: Setup) -> bool:
    return setup.plant.count >= FEWEST_MODULES and setup.ticks * setup.plant.count >= LEAST_WORK


def built_for_the_run(setup: Setup, parts: Mapping[str, OwnBuild], folder: Path, scratch: Path) -> dict[str, Path]:
    """The file to load for each part. `folder` gets the FMUs that run on any computer, and `scratch` the copies."""
    platform = tuned_platform() if is_large(setup) else None
    with ThreadPoolExecutor(2, "socfmu-compiler") as compilers:
        jobs = {}
        for name, part in parts.items():
            if platform and part.is_native:
                with suppress(SocfmuError):  # the build below says what is wrong
                    c_source(part.block, part.identifier)  # on this thread: only the compiler is to run beside it
                    jobs[name] = compilers.submit(native_files, part.block, part.identifier, [platform], None)
        files = {name: part.build(folder) for name, part in parts.items()}
        for name, job in jobs.items():
            with suppress(SocfmuError):  # a later Zig may refuse an option, and the other FMU is as good
                copy = archive(job.result())
                files[name] = scratch / files[name].name
                files[name].write_bytes(copy)
    return files
