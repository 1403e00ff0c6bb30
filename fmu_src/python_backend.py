"""The Python back end: the native FMU's runtime in front of a block that pythonfmu runs in the host's Python."""

import hashlib
import importlib.metadata
import json
import logging
from collections.abc import Iterable, Mapping, Sequence

import jinja2

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.c_source import field_rows, with_runtime
from socfmu.fmu_src.class_recipe import class_recipe
from socfmu.fmu_src.compiler import binaries, package_folder
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import runtime_file
from socfmu.fmu_src.model_description import INTERFACES, model_description
from socfmu.fmu_src.parameter_inputs import input_names
from socfmu.fmu_src.platforms import LINUX, WINDOWS, Platform, platform_words, platforms_named
from socfmu.fmu_src.ports import port_layout
from socfmu.fmu_src.translate import Translation, text
from socfmu.version import VERSION

_LIBRARY = "pythonfmu-export"
_NEEDS_PYTHON = {"needsExecutionTool": "true", "canNotUseMemoryManagementFunctions": "true"}
_NEEDS = """\
This FMU runs its block in the host's Python. That Python needs:

- socfmu {version}, exactly this version, with the packages that it requires;
- every package that the block's own code imports.

If the host is not Python itself, set the environment variable SOCFMU_LIBPYTHON to Python's shared library, and
activate the environment that has socfmu before you start the host.
"""


def _wanted(names: str | Iterable[str]) -> list[Platform]:
    """pythonfmu has libraries for two platforms only, so here "all" means those."""
    return platforms_named("windows,linux" if word == "all" else word for word in platform_words(names))


def has_python_binaries(names: str | Iterable[str]) -> bool:
    return set() < set(_wanted(names)) <= {WINDOWS, LINUX}


def python_platforms(names: str | Iterable[str]) -> list[Platform]:
    if not has_python_binaries(names):
        raise SocfmuError("A Python FMU needs --platform windows or linux (x86-64). For others, build a native FMU.")
    if "all" in platform_words(names):
        logging.getLogger("socfmu").warning("A Python FMU has no macOS binary, since pythonfmu has none.")
    return _wanted(names)


def python_files(block: Block, identifier: str, platforms: Sequence[Platform], cc: str | None) -> dict[str, bytes]:
    """The contents of the FMU, by path."""
    inputs = input_names(type(block))
    recipe, user_files = class_recipe(type(block).__mro__[1 if inputs else 0])
    manifest = {
        "version": VERSION,
        "class": recipe,
        "inputs": inputs,
        "sizes": block.sizes,
        "ports": port_layout(block),
    }
    entry = jinja2.Template(runtime_file("python_entry.py.jinja"), keep_trailing_newline=True).render(version=VERSION)
    module = f"socfmu_entry_{hashlib.sha256(entry.encode()).hexdigest()[:12]}"
    resources = {
        "block.json": json.dumps(manifest, indent=1).encode(),
        "slavemodule.txt": module.encode(),
        f"{module}.py": entry.encode(),
        **{f"{_LIBRARY}{platform.suffix}": _pythonfmu_library(platform) for platform in platforms},
        **user_files,
    }
    constants = {
        "FMU_ENTRY_FILE": f"{module}.py",
        "FMU_PYTHONFMU_NAME": _LIBRARY,
        # Makes the GUID follow the user's files, whose digests are in the manifest.
        "FMU_MANIFEST_DIGEST": hashlib.sha256(resources["block.json"]).hexdigest(),
    }
    source = with_runtime(block, identifier, _ports_in_c(block, constants), ["python_loading.c", "python_block.c"])
    interfaces = {tag: {**attributes, **_NEEDS_PYTHON} for tag, attributes in INTERFACES.items()}
    return {
        "modelDescription.xml": model_description(block, identifier, source.guid, interfaces),
        **binaries(identifier, source.code, platforms, cc, ["dl"], source.stamp),
        "documentation/externalDependencies.txt": _NEEDS.format(version=VERSION).encode(),
        "documentation/licenses/pythonfmu.txt": _pythonfmu_licence(),
        **{f"resources/{name}": content for name, content in resources.items()},
    }


def _pythonfmu_library(platform: Platform) -> bytes:
    folder = package_folder("pythonfmu") / "resources" / "binaries" / platform.folder
    found = sorted(folder.glob(f"*{platform.suffix}"))
    if not found:
        raise SocfmuError(f"pythonfmu has no library for {platform.system}. Build a native FMU instead.")
    return found[0].read_bytes()


def _pythonfmu_licence() -> bytes:
    files = importlib.metadata.files("pythonfmu") or []
    return b"".join(file.read_binary() for file in files if file.name == "LICENSE")


def _ports_in_c(block: Block, constants: Mapping[str, str]) -> Translation:
    """All that the runtime holds of a Python block: its ports."""
    count = sum(row.count for row in field_rows(block))
    types = [
        *(f"#include <{header}.h>" for header in ("math", "stdbool", "stddef", "stdint", "string")),
        *(f"#define {name} {text.string(value)}" for name, value in constants.items()),
        f"typedef struct {{ union {{ double real; int64_t integer; }} ports[{count}]; }} python_ports;",
    ]
    return Translation(
        "python_ports", "\n".join(types), "static void block_defaults(python_ports *self) { (void)self; }"
    )
