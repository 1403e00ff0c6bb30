"""The converter families: the blocks that belong to each."""

from collections.abc import Mapping
from dataclasses import dataclass

from socfmu.controllers.chb.base import ChbController
from socfmu.controllers.chb.grid import ChbCurrentControl, ChbGridControlled
from socfmu.controllers.chb.mpc import ChbMpc
from socfmu.controllers.chb.mpc_osqp import ChbMpcOsqp
from socfmu.controllers.chb.pi import ChbPi
from socfmu.controllers.chb.rule import ChbRule
from socfmu.controllers.chb.sort import ChbSort
from socfmu.controllers.lbridge.base import LBridgeController
from socfmu.controllers.lbridge.grid import LBridgeCurrentControl, LBridgeGridControlled
from socfmu.controllers.lbridge.star import LStarCell, LStarCellSbs, LStarController
from socfmu.controllers.lbridge.star_grid import LStarCurrentControl, LStarGridControlled
from socfmu.controllers.lbridge.strategies import LBridgeCell, LBridgeCellSbs, LBridgeModule, LBridgeModuleSbs
from socfmu.controllers.mmc.base import MmcController
from socfmu.controllers.mmc.capacity import MmcCapacity
from socfmu.controllers.mmc.grid import MmcCurrentControl, MmcGridControlled
from socfmu.controllers.mmc.mpc import MmcMpc
from socfmu.controllers.mmc.soc import MmcSoc
from socfmu.controllers.star.base import StarController
from socfmu.controllers.star.between_phases import StarAdaptive, StarOptimal, StarZsv
from socfmu.controllers.star.grid import StarCurrentControl, StarGridControlled
from socfmu.controllers.star.mpc import StarMpc
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.plant_models.base import Plant
from socfmu.plant_models.chb import ChbPlant
from socfmu.plant_models.lbridge import LBridgePlant
from socfmu.plant_models.lbridge_star import LStarPlant
from socfmu.plant_models.mmc import MmcPlant
from socfmu.plant_models.star import StarPlant


@dataclass(frozen=True)
class FamilyBlocks:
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


FAMILIES = (
    FamilyBlocks(
        name="chb",
        title="One arm of a cascaded H-bridge converter",
        base=ChbController,
        controllers={
            "chb_mpc": ChbMpc,
            "chb_rule": ChbRule,
            "chb_pi": ChbPi,
            "chb_sort": ChbSort,
            "chb_mpc_osqp": ChbMpcOsqp,
        },
        plant=ChbPlant,
        grid_control=ChbGridControlled,
        current_control=ChbCurrentControl,
    ),
    FamilyBlocks(
        name="lbridge",
        title="One string of L-bridge cells, with a supplementary balancing circuit",
        base=LBridgeController,
        controllers={
            "lbridge_cell": LBridgeCell,
            "lbridge_module": LBridgeModule,
            "lbridge_cell_sbs": LBridgeCellSbs,
            "lbridge_module_sbs": LBridgeModuleSbs,
        },
        plant=LBridgePlant,
        grid_control=LBridgeGridControlled,
        current_control=LBridgeCurrentControl,
    ),
    FamilyBlocks(
        name="lstar",
        title="Three strings of L-bridge cells in star",
        base=LStarController,
        controllers={"lstar_cell": LStarCell, "lstar_cell_sbs": LStarCellSbs},
        plant=LStarPlant,
        grid_control=LStarGridControlled,
        current_control=LStarCurrentControl,
    ),
    FamilyBlocks(
        name="mmc",
        title="A modular multilevel converter: six arms of half bridges",
        base=MmcController,
        controllers={"mmc_capacity": MmcCapacity, "mmc_soc": MmcSoc, "mmc_mpc": MmcMpc},
        plant=MmcPlant,
        grid_control=MmcGridControlled,
        current_control=MmcCurrentControl,
    ),
    FamilyBlocks(
        name="star",
        title="Three cascaded H-bridge arms in star",
        base=StarController,
        controllers={
            "star_mpc": StarMpc,
            "star_optimal": StarOptimal,
            "star_adaptive": StarAdaptive,
            "star_zsv": StarZsv,
        },
        plant=StarPlant,
        grid_control=StarGridControlled,
        current_control=StarCurrentControl,
    ),
)


def family_names() -> list[str]:
    return [each.name for each in FAMILIES]


def family_blocks(name: str) -> FamilyBlocks:
    if name not in family_names():
        raise SocfmuError(unknown_name("family", name, family_names()))
    return FAMILIES[family_names().index(name)]
