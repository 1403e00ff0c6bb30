"""A block as one C header and one C source, with no FMI, no heap and no standard I/O."""

from collections.abc import Mapping
from pathlib import Path

from socfmu.common.staging import check_free, staged
from socfmu.fmu_src.block import INPUTS_HELD, VALUE_REFUSED, Block, Field, State
from socfmu.fmu_src.c_source import c_template, field_rows, field_table
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import exportable
from socfmu.fmu_src.files import runtime_file
from socfmu.fmu_src.manual import REFUSAL_MEANING
from socfmu.fmu_src.parameter_inputs import parameter_values
from socfmu.fmu_src.translate import translate
from socfmu.fmu_src.trial import check_agreement
from socfmu.formats.single_precision import INT_LIMIT, in_single_precision
from socfmu.formats.templating import template_text
from socfmu.version import VERSION


def _with_values_in_force(block: Block, count: int) -> Block:
    """The block with room for the tunable values that stand, which a refusal puts back."""
    room = State(description="The tunable values as last accepted. Do not write here.", length=count)
    namespace = {"__doc__": block.__doc__, "__annotations__": {"values_in_force": list[float]}, "values_in_force": room}
    cls = type(type(block).__name__, (type(block),), {"__module__": type(block).__module__, **namespace})
    return cls(**block.sizes, **parameter_values(block))  # type: ignore[no-any-return]


def _out_of_range(member: Field) -> str:
    name = member.name if member.length is None else f"{member.name}[\001]"
    return f"{name} = \001 is out of range: it must be {member.range_text}"


def c_files(block: Block, identifier: str, flags: Mapping[int, str], precision: str = "double") -> dict[str, str]:
    """The header and the source, by file name."""
    if identifier == "block":
        raise SocfmuError("The C has functions of its own named block_start and block_tick. Rename the file.")
    prefix, rows = f"{identifier}_", field_rows(block)
    tunables = sum(row.count for row in rows if row.member.tunable)
    inputs = [row for row in rows if row.member.is_tunable_input]
    meanings = {**flags, **({VALUE_REFUSED: REFUSAL_MEANING} if inputs else {})}
    has_status = any((row.member.name, row.member.kind, row.member.length) == ("status", int, None) for row in rows)
    held = _with_values_in_force(block, tunables) if tunables else block
    context = {
        "title": f"{identifier}: translated from Python by socfmu {VERSION}. Change the Python, not this file.",
        "id": identifier,
        "precision": precision,
        "translation": translate(held, prefix, INT_LIMIT) if precision == "single" else translate(held, prefix),
        "fields": field_table([row for row in rows if row.is_checked], _out_of_range, prefix),
        "tuning": runtime_file("tuning.c").replace("fmu_", prefix).strip() if tunables else "",
        "tunable": [row.member.name for row in rows if row.member.tunable and row not in inputs],
        "inputs": inputs,
        "outputs": [row for row in rows if (row.member.role, row.member.kind) == ("output", float)],
        "has_status": has_status,
        "value_refused": VALUE_REFUSED,
        "flags": {bit: meaning for bit, meaning in meanings.items() if bit != INPUTS_HELD and has_status},
    }
    files = {f"{identifier}.{end}": c_template(template_text(f"bare.{end}")).render(context) + "\n" for end in "hc"}
    return {name: in_single_precision(code) for name, code in files.items()} if precision == "single" else files


def write_c(block: Block, identifier: str, folder: Path, flags: Mapping[int, str], precision: str = "double") -> Path:
    """Write both files, and return the path of the source."""
    files = c_files(exportable(block, identifier), identifier, flags, precision)
    check_free(folder / name for name in files)
    check_agreement(block, identifier)
    with staged(folder) as stage:
        for name, code in files.items():
            (stage / name).write_bytes(code.encode())
    return folder / f"{identifier}.c"
