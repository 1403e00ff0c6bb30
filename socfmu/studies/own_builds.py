"""The FMUs that a run builds itself."""

from dataclasses import dataclass
from pathlib import Path

from socfmu.fmu_src.block import Block
from socfmu.registry.building import backend_for, build_block, model_identifier


@dataclass(frozen=True)
class OwnBuild:
    """An FMU that the run builds, with the block's parameters as its defaults. One `key` serves any parameters."""

    name: str
    block: Block
    grid_control: bool = False
    backend: str | None = None

    @property
    def key(self) -> str:
        return model_identifier(self.name, self.block, self.grid_control, self.backend or "")

    @property
    def is_native(self) -> bool:
        return backend_for(self.block, self.backend) == "native"

    @property
    def identifier(self) -> str:
        return model_identifier(self.name, self.block, self.grid_control, backend_for(self.block, self.backend))

    @property
    def file_name(self) -> str:
        return f"{self.identifier}.fmu"

    def build(self, folder: Path) -> Path:
        return build_block(self.name, self.block, folder, grid_control=self.grid_control, backend=self.backend)
