"""Words what is wrong with a scenario file."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from pydantic import BaseModel, ValidationError

from socfmu.data.text import DataError
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.registry.families import family_blocks
from socfmu.scenario.format import Scenario, ScenarioError

_AT_THE_TOP = (
    "base",
    "cells",
    "modules",
    "family",
    "duration",
    "threshold",
    "record_interval",
    "seed",
    "title",
    "rated_power",
    "record",
    "stop_when_balanced",
)
_KINDS = {"list_type": "a list", "dict_type": "a table", "model_type": "a table", "int_type": "a whole number"}


@contextmanager
def under(scenario: Scenario, table: str = "") -> Iterator[None]:
    """Puts the scenario's name and one of its tables before any complaint."""
    try:
        yield
    except (ScenarioError, DataError):
        raise
    except (SocfmuError, ValueError, ArithmeticError) as error:
        raise ScenarioError(f"{scenario.name}{', ' if table else ''}{table}: {error}") from None


def invalid_toml(error: tomllib.TOMLDecodeError, text: str) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1 if found else -1].strip()
    code = line.partition("#")[0]
    if re.search("[\u201c\u201d\u201e\u2018\u2019]", code):
        mend = 'Write straight quotes, ", in place of the curly ones.'
    elif re.search(r'"[^"]*\\', code):
        mend = "Write a path with / in place of \\, or put it in single quotes."
    elif re.search(r"=.*\d *%", code):
        mend = "Write a fraction in place of percent: 0.5 for 50 %."
    elif re.search(r"= *[-+\d.e]+ *[A-Za-df-zµΩ]", code):
        mend = "Write numbers without their unit, in SI units and A.h."
    else:
        mend = "Write decimals with a point, text in double quotes, and each key once."
    return f"{error}{f': {line[:100]}' if line.isprintable() and line else ''}\n{mend}"


def invalid_key(error: ValidationError, table: Mapping[str, Any]) -> str:
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    problem = problems[0]
    key, model = _followed(problem["loc"])
    if problem["type"] == "extra_forbidden":
        name = str(problem["loc"][-1])
        known = [field for field, info in model.model_fields.items() if not info.exclude]
        if model is not Scenario:
            return f"{key.removesuffix(f'.{name}')}: {misplaced(name) or unknown_name('key', name, known)}"
        return _in_a_table(name, table) or unknown_name("key", name, [*known, "base"])
    if problem["type"] == "missing":
        return f"The key {key} is missing. Add it{'' if '.' in key else ' at the top of the file, above any [table]'}."
    if key == "threshold" and problem["type"] == "less_than":
        return in_percent(key, problem["input"])
    wishes = [_wish(each) for each in problems if _followed(each["loc"])[0] == key]
    double = f" Head each entry [[{key}]], in double brackets." if key.endswith(("event", "fault")) else ""
    return f"{key} = {repr(problem['input'])[:100]} is wrong: it should be {' or '.join(wishes)}.{double}"


def in_percent(key: str, value: float) -> str:
    return f"{key} = {value:g} looks like percent, but it is a fraction from 0 to 1. Write {value / 100:g}."


def misplaced(key: str) -> str:
    """The complaint if this key of a table belongs outside any, or else nothing."""
    if key in _AT_THE_TOP:
        return f"{key} belongs at the top of the file, above the first [table]. Move it there."
    return ""


def _in_a_table(key: str, table: Mapping[str, Any]) -> str:
    with suppress(SocfmuError):
        owner = family_blocks(str(table.get("family")))
        for block in (owner.plant, *map(owner.with_grid_control, owner.controllers.values())):
            member = block.fields.get(key.partition("[")[0])
            if member and member.role in ("parameter", "input"):
                home = "inputs" if member.role == "input" else "plant" if block is owner.plant else "controller"
                return f"{key} belongs under [{home}]. Move it there; on the command line it is {home}.{key}."
    return ""


def _wish(problem: Mapping[str, Any]) -> str:
    return _KINDS.get(problem["type"]) or re.sub(r"^\w+ should be ", "", problem["msg"])


def _followed(location: Sequence[int | str]) -> tuple[str, type[BaseModel]]:
    """The key as a user writes it, without the names of a union's members; and the table that holds it."""
    key, kind = "", typing.cast(Any, Scenario)
    model: type[BaseModel] = Scenario
    for part in location:
        arguments = [each for each in typing.get_args(kind) if each is not type(None)]
        kind = arguments[0] if len(arguments) == 1 and typing.get_origin(kind) is not list else kind
        if typing.get_origin(kind) in (list, dict):
            kind = typing.get_args(kind)[-1]
        elif isinstance(kind, type) and issubclass(kind, BaseModel):
            model = kind
            kind = kind.model_fields[str(part)].annotation if part in kind.model_fields else None
        else:
            break
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    return key.lstrip("."), model
