"""State-of-charge balancing controllers for multilevel battery converters, as FMI 2.0 FMUs."""

import importlib
from typing import TYPE_CHECKING, Any

from socfmu import released
from socfmu.fmu_src.block import Block, Input, Output, Parameter, Part, Size, State
from socfmu.fmu_src.errors import SocfmuError
from socfmu.version import VERSION

if TYPE_CHECKING:
    from socfmu.check.checking import check_fmu
    from socfmu.check.findings import CheckReport
    from socfmu.data.preview import DataPreview, preview_data
    from socfmu.fitting.fitting import fit
    from socfmu.fitting.result import Fit
    from socfmu.formats.building import build
    from socfmu.scenario.format import Scenario
    from socfmu.scenario.loading import load_scenario
    from socfmu.simulation.instance import FmuInstance
    from socfmu.starters.starting import new
    from socfmu.studies.catalog import catalog
    from socfmu.studies.comparing import compare
    from socfmu.studies.results import Comparison, Result, load_result
    from socfmu.studies.running import run
    from socfmu.sweeps import Sweep, sweep

released.keep_old_paths()

__version__ = VERSION
__all__ = [
    "Block",
    "CheckReport",
    "Comparison",
    "DataPreview",
    "Fit",
    "FmuInstance",
    "Input",
    "Output",
    "Parameter",
    "Part",
    "Result",
    "Scenario",
    "Size",
    "SocfmuError",
    "State",
    "Sweep",
    "build",
    "catalog",
    "check_fmu",
    "compare",
    "fit",
    "load_result",
    "load_scenario",
    "new",
    "preview_data",
    "run",
    "sweep",
]

# These load on first use, so that a Python FMU, which imports only its block, brings little into its host.
_HOMES = {
    "CheckReport": "check.findings",
    "Comparison": "studies.results",
    "DataPreview": "data.preview",
    "Fit": "fitting.result",
    "FmuInstance": "simulation.instance",
    "Result": "studies.results",
    "Scenario": "scenario.format",
    "Sweep": "sweeps",
    "build": "formats.building",
    "catalog": "studies.catalog",
    "check_fmu": "check.checking",
    "compare": "studies.comparing",
    "fit": "fitting.fitting",
    "load_result": "studies.results",
    "load_scenario": "scenario.loading",
    "new": "starters.starting",
    "preview_data": "data.preview",
    "run": "studies.running",
    "sweep": "sweeps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'socfmu' has no attribute {name!r}")
    return getattr(importlib.import_module(f"socfmu.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
