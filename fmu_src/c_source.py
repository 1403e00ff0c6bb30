"""Joins a translated block and the FMI runtime into the one C file that an FMU carries."""

import uuid
from dataclasses import dataclass
from importlib import resources
from itertools import accumulate

import jinja2

from socfmu.fmu_src.block import INPUTS_HELD, Block
from socfmu.fmu_src.model_description import LOG_CATEGORY
from socfmu.fmu_src.ports import PORT_ROLES, port_fields
from socfmu.fmu_src.translate import text, translate
from socfmu.version import VERSION

_RUNTIME_FILES = ("instance.c", "common.c", "saved_state.c", "co_simulation.c", "model_exchange.c")


@dataclass(frozen=True)
class CSource:
    code: str
    guid: str


def runtime_file(name: str) -> str:
    return resources.files(__package__).joinpath("runtime", name).read_text("utf-8")


def content_guid(content: str) -> str:
    """A GUID that changes exactly when the model does."""
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, content)}}}"


def c_source(block: Block, identifier: str) -> CSource:
    members = port_fields(type(block))
    counts = [block.length_of(member) for member in members]
    fields = list(zip(members, accumulate(counts, initial=0), counts, strict=False))
    groups, reference = {}, 0
    for role in PORT_ROLES:
        for kind, label in ((float, "REAL"), (int, "INTEGER")):
            groups[f"{label}_{role.upper()}S"] = reference
            reference += sum(count for member, _, count in fields if (member.role, member.kind) == (role, kind))
    scalars = {(member.name, member.role, member.kind): first for member, first, _ in fields if member.length is None}

    environment = jinja2.Environment(trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(comment=text.comment, string=text.string, number=text.number)
    template = environment.from_string(runtime_file("model.c.jinja"))
    context = {
        "title": f"{identifier}: translated from Python by socfmu {VERSION}. Change the Python, not this file.",
        "identifier": identifier,
        "translation": translate(block),
        "log_category": LOG_CATEGORY,
        "inputs_held": INPUTS_HELD,
        "groups": {**groups, "END": reference},
        "sample_time": scalars["sample_time", "parameter", float],
        "status": scalars.get(("status", "output", int), -1),
        "fields": fields,
        "runtime": [runtime_file(name).strip() for name in _RUNTIME_FILES],
    }
    guid = content_guid(template.render(context, guid=""))
    return CSource(template.render(context, guid=guid), guid)
