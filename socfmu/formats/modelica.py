"""A Modelica package: each block sampled over its bare C, an averaged arm, and an example that joins the two."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import jinja2

from socfmu.fmu_src.block import Block, Field
from socfmu.fmu_src.c_source import c_template
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import exportable
from socfmu.fmu_src.files import runtime_file
from socfmu.fmu_src.icon import RECTANGLES
from socfmu.fmu_src.manual import manual_page
from socfmu.fmu_src.model_description import summary
from socfmu.fmu_src.ports import MAX_INTEGER, MODELICA_KEYWORDS, PORT_ROLES
from socfmu.fmu_src.translate.functions import without_prose
from socfmu.fmu_src.trial import check_agreement
from socfmu.formats.bare_c import c_files
from socfmu.formats.modelica_folder import update_package
from socfmu.formats.templating import template_text
from socfmu.registry.building import model_identifier, status_flags
from socfmu.scenario.loading import load_scenario
from socfmu.scenario.system import System
from socfmu.version import VERSION

PACKAGE = "SocFmu"
EXAMPLE_SCENARIO = "chb-table1"
ARM_PARAMETERS = (
    *("f_grid", "v_rms", "l_filter", "r_filter", "r_switch"),
    *("soc_start", "capacity", "v_nominal", "r_battery"),
)
_ARM_OUTPUTS = ("soc", "v_dc", "v_grid", "i_arm")
_OWN_NAMES = ("C_Instance", "c_instance", "c_next", "c_outputs", "c_shown", "c_tick", "c_ticks", PACKAGE)
_BUILT_IN_NAMES = ("Integer", "Real", "cat", "fill", "integer", "mod", "pre", "sample")


def _quoted(text: str) -> str:
    plain = re.sub(r"[\x00-\x09\x0b-\x1f\ud800-\udfff]", " ", text)
    return '"' + plain.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _array(value: Any) -> str:
    return f"{{{', '.join(map(_array, value))}}}" if isinstance(value, list | tuple) else repr(value)


def _value(block: Block, member: Field) -> str:
    values = block.values_of(member)
    if member.length is not None and len(set(values)) == 1:
        return f"fill({values[0]!r}, {len(values)})"
    return _array(getattr(block, member.name))


def _attributes(member: Field) -> str:
    """Only parameters get a range: tools assert it, and a bad measurement must not stop a run."""
    pairs = {"unit": _quoted(member.unit or "1")} if member.kind is float else {}
    for name, bound in (("min", member.minimum), ("max", member.maximum)) if member.role == "parameter" else ():
        if math.isfinite(bound) and (member.kind is float or abs(bound) <= MAX_INTEGER):
            pairs[name] = repr(member.kind(bound))
    each = "" if member.length is None else "each "
    return f"({', '.join(f'{each}{name} = {value}' for name, value in pairs.items())})" if pairs else ""


def _render(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(template_text),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(quoted=_quoted, array=_array, value=_value, attributes=_attributes)
    environment.filters["type"] = lambda member: "Real" if member.kind is float else "Integer"
    return environment.get_template(template).render(package=PACKAGE, rectangles=RECTANGLES, **context)


def _private_names(source: str) -> list[str]:
    """The static functions and tables of a C source, and its types."""
    pattern = r"^(?:(?:\w+ )?static [\w *]+?\b(\w+)[(\[]|typedef struct \{.*\} (\w+);)"
    return sorted({one or other for one, other in re.findall(pattern, without_prose(source), re.MULTILINE)})


def _block_files(block: Block, identifier: str, flags: Mapping[int, str]) -> dict[str, str]:
    for name in (identifier, *(member.name for member in block.declared(*PORT_ROLES))):
        if name in (*_OWN_NAMES, *_BUILT_IN_NAMES, *MODELICA_KEYWORDS):
            raise SocfmuError(f"The Modelica block cannot use the name {name}, which is taken. Rename it.")
    if not block.declared("output"):
        raise SocfmuError(f"{type(block).__name__} has no output, so Modelica would never run it. Declare one.")
    layout, counts = {}, {}
    for role in PORT_ROLES:
        lengths = [block.length_of(member) for member in block.declared(role)]
        layout[role] = list(zip(block.declared(role), accumulate(lengths, initial=0), lengths, strict=False))
        counts[role] = sum(lengths)
    # A tool may compile each Modelica function apart, with this C in each, so no function of it can be exported.
    exported = re.compile(rf"^(?=\w+ \*?{identifier}_\w+\()", re.MULTILINE)
    code = c_files(block, identifier, flags)
    code[f"{identifier}_modelica.c"] = c_template(template_text("modelica.c") + "\n").render(
        id=identifier,
        layout=layout,
        private=_private_names(code[f"{identifier}.c"]),
        fault_text=runtime_file("fault_text.c").strip(),
    )
    body = manual_page(block, identifier, flags, "modelica").partition("<body>")[2].partition("</body>")[0]
    model = _render(
        "block.mo",
        id=identifier,
        block=block,
        summary=summary(type(block)),
        layout=layout,
        counts=counts,
        documentation=f"<html>{body}</html>",
    )
    return {
        **{f"Resources/Include/{name}": exported.sub("static inline ", text) for name, text in code.items()},
        f"Controllers/{identifier}.mo": model,
    }


def _example(setup: System, controller: Block, identifier: str) -> str:
    inputs = [member.name for member in controller.declared("input")]
    outputs = [member.name for member in controller.declared("output")]

    def height(name: str, names: Sequence[str]) -> float:
        return round(25.0 - 50.0 * (names.index(name) + 0.5) / len(names), 1)

    start = height("m", outputs)
    connections = [("controller.m", "arm.m", [(-12.5, start), (0, start), (0, 0), (12.5, 0)])]
    for lane, name in enumerate(_ARM_OUTPUTS):
        x, y, start, end = 86 - 4 * lane, -52 + 4 * lane, height(name, _ARM_OUTPUTS), height(name, inputs)
        points = [(67.5, start), (x, start), (x, y), (-x, y), (-x, end), (-67.5, end)]
        connections.append((f"arm.{name}", f"controller.{name}", points))
    parameters = [member.name for member in controller.declared("parameter")]
    arm = {"cells": setup.plant.cells, **{name: getattr(setup.plant, name) for name in ARM_PARAMETERS}}
    return _render(
        "Examples.mo",
        title=setup.scenario.title,
        duration=setup.scenario.duration,
        p_ref=setup.start_value("p_ref")[0],
        components=[
            (f"Controllers.{identifier}", "controller", -40, {name: getattr(controller, name) for name in parameters}),
            ("Arm", "arm", 40, arm),
        ],
        connections=connections,
        unused={name: getattr(controller, name) for name in inputs if name not in (*_ARM_OUTPUTS, "p_ref")},
    )


def write_modelica(block: Block, identifier: str, folder: Path, flags: Mapping[int, str]) -> Path:
    """Add the block to the package in `folder`, which is made if need be. Returns the file to open."""
    root = folder / PACKAGE
    files = _block_files(exportable(block, identifier), identifier, flags)
    check_agreement(block, identifier)
    setup = System(load_scenario(EXAMPLE_SCENARIO))
    name = setup.default_controller
    form = setup.family.with_grid_control(setup.family.controllers[name])
    controller = setup.controller(name, form)
    example = model_identifier(name, controller, True, "native")
    # The example sets every parameter itself, so it runs whatever defaults that block was built with.
    if example != identifier and not (root / "Controllers" / f"{example}.mo").exists():
        files |= _block_files(form(**setup.sizes), example, status_flags(setup.family.base))
    shared = {
        "Controllers/package.mo": f'within {PACKAGE};\npackage Controllers "Sampled blocks"\nend Controllers;\n',
        "Arm.mo": _render("Arm.mo", parameters=[setup.plant.fields[each] for each in ARM_PARAMETERS], tau=math.tau),
        "Examples.mo": _example(setup, controller, example),
        "package.mo": _render("package.mo", version=VERSION),
    }
    update_package(root, files, shared, {"": ("Examples", "Controllers", "Arm", "Interfaces"), "Controllers": ()})
    return root / "package.mo"
