"""Helpers for phasors and space vectors, which are complex numbers."""

from typing import Any

from socfmu.fmu_src.block import Block


def parts_of(name: str) -> tuple[Any, Any]:
    """Properties for the real and the imaginary part of the state `name`."""

    def real(self: Block) -> Any:
        return getattr(self, name).real

    def imaginary(self: Block) -> Any:
        return getattr(self, name).imag

    def set_real(self: Block, value: float) -> None:
        setattr(self, name, complex(value, imaginary(self)))

    def set_imaginary(self: Block, value: float) -> None:
        setattr(self, name, complex(real(self), value))

    return property(real, set_real), property(imaginary, set_imaginary)


def squared(z: complex) -> float:
    """|z|², without a root."""
    return z.real * z.real + z.imag * z.imag
