"""The page of documentation that travels inside an FMU, written from the block's declaration and docstrings."""

import inspect
import re
import sys
from collections.abc import Mapping

import jinja2

from socfmu.fmu_src.block import INPUTS_HELD, VALUE_REFUSED, Block, Field
from socfmu.fmu_src.files import runtime_file
from socfmu.fmu_src.model_description import summary
from socfmu.version import VERSION

REFUSAL_MEANING = "A new value of a tunable parameter was refused, so the old one stands"
_CITATION = re.compile(r'\b(19|20)\d\d\b|, "[^"]{20,}"')
"""A year, or a title after its authors."""


def paragraphs(docstring: str | None) -> list[str]:
    text = inspect.cleandoc(docstring or "").encode(errors="replace").decode()
    return [paragraph for paragraph in text.split("\n\n") if paragraph.strip()]


def method(block: type[Block]) -> list[str]:
    """What the class says of itself after its summary. If that cites nothing, its module or a base class may."""
    own = paragraphs(block.__doc__)
    others = (
        paragraph
        for base in block.__mro__
        for owner in (base, sys.modules.get(base.__module__))
        for paragraph in paragraphs(getattr(owner, "__doc__", None))
    )
    cited = next((paragraph for paragraph in others if _CITATION.search(paragraph)), None)
    return own[1:] if cited is None or cited in own else [*own[1:], cited]


def _parts(block: type[Block]) -> dict[str, list[str]]:
    found = {member.kind.__name__: paragraphs(member.kind.__doc__) for member in block.declared("part")}
    return {name: text for name, text in found.items() if text}


def _tuning_note(member: Field, default: str) -> str:
    if member.is_tunable_input:
        return f" (starts at {default}; a bad value is refused, and the last good one stands)"
    return " (tunable)" if member.tunable else ""


def _row(block: Block, member: Field) -> dict[str, str]:
    values = block.values_of(member)
    default = ", ".join(f"{value:.10g}" for value in (values if len(set(values)) > 1 else values[:1]))
    return {
        "name": member.name + ("" if member.length is None else f"[{len(values)}]"),
        "unit": "Integer" if member.kind is int else member.unit,
        "range": "" if member.range_text == "finite" else member.range_text,
        "default": default,
        "description": member.description + _tuning_note(member, default),
    }


def manual_page(block: Block, identifier: str, flags: Mapping[int, str] | None, form: str) -> str:
    """`form` is the FMU's back end, or "modelica"."""
    bits = {INPUTS_HELD: "One host step spanned several ticks", **(flags or {})}
    if form == "modelica":
        del bits[INPUTS_HELD]
    if any(member.is_tunable_input if form == "modelica" else member.tunable for member in block.all_parameters()):
        bits[VALUE_REFUSED] = REFUSAL_MEANING
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(runtime_file("manual.html.jinja")).render(
        identifier=identifier,
        version=VERSION,
        summary=summary(type(block)),
        method=method(type(block)),
        parts=_parts(type(block)),
        sample_time=f"{vars(block)['sample_time']:g}",
        tables={
            f"{role.capitalize()}s": [_row(block, member) for member in block.declared(role)]
            for role in ("input", "output", "parameter")
        },
        flags=dict(sorted(bits.items())) if "status" in block.fields else {},
        form=form,
    )
    return page.encode(errors="replace").decode()
