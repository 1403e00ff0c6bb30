"""The FMUs that a run builds itself."""

from dataclasses import dataclass
from pathlib import Path

from socfmu.fmu_src.block import Block
from socfmu.registry.blocks import parameters_of
from socfmu.registry.building import build_block, model_identifier
from socfmu.registry.families import needs_python


@dataclass(frozen=True)
class OwnBuild:
    """An FMU that the run builds: with the class's defaults, and given the block's parameters after loading.

    So one build serves every scenario of its sizes.
    """

    name: str
    block: Block
    grid_control: bool = False
    backend: str | None = None

    @property
    def key(self) -> str:
        return model_identifier(self.name, self.block, self.grid_control, self.backend or "")

    @property
    def file_name(self) -> str:
        backend = self.backend or ("python" if needs_python(type(self.block)) else "native")
        return f"{model_identifier(self.name, self.block, self.grid_control, backend)}.fmu"

    def build(self, folder: Path) -> Path:
        curve = {key: value for key, value in parameters_of(self.block).items() if key == "ocv_soc"}
        plain = type(self.block)(**self.block.sizes, **curve)
        return build_block(self.name, plain, folder, grid_control=self.grid_control, backend=self.backend)
