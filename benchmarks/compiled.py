"""A block translated and compiled without an FMU around it."""

import ctypes
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.compiler import shared_library
from socfmu.fmu_src.platforms import host_platform
from socfmu.fmu_src.ports import port_fields
from socfmu.fmu_src.translate import translate

_ENTRIES = """
#define EXPORT __attribute__((visibility("default")))
EXPORT size_t size(void) { return sizeof(BLOCK); }
EXPORT void defaults(BLOCK *self) { block_defaults(self); }
EXPORT const char *run(BLOCK *self, int ticks)
{
    py_fault fault = {0};
    if (ticks == 0) block_start(self, &fault);
    while (ticks-- > 0) {
        block_tick(self, &fault);
        __asm__ volatile("" ::: "memory"); /* Or the compiler may do equal ticks only once. */
    }
    return fault.message;
}
"""


class Compiled:
    """`ports` are views into the block's struct, which starts with its inputs, outputs and parameters."""

    def __init__(self, block: Block, parameters: Mapping[str, Any]) -> None:
        translation = translate(block)
        code = f"{translation.types}\n{translation.functions}" + _ENTRIES.replace("BLOCK", translation.struct_name)
        self._library = ctypes.CDLL(str(shared_library("benchmark_block", code, host_platform())))
        self._library.size.restype = ctypes.c_size_t
        self._library.run.restype = ctypes.c_char_p
        self.bytes: int = self._library.size()
        memory = np.zeros(self.bytes // 8 + 1)
        self._self = ctypes.c_void_p(memory.ctypes.data)
        self._library.defaults(self._self)
        members = port_fields(type(block))
        counts = [block.length_of(member) for member in members]
        self.ports = {
            member.name: memory[first : first + count].view(np.float64 if member.kind is float else np.int64)
            for member, first, count in zip(members, accumulate(counts, initial=0), counts, strict=False)
        }
        for name, value in parameters.items():
            self.ports[name][:] = value
        self.tick(0)

    def tick(self, ticks: int = 1) -> None:
        fault = self._library.run(self._self, ticks)
        assert fault is None, fault
