"""Joins a block in C and the FMI runtime into the one C file that an FMU is compiled from."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import jinja2

from socfmu.fmu_src.block import INPUTS_HELD, VALUE_REFUSED, Block, Field
from socfmu.fmu_src.files import runtime_file
from socfmu.fmu_src.model_description import LOG_CATEGORY, WARNING_CATEGORY, model_description
from socfmu.fmu_src.ports import PORT_GROUPS, port_fields, port_group
from socfmu.fmu_src.stamp import BLANK, Stamp
from socfmu.fmu_src.translate import Translation, text, translate
from socfmu.version import VERSION

_RUNTIME_FILES = ("clock.c", "common.c", "variables.c", "saved_state.c", "co_simulation.c", "model_exchange.c")


@dataclass(frozen=True)
class CSource:
    code: str
    guid: str
    stamp: Stamp | None = None


@dataclass(frozen=True)
class FieldRow:
    """Where a field's values lie among the ports, and among the tunable values."""

    member: Field
    first: int
    count: int
    slot: int

    @property
    def is_checked(self) -> bool:
        return self.member.role == "parameter" or self.member.tunable


def field_rows(block: Block) -> list[FieldRow]:
    members = port_fields(type(block))
    counts = [block.length_of(member) for member in members]
    slots = accumulate((count * member.tunable for member, count in zip(members, counts, strict=True)), initial=0)
    return [FieldRow(*row) for row in zip(members, accumulate(counts, initial=0), counts, slots, strict=False)]


def field_table(rows: Sequence[FieldRow], out_of_range: Callable[[Field], str], prefix: str = "fmu_") -> str:
    """The rows in C, each with the words for a value that is out of its range. `prefix` starts each name."""
    template = c_template(runtime_file("fields.c.jinja").replace("fmu_", prefix))
    return template.render(rows=rows, out_of_range=out_of_range)


@cache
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
    return with_runtime(block, identifier, translate(type(block)(**block.sizes)), ["fault_text.c", "native_block.c"])


def with_runtime(block: Block, identifier: str, translation: Translation, block_files: Sequence[str]) -> CSource:
    """`block_files` are the runtime's files that open, start, tick and save this kind of block."""
    rows = field_rows(block)
    groups, reference = {}, 0
    for group in PORT_GROUPS:
        for kind, label in ((float, "REAL"), (int, "INTEGER")):
            groups[f"{label}_{group.upper()}S"] = reference
            reference += sum(row.count for row in rows if (port_group(row.member), row.member.kind) == (group, kind))
    scalars = {
        (row.member.name, row.member.role, row.member.kind): row.first for row in rows if row.member.length is None
    }
    defaults = [float(value) for row in rows if row.is_checked for value in block.values_of(row.member)]
    tunables = sum(row.count for row in rows if row.member.tunable)
    files = ["instance.c", *block_files, *(["tuning.c", "tunables.c"] if tunables else []), *_RUNTIME_FILES]
    blank = c_template(runtime_file("model.c.jinja")).render(
        title=f"{identifier}: translated from Python by socfmu {VERSION}. Change the Python, not this file.",
        identifier=identifier,
        translation=translation,
        categories={"ERROR": LOG_CATEGORY, "WARNING": WARNING_CATEGORY},
        inputs_held=INPUTS_HELD,
        value_refused=VALUE_REFUSED,
        groups={**groups, "END": reference},
        sample_time=scalars["sample_time", "parameter", float],
        status=scalars.get(("status", "output", int), -1),
        tunables=tunables,
        defaults=len(defaults),
        built=BLANK,
        fields=field_table(rows, lambda member: member.range_text),
        runtime=[runtime_file(name).strip() for name in files],
    )
    # A host that keeps an old model description must notice any change, also of a default, a unit or a name.
    stamp = Stamp(defaults, content_guid(blank + model_description(block, identifier, "", {}).decode()), blank)
    return CSource(stamp.code(), stamp.guid, stamp)
