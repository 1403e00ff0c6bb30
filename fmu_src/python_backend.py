"""The Python back end: the native FMU's runtime in front of a block that pythonfmu runs in the host's Python."""

import hashlib
import importlib.metadata
import json
from collections.abc import Mapping

import jinja2

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.c_source import runtime_file, with_runtime
from socfmu.fmu_src.class_recipe import class_recipe
from socfmu.fmu_src.compiler import package_folder, shared_library
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.model_description import INTERFACES, model_description
from socfmu.fmu_src.platforms import Platform, host_platform
from socfmu.fmu_src.ports import port_layout, variables
from socfmu.fmu_src.translate import Translation, text
from socfmu.version import VERSION

_NEEDS_PYTHON = {"needsExecutionTool": "true", "canNotUseMemoryManagementFunctions": "true"}


def python_files(block: Block, identifier: str, cc: str | None = None) -> dict[str, bytes]:
    """The contents of the FMU, by path."""
    platform = host_platform()
    recipe, user_files = class_recipe(type(block))
    manifest = {"version": VERSION, "class": recipe, "sizes": block.sizes, "ports": port_layout(block)}
    entry = jinja2.Template(runtime_file("python_entry.py.jinja"), keep_trailing_newline=True).render(version=VERSION)
    module = f"socfmu_entry_{hashlib.sha256(entry.encode()).hexdigest()[:12]}"
    library_name = f"pythonfmu-export{platform.suffix}"
    resources = {
        "block.json": json.dumps(manifest, indent=1).encode(),
        "slavemodule.txt": module.encode(),
        f"{module}.py": entry.encode(),
        library_name: _pythonfmu_library(platform),
        **user_files,
    }
    constants = {
        "FMU_ENTRY_FILE": f"{module}.py",
        "FMU_PYTHONFMU_FILE": library_name,
        # Makes the GUID follow the user's files, whose digests are in the manifest.
        "FMU_MANIFEST_DIGEST": hashlib.sha256(resources["block.json"]).hexdigest(),
    }
    source = with_runtime(block, identifier, _ports_in_c(block, constants), ["python_loading.c", "python_block.c"])
    library = shared_library(identifier, source.code, platform, cc, ["dl"] if platform.suffix == ".so" else [])
    interfaces = {tag: {**attributes, **_NEEDS_PYTHON} for tag, attributes in INTERFACES.items()}
    return {
        "modelDescription.xml": model_description(block, identifier, source.guid, interfaces),
        f"binaries/{platform.folder}/{identifier}{platform.suffix}": library.read_bytes(),
        "documentation/licenses/pythonfmu.txt": _pythonfmu_licence(),
        **{f"resources/{name}": content for name, content in resources.items()},
    }


def _pythonfmu_library(platform: Platform) -> bytes:
    folder = package_folder("pythonfmu") / "resources" / "binaries" / platform.folder
    found = sorted(folder.glob(f"*{platform.suffix}"))
    if not found or not platform.zig_target.startswith("x86_64"):
        raise SocfmuError(f"pythonfmu has no library for {platform.zig_target}. Build a native FMU instead.")
    return found[0].read_bytes()


def _pythonfmu_licence() -> bytes:
    files = importlib.metadata.files("pythonfmu") or []
    return b"".join(file.read_binary() for file in files if file.name == "LICENSE")


def _ports_in_c(block: Block, constants: Mapping[str, str]) -> Translation:
    """All that the runtime holds of a Python block: its ports and their defaults."""
    listed = variables(block)
    types = [
        *(f"#include <{header}.h>" for header in ("math", "stdbool", "stddef", "stdint", "string")),
        *(f"#define {name} {text.string(value)}" for name, value in constants.items()),
        f"typedef struct {{ union {{ double real; int64_t integer; }} ports[{len(listed)}]; }} python_ports;",
    ]
    defaults = [
        f"    self->ports[{port.reference}].{'real' if port.member.kind is float else 'integer'}"
        f" = {text.number(port.start)};"
        for port in listed
        if port.start
    ]
    function = ["static void block_defaults(python_ports *self)", "{", *defaults, "}"]
    return Translation("python_ports", "\n".join(types), "\n".join(function))
