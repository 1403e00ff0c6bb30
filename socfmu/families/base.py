"""What a converter family adds to its blocks for a run: the columns, the figures and the plots."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from socfmu.common.arrays import Floats
from socfmu.controllers import status
from socfmu.metrics.analysis import Analysis
from socfmu.metrics.panels import Panel
from socfmu.registry.building import status_flags
from socfmu.registry.families import FamilyBlocks, family_blocks
from socfmu.scenario.system import System
from socfmu.simulation.recorder import Column


@dataclass(frozen=True)
class Family(FamilyBlocks):
    columns: Callable[[System], Sequence[Column]]
    analyses: Callable[[System], Sequence[Analysis]]
    panels: Callable[[System, Mapping[str, Floats]], Sequence[Panel]]
    """Plots of the recorded columns. A comparison shows the first two for each controller."""
    flags: Mapping[int, str] = field(default_factory=lambda: status.MEANINGS)
    optional_inputs: frozenset[str] = frozenset()
    """Inputs of its own that may stay unconnected."""

    @classmethod
    def of(cls, name: str, **reporting: Any) -> Self:
        """The registry's family of this name, with the fields that this class adds."""
        blocks = family_blocks(name)
        return cls(**vars(blocks), flags=status_flags(blocks.base), **reporting)
