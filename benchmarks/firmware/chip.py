"""A block's bare C, compiled by GCC with Newlib and run on a Cortex-M that Unicorn emulates."""

import ctypes
import subprocess
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const
from unicorn.unicorn_py3.unicorn import uclib

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.c_source import field_rows
from socfmu.fmu_src.compiler import shared_library
from socfmu.fmu_src.platforms import host_platform
from socfmu.formats.bare_c import write_c

PROCESSORS = {
    "Cortex-M4F": (arm_const.UC_CPU_ARM_CORTEX_M4, ["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16"]),
    "Cortex-M7": (arm_const.UC_CPU_ARM_CORTEX_M7, ["-mcpu=cortex-m7", "-mfpu=fpv5-d16"]),
}
FLAGS = ["-O2", "-fno-math-errno", "-mthumb", "-mfloat-abi=hard"]
FLASH, RAM, SIZE = 0, 0x2000_0000, 1 << 20
RETURN = FLASH + SIZE - 4
_MAIN = '#include "firmware.h"\nfirmware_block block;\npy_fault fault;\n'


class _Counter(ctypes.Structure):
    _fields_ = (("code", ctypes.c_void_p), ("counts", ctypes.c_void_p), ("total", ctypes.c_uint64))


class Chip:
    """`ports` are views into the block's struct in the emulated memory."""

    def __init__(self, block: Block, processor: str, precision: str, flags: Sequence[str] = ()) -> None:
        model, processor_flags = PROCESSORS[processor]
        self._flash, self._ram = np.zeros(SIZE, np.uint8), np.zeros(SIZE, np.uint8)
        self._load(block, precision, [*FLAGS, *processor_flags, *flags])
        self._engine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, model)
        for address, memory in ((FLASH, self._flash), (RAM, self._ram)):
            self._engine.mem_map_ptr(address, SIZE, unicorn.UC_PROT_ALL, memory.ctypes.data)
        self._count_blocks()
        real, whole = (np.float32, np.int32) if precision == "single" else (np.float64, np.int64)
        struct = self._ram[self.symbols["block"] - RAM :]
        self.ports = {
            row.member.name: struct.view(real if row.member.kind is float else whole)[row.first :][: row.count]
            for row in field_rows(block)
        }
        self._call("init")
        self.call("start")

    def call(self, function: str) -> int:
        """Run `start`, `retune` or `tick`, and return the number of instructions."""
        if not self._call(function):
            message = int(self._ram[self.symbols["fault"] - RAM :][:4].view(np.uint32)[0])
            raise RuntimeError(bytes(self._flash[message:][:200]).partition(b"\0")[0].decode())
        return int(self._counter.total)

    def profile(self) -> Counter[str]:
        """The instructions of the last call, by function."""
        starts = sorted((address, name) for name, address in self.symbols.items() if address < RAM)
        places = np.flatnonzero(self._counts)
        found: Counter[str] = Counter()
        for place, index in zip(
            places, np.searchsorted([each[0] for each in starts], 2 * places + 1, "right"), strict=True
        ):
            found[starts[index - 1][1].partition(".")[0]] += int(self._counts[place])
        return found

    def _load(self, block: Block, precision: str, flags: Sequence[str]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            write_c(block, "firmware", Path(folder), {}, precision)
            Path(folder, "main.c").write_text(_MAIN)
            link = ["-nostartfiles", f"-Wl,-e,firmware_tick,-Ttext=0x100,-Tdata={RAM:#x}", "-lm", "-o", "firmware.elf"]
            subprocess.run(["arm-none-eabi-gcc", *flags, "firmware.c", "main.c", *link], cwd=folder, check=True)
            with Path(folder, "firmware.elf").open("rb") as file:
                elf = ELFFile(file)
                symbols = elf.get_section_by_name(".symtab").iter_symbols()
                named = (each for each in symbols if each["st_info"]["type"] in ("STT_FUNC", "STT_OBJECT"))
                self.symbols: dict[str, int] = {each.name: each["st_value"] for each in named}
                self.flash_bytes = 0
                for segment in elf.iter_segments("PT_LOAD"):
                    memory = self._ram if segment["p_vaddr"] >= RAM else self._flash
                    memory[segment["p_vaddr"] % RAM :][: segment["p_filesz"]] = np.frombuffer(segment.data(), np.uint8)
                    self.flash_bytes += segment["p_filesz"]

    def _count_blocks(self) -> None:
        self._counts = np.zeros(self.flash_bytes // 2 + 256, np.uint32)
        self._counter = _Counter(self._flash.ctypes.data, self._counts.ctypes.data)
        code = Path(__file__).with_name("counter.c").read_text("utf-8")
        self._library = ctypes.CDLL(str(shared_library("counter", code, host_platform())))
        hook = ctypes.cast(self._library.count_block, ctypes.c_void_p)
        handle = ctypes.byref(ctypes.c_size_t())
        # Unicorn's Python interface takes only hooks in Python. An end before the start means all addresses.
        assert 0 == uclib.uc_hook_add(
            self._engine._uch, handle, unicorn.UC_HOOK_BLOCK, hook, ctypes.addressof(self._counter), 1, 0
        )

    def _call(self, function: str) -> int:
        registers = {"SP": RAM + SIZE, "LR": RETURN | 1, "R0": self.symbols["block"], "R1": self.symbols["fault"]}
        for name, value in registers.items():
            self._engine.reg_write(getattr(arm_const, f"UC_ARM_REG_{name}"), value)
        self._counts[:] = self._counter.total = 0
        self._engine.emu_start(self.symbols[f"firmware_{function}"], RETURN)
        return int(self._engine.reg_read(arm_const.UC_ARM_REG_R0))
