"""docs/api.md and the code agree."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import socfmu
from socfmu.registry.families import FAMILIES

ROOT = Path(__file__).parents[1]


def listed():
    """Each full name on the page, with its arguments if it shows any."""
    for module, section in re.findall(
        r"(?ms)^## [^\n]*`([\w.]+)`$(.*?)(?=^## |\Z)", (ROOT / "docs/api.md").read_text("utf-8")
    ):
        for names, members in re.findall(r"(?m)^\| (`.*?) \|.*\|(.*)\|$", section):
            for name, arguments in re.findall(r"`([\w.]+)(\(.*?\))?`", names):
                yield f"{module}.{name}", arguments
                for member, its_arguments in re.findall(r"`(\w+)(\(.*?\))?`", members):
                    yield f"{module}.{name}.{member}", its_arguments


PUBLIC = dict(listed())


@pytest.mark.parametrize(("name", "arguments"), PUBLIC.items())
def test_a_listed_name_exists_with_its_arguments(name, arguments):
    owner, _, member = name.rpartition(".")
    if member not in getattr(pkgutil.resolve_name(owner), "__dataclass_fields__", ()):
        value = pkgutil.resolve_name(name)
        assert arguments or not inspect.isfunction(value)
        if arguments:
            assert [each for each in inspect.signature(value).parameters if each != "self"] == re.findall(
                r"\w+", arguments
            )


def test_all_that_the_package_offers_is_listed():
    controllers = [kind for family in FAMILIES for kind in (family.base, *family.controllers.values())]
    offered = {f"socfmu.{name}" for name in socfmu.__all__} | {
        f"{each.__module__}.{each.__name__}" for each in controllers
    }
    assert offered <= set(PUBLIC)


def test_the_starters_the_examples_and_the_manual_import_only_what_is_listed():
    files = [*ROOT.glob("socfmu/starters/*.jinja"), *ROOT.glob("examples/*.py"), *ROOT.glob("docs/**/*.md")]
    lines = [
        line for file in files for line in re.findall(r"(?m)^from (socfmu\S*) import (.*)", file.read_text("utf-8"))
    ]
    imported = {f"{module}.{name}" for module, names in lines for name in names.split(", ")}
    assert imported and imported <= set(PUBLIC)
