"""Saves and restores a block that runs in Python, with its parts and its undeclared attributes."""

import io
import pickle
from typing import Any

from socfmu.fmu_src.block import Block


def _with_parts(block: Block) -> list[Block]:
    parts = [part for member in block.declared("part") for part in block.values_of(member)]
    return [block, *(inner for part in parts for inner in _with_parts(part))]


class _Writer(pickle.Pickler):
    """Writes a block or part as its place in the tree, so that references to it stay references."""

    def __init__(self, file: io.BytesIO, places: dict[int, int]) -> None:
        super().__init__(file)
        self.places = places

    def persistent_id(self, value: Any) -> int | None:
        return self.places.get(id(value))


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, blocks: list[Block]) -> None:
        super().__init__(file)
        self.blocks = blocks

    def persistent_load(self, place: int) -> Block:
        return self.blocks[place]


def _can_pickle(value: Any, places: dict[int, int]) -> bool:
    try:
        _Writer(io.BytesIO(), places).dump(value)
    except Exception:  # An object's own __reduce__ may raise anything.
        return False
    return True


def save(block: Block, parameters: dict[str, Any]) -> bytes:
    """`parameters` are those that the block was started with, and its inputs then."""
    blocks = _with_parts(block)
    places = {id(each): place for place, each in enumerate(blocks)}
    attributes = [
        {name: value for name, value in vars(each).items() if name in each.fields or _can_pickle(value, places)}
        for each in blocks
    ]
    file = io.BytesIO()
    pickle.dump(parameters, file)
    _Writer(file, places).dump(attributes)
    return file.getvalue()


def restore(cls: type[Block], sizes: dict[str, int], saved: bytes) -> tuple[Block, dict[str, Any]]:
    """A new block and its parameters. Starting it remakes what could not be pickled, such as a solver."""
    file = io.BytesIO(saved)
    parameters = pickle.load(file)
    block = cls(**sizes, **parameters)
    block.initialize()
    blocks = _with_parts(block)
    for each, attributes in zip(blocks, _Reader(file, blocks).load(), strict=True):
        vars(each).update(attributes)
    if any(
        member.tunable and getattr(block, member.name) != parameters[member.name] for member in block.all_parameters()
    ):
        block.retune()
    return block, parameters
