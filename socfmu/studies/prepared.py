"""What a study works on."""

from collections.abc import Sequence
from pathlib import Path

from socfmu.families.base import Family
from socfmu.families.lookup import family
from socfmu.scenario.format import Scenario
from socfmu.scenario.system import System


class Setup(System):
    """A checked system, whose family also says what to record and report."""

    family: Family

    def __init__(self, scenario: Scenario, controllers: Sequence[str | Path | None] = ()) -> None:
        super().__init__(scenario, controllers)
        self.family = family(scenario.family)
