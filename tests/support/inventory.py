"""Lists what programs and models may rely on. As a script, it writes that list for the installed release."""

import ast
import importlib
import inspect
import json
import sys
from pathlib import Path

import typer

import socfmu
from socfmu.cli import app
from socfmu.families import families
from socfmu.listing import find_block


def arguments(function):
    """As in a `def`, without annotations, and with `=` after each that has a default."""
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        words.append(stars.get(each.kind, "") + each.name + ("" if each.default is each.empty else "="))
    return " ".join(words)


def _defined(path):
    for node in ast.parse(path.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (each.id for each in ast.walk(target) if isinstance(each, ast.Name))


def _module_names(module, path):
    names = {}
    for name in dict.fromkeys([*_defined(path), *vars(module).get("__all__", ())]):
        if name.startswith("_"):
            continue
        value = getattr(module, name)
        names[name] = arguments(value) if inspect.isfunction(value) else None
        if inspect.isclass(value) and value.__module__ == module.__name__:
            for key in vars(value):
                member = getattr(value, key, None)
                if not key.startswith(("_", "model_")) or (key == "__init__" and not hasattr(value, "_is_protocol")):
                    names[f"{name}.{key}"] = (
                        arguments(member) if inspect.isfunction(member) or inspect.ismethod(member) else None
                    )
    return names


def names():
    found = {}
    for package in ("socfmu", "socfmu.controllers", "socfmu.fmu_src", "socfmu.plant_models"):
        folder = Path(importlib.import_module(package).__file__).parent
        for path in sorted(folder.rglob("*.py")):
            name = ".".join([package, *path.relative_to(folder).with_suffix("").parts]).removesuffix(".__init__")
            if path.stem != "__main__":
                found[name] = _module_names(importlib.import_module(name), path)
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {name: " ".join(word for each in command.params for word in each.opts) for name, command in commands.items()}


def ports():
    """Of every FMU that is built by name, in the order in which a host sees them."""
    blocks = {entry.name: find_block(entry.name)[1] for entry in socfmu.catalog() if entry.kind != "scenario"}
    for family in families():
        blocks |= {
            f"{name} --grid-control": family.with_grid_control(each) for name, each in family.controllers.items()
        }
        blocks[f"{family.name}_current_control"] = family.current_control

    def described(block, member):
        default = f" = {block.values_of(member)[0]}" if member.role == "parameter" else ""
        return f"{member.name}[{block.length_of(member)}] {member.kind.__name__} {member.unit}{default}"

    instances = {name: kind() for name, kind in blocks.items()}
    return {
        name: {
            role: "; ".join(described(block, member) for member in block.declared(role))
            for role in ("input", "output", "parameter")
        }
        for name, block in instances.items()
    }


if __name__ == "__main__":
    json.dump({"names": names(), "flags": flags(), "ports": ports()}, sys.stdout, indent=0)
