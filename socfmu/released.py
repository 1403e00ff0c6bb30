"""Keeps the module paths of release 0.1.0 importable. New code uses the paths on the right."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED: dict[str, tuple[str, ...]] = {
    "batteries": ("registry.batteries",),
    "building": ("formats.building", "registry.building", "registry.blocks"),
    "comparing": ("studies.comparing",),
    "controllers.allocator": ("controllers.balancing.allocator",),
    "controllers.arm_balancer": ("controllers.balancing.arm_balancer",),
    "controllers.disparity": ("controllers.balancing.disparity",),
    "controllers.energy_window": ("controllers.balancing.energy_window",),
    "controllers.estimator": ("controllers.estimation.estimator",),
    "controllers.grid_control": ("controllers.grid.grid_control",),
    "controllers.module_power": ("controllers.balancing.module_power",),
    "controllers.mpc": ("controllers.balancing.mpc",),
    "controllers.pll": ("controllers.grid.pll",),
    "controllers.resonant": ("controllers.grid.resonant",),
    "controllers.sorting": ("controllers.balancing.sorting",),
    "controllers.three_phase": ("controllers.grid.three_phase",),
    "controllers.water_fill": ("controllers.balancing.water_fill",),
    "data.applying": ("scenario.data_files",),
    "families": ("families", "families.lookup"),
    "families.mmc_shortest_time": ("metrics.mmc_shortest_time",),
    "families.mmc_spreads": ("metrics.mmc_spreads",),
    "family": ("families.base", "registry.families"),
    "limits": ("common.limits",),
    "listing": ("studies.catalog", "registry.blocks", "registry.estimators"),
    "plausibility": ("scenario.plausibility",),
    "report.panels": ("metrics.panels",),
    "results": ("studies.results",),
    "running": ("studies.running", "studies.simulating", "studies.observers"),
    "scenario": ("scenario", "scenario.loading", "scenario.format"),
    "scenario_errors": ("scenario.errors",),
    "scenario_format": ("scenario.format", "simulation.options"),
    "setup": ("studies.prepared", "registry.blocks"),
    "simulation.assembly": ("studies.assembly",),
    "simulation.driver": ("studies.driver",),
    "simulation.estimation": ("metrics.estimation",),
    "simulation.own_fmus": ("studies.own_fmus",),
    "simulation.schedule": ("scenario.schedule",),
    "simulation.sensors": ("scenario.sensors",),
    "staging": ("common.staging",),
    "starting": ("starters.starting",),
    "sweeps.cases": ("sweeps.cases", "scenario.loading"),
    "user_code": ("registry.user_code",),
}
"""Each old module under `socfmu`, and the modules that hold its names now. One that still exists lists itself first."""


class _OldPaths(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        homes = [f"socfmu.{home}" for home in MOVED.get(name.removeprefix("socfmu."), ())]
        if not homes or not name.startswith("socfmu."):
            return None
        spec = PathFinder.find_spec(name, path) if homes[0] == name else ModuleSpec(name, None)
        if spec is not None:
            spec.loader = _Forwarding([home for home in homes if home != name], spec.loader)
        return spec


class _Forwarding(Loader):
    """Loads what is left of a module, if anything, and looks up the names that it lacks in their new homes."""

    def __init__(self, homes: Sequence[str], own: Loader | None) -> None:
        self._homes, self._own = homes, own

    def __getattr__(self, name: str) -> Any:
        """Tools ask a loader for source and resources."""
        return getattr(self._own, name)

    def exec_module(self, module: ModuleType) -> None:
        if self._own is None and len(self._homes) == 1:
            sys.modules[module.__name__] = importlib.import_module(self._homes[0])
            return

        def forwarded(name: str) -> Any:
            homes = map(importlib.import_module, self._homes)
            if name == "__all__":
                return [key for home in (module, *homes) for key in vars(home) if not key.startswith("_")]
            # `from package import module` asks for the attribute first, and must not load the old homes for that.
            if not name.startswith("__") and not PathFinder.find_spec(name, getattr(module, "__path__", [])):
                for home in homes:
                    if hasattr(home, name):
                        return getattr(home, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = forwarded
        if self._own is not None:
            self._own.exec_module(module)


def keep_old_paths() -> None:
    sys.meta_path.insert(0, _OldPaths())
