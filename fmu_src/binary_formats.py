"""The headers of shared libraries: what one is built for, and macOS's universal files."""

import struct
from collections.abc import Sequence

_ELF_MACHINES = {3: "x86", 40: "arm", 62: "x86_64", 183: "aarch64"}
_PE_MACHINES = {0x14C: "x86", 0x8664: "x86_64", 0xAA64: "aarch64"}
_MACH_MACHINES = {7: "x86", 0x01000007: "x86_64", 0x0100000C: "aarch64"}
_UNIVERSAL = b"\xca\xfe\xba\xbe"
_PAGE_BITS = 14
"""Apple silicon maps each part of a universal file in pages of 16 KiB."""


def built_for(binary: bytes) -> tuple[str, tuple[str, ...]]:
    """The system and the processors, or ("", ()) if this is no library."""
    try:
        if binary.startswith(b"\x7fELF"):
            system, names, codes = "Linux", _ELF_MACHINES, struct.unpack_from("<H", binary, 18)
        elif binary.startswith(b"MZ"):
            (header,) = struct.unpack_from("<I", binary, 0x3C)
            system, names, codes = "Windows", _PE_MACHINES, struct.unpack_from("<H", binary, header + 4)
        elif binary.startswith((b"\xcf\xfa\xed\xfe", b"\xce\xfa\xed\xfe")):
            system, names, codes = "macOS", _MACH_MACHINES, struct.unpack_from("<I", binary, 4)
        elif binary.startswith(_UNIVERSAL):
            (count,) = struct.unpack_from(">I", binary, 4)
            system, names, codes = "macOS", _MACH_MACHINES, struct.unpack_from(">" + "I16x" * min(count, 8), binary, 8)
        else:
            return "", ()
    except struct.error:
        return "", ()
    return system, tuple(names.get(code, "an unknown processor") for code in codes)


def universal(parts: Sequence[bytes]) -> bytes:
    """One macOS library out of one for each processor, as Apple's lipo would make it."""
    page = 1 << _PAGE_BITS
    header, body = _UNIVERSAL + struct.pack(">I", len(parts)), b""
    for part in parts:
        body += bytes(-len(body) % page)
        header += struct.pack(">5I", *struct.unpack_from("<2I", part, 4), page + len(body), len(part), _PAGE_BITS)
        body += part
    return header.ljust(page, b"\0") + body
