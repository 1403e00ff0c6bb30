"""The converter families. Each module here that is named after one defines its `FAMILY`."""

import importlib
import pkgutil

from socfmu.family import Family
from socfmu.fmu_src.errors import SocfmuError, unknown_name


def family_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if "_" not in module.name]


def family(name: str) -> Family:
    if name not in family_names():
        raise SocfmuError(unknown_name("family", name, family_names()))
    found: Family = importlib.import_module(f"{__name__}.{name}").FAMILY
    return found


def families() -> list[Family]:
    return [family(name) for name in family_names()]
