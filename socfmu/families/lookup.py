"""Finds a family by its name: the module of that name defines its `FAMILY`."""

import importlib

from socfmu.families.base import Family
from socfmu.registry.families import family_blocks, family_names


def family(name: str) -> Family:
    found: Family = importlib.import_module(f"{__package__}.{family_blocks(name).name}").FAMILY
    return found


def families() -> list[Family]:
    return [family(name) for name in family_names()]
