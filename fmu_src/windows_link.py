"""Links a DLL straight to the C runtime that is part of Windows, which spares Zig compiling MinGW's for minutes."""

from collections.abc import Sequence
from pathlib import Path

from socfmu.fmu_src.files import runtime_file

IMPORTS = {
    "api-ms-win-crt-convert-l1-1-0": "strtol",
    "api-ms-win-crt-environment-l1-1-0": "getenv",
    "api-ms-win-crt-heap-l1-1-0": "calloc free malloc realloc",
    "api-ms-win-crt-math-l1-1-0": (
        "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1 fabs floor fmod "
        "frexp hypot ldexp lgamma log log10 log1p log2 nextafter pow remainder rint sin sinh sqrt tan tanh tgamma "
        "trunc"
    ),
    "api-ms-win-crt-private-l1-1-0": "memchr memcmp memcpy memmove strchr strstr",
    "api-ms-win-crt-stdio-l1-1-0": "__stdio_common_vsprintf fclose fopen fread fwrite",
    "api-ms-win-crt-string-l1-1-0": "memset strcmp strcpy strlen strncmp strspn",
    "kernel32": "FreeLibrary GetProcAddress LoadLibraryA LoadLibraryExA",
    "ntdll": "__chkstk",
}
"""What our C may call, by the system library that has it. A DLL imports only those that it does call."""


def link_commands(zig: str, source: str, flags: Sequence[str], options: Sequence[str], folder: Path) -> list[list[str]]:
    """The commands that compile `source` with `flags` and link it with lld-link's `options`, all within `folder`."""
    cc = [zig, "cc", "-target", "x86_64-windows-gnu", "-g0", "-D__USE_MINGW_ANSI_STDIO=0", "-c"]
    (folder / "windows-support.c").write_text(runtime_file("windows_support.c"), "utf-8")
    commands = [
        [*cc, *flags, source, "-o", "main.obj"],
        [*cc, "-O2", "-fno-builtin", "windows-support.c", "-o", "support.obj"],
    ]
    for library, functions in IMPORTS.items():
        lines = [f"LIBRARY {library}.dll", "EXPORTS", *functions.split(), ""]
        (folder / f"{library}.def").write_text("\n".join(lines), "utf-8")
        commands.append([zig, "dlltool", "-m", "i386:x86-64", "-d", f"{library}.def", "-l", f"{library}.lib"])
    link = [zig, "lld-link", "-lldmingw", "-machine:x64", "-nodefaultlib", "-timestamp:0", "-opt:ref", *options]
    # Large stack frames are probed under MinGW's name for the same routine.
    link += ["-alternatename:___chkstk_ms=__chkstk", "-implib:exports.lib", "main.obj", "support.obj"]
    return [*commands, [*link, *(f"{library}.lib" for library in IMPORTS)]]
