"""Joins a block in C and the FMI runtime into the one C file that an FMU is compiled from."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import jinja2

from socfmu.fmu_src.block import INPUTS_HELD, Block
from socfmu.fmu_src.files import runtime_file
from socfmu.fmu_src.model_description import LOG_CATEGORY, model_description
from socfmu.fmu_src.ports import PORT_ROLES, port_fields
from socfmu.fmu_src.translate import Translation, text, translate
from socfmu.version import VERSION

_RUNTIME_FILES = ("clock.c", "common.c", "saved_state.c", "co_simulation.c", "model_exchange.c")


@dataclass(frozen=True)
class CSource:
    code: str
    guid: str


def c_template(source: str) -> jinja2.Template:
    """A template whose filters spell Python's text and numbers for C."""
    environment = jinja2.Environment(trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(comment=text.comment, string=text.string, number=text.number, name=text.identifier)
    return environment.from_string(source)


def content_guid(content: str) -> str:
    """A GUID that changes exactly when the model does."""
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, content)}}}"


def c_source(block: Block, identifier: str) -> CSource:
    """The source of a native FMU."""
    return with_runtime(block, identifier, translate(block), ["fault_text.c", "native_block.c"])


def with_runtime(block: Block, identifier: str, translation: Translation, block_files: Sequence[str]) -> CSource:
    """`block_files` are the runtime's files that open, start, tick and save this kind of block."""
    members = port_fields(type(block))
    counts = [block.length_of(member) for member in members]
    fields = list(zip(members, accumulate(counts, initial=0), counts, strict=False))
    groups, reference = {}, 0
    for role in PORT_ROLES:
        for kind, label in ((float, "REAL"), (int, "INTEGER")):
            groups[f"{label}_{role.upper()}S"] = reference
            reference += sum(count for member, _, count in fields if (member.role, member.kind) == (role, kind))
    scalars = {(member.name, member.role, member.kind): first for member, first, _ in fields if member.length is None}

    template = c_template(runtime_file("model.c.jinja"))
    context = {
        "title": f"{identifier}: translated from Python by socfmu {VERSION}. Change the Python, not this file.",
        "identifier": identifier,
        "translation": translation,
        "log_category": LOG_CATEGORY,
        "inputs_held": INPUTS_HELD,
        "groups": {**groups, "END": reference},
        "sample_time": scalars["sample_time", "parameter", float],
        "status": scalars.get(("status", "output", int), -1),
        "fields": fields,
        "runtime": [runtime_file(name).strip() for name in ("instance.c", *block_files, *_RUNTIME_FILES)],
    }
    # A host that keeps an old model description must notice any change, also of a unit or a name.
    guid = content_guid(template.render(context, guid="") + model_description(block, identifier, "", {}).decode())
    return CSource(template.render(context, guid=guid), guid)
