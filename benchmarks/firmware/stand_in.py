"""An FMU around a block's bare C in single precision, so that any scenario can run it at full speed."""

import re
from pathlib import Path

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.c_source import c_template, field_rows, with_runtime
from socfmu.fmu_src.compiler import binaries
from socfmu.fmu_src.files import archive, write_whole
from socfmu.fmu_src.model_description import INTERFACES, model_description
from socfmu.fmu_src.platforms import host_platform
from socfmu.fmu_src.translate import Translation
from socfmu.formats.bare_c import c_files


def single_fmu(block: Block, folder: Path) -> Path:
    files = c_files(type(block)(**block.sizes), "inner", {}, "single")
    rows = field_rows(block)
    values = f"union {{ double real; int64_t integer; }} values[{sum(row.count for row in rows)}]"
    functions = c_template(Path(__file__).with_name("stand_in.c.jinja").read_text("utf-8")).render(
        code=re.sub(
            r"\bblock_(?=defaults|start|tick|retune)", "own_", files["inner.c"].replace('#include "inner.h"', "")
        ),
        rows=rows,
        tunable=any(row.member.tunable for row in rows),
        is_set=lambda member: member.role != "output",
        is_input=lambda member: member.role == "input",
        is_output=lambda member: member.role == "output",
        is_tunable=lambda member: member.tunable,
    )
    types = f"{files['inner.h']}\ntypedef struct {{ {values}; inner_block inner; }} ports;"
    source = with_runtime(block, "single", Translation("ports", types, functions), ["fault_text.c", "native_block.c"])
    description = {"modelDescription.xml": model_description(block, "single", source.guid, INTERFACES)}
    libraries = binaries("single", source.code, [host_platform()], None, stamp=source.stamp)
    return write_whole(folder / "single.fmu", archive(description | libraries))
