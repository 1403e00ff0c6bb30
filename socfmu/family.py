"""What a converter family tells the builder, the runner and the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from socfmu.controllers import status
from socfmu.fmu_src.block import Block
from socfmu.plant_models.base import Plant

if TYPE_CHECKING:
    from socfmu.metrics.analysis import Analysis
    from socfmu.report.panels import Panel
    from socfmu.setup import Setup
    from socfmu.simulation.loop import Floats
    from socfmu.simulation.recorder import Column


@dataclass(frozen=True)
class Family:
    name: str
    title: str
    base: type[Block]
    """The class that declares the ports of all its controllers."""
    controllers: Mapping[str, type[Block]]
    """By name; the first is the one that a scenario runs unless it names another."""
    plant: type[Plant]
    grid_control: type[Block]
    """Mixed in ahead of a controller, this gives its --grid-control form."""
    current_control: type[Block]
    """The same control as a block of its own, for running a controller that takes v_ref."""
    columns: Callable[["Setup"], Sequence["Column"]]
    analyses: Callable[["Setup"], Sequence["Analysis"]]
    panels: Callable[["Setup", Mapping[str, "Floats"]], Sequence["Panel"]]
    """Plots of the recorded columns. A comparison shows the first two for each controller."""
    flags: Mapping[int, str] = field(default_factory=lambda: status.MEANINGS)
    optional_inputs: frozenset[str] = frozenset()
    """Inputs of its own that may stay unconnected."""

    @property
    def plant_name(self) -> str:
        return f"{self.name}_plant"

    def with_grid_control(self, controller: type[Block]) -> type[Block]:
        """The controller with the PLL and the current loop inside."""
        namespace = {"__doc__": controller.__doc__, "__module__": controller.__module__}
        return type(f"{controller.__name__}Grid", (self.grid_control, controller), namespace)


def needs_python(block: type[Block]) -> bool:
    """A class says with `PYTHON_ONLY = True` that it cannot be translated."""
    return bool(getattr(block, "PYTHON_ONLY", False))
