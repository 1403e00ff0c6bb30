"""Python names, numbers and text, spelled safely for C and C++."""

import math
import re
import textwrap

_RESERVED_WORDS = """
    alignas alignof and_eq asm auto bitand bitor bool case catch char compl concept const const_cast consteval constexpr
    constinit decltype default delete do double dynamic_cast enum explicit export extern false far float friend goto
    inline int long mutable namespace near new noexcept not_eq nullptr operator or_eq private protected public register
    reinterpret_cast requires restrict short signed sizeof static static_assert static_cast struct switch template this
    thread_local throw true typedef typeid typename typeof union unsigned using virtual void volatile xor xor_eq
    acos asin atan atan2 copysign cos cosh exp expm1 fabs fmod hypot log log10 log1p log2 pow sin sinh sqrt tan tanh
    acosh asinh atanh cbrt erf erfc exp2 lgamma nextafter rint tgamma trunc
    errno fault i386 isfinite isinf isnan linux math_errhandling memmove source stderr stdin stdout unix
    I cdecl co_await co_return co_yield complex imaginary mips pascal sparc sun typeof_unqual
"""
_RESERVED = frozenset(_RESERVED_WORDS.split())
_MAY_CLASH = re.compile(r"py_.*|.*_|.*_t|[A-Z].+")
"""Names like those of the helpers, of renamed words, of libc's types, and of macros, structs and functions."""


def identifier(name: str) -> str:
    """The same name where C allows it; otherwise with an underscore that keeps it apart from all others."""
    if "." in name:  # one number of a complex member or of a tuple
        return f"{identifier(name.partition('.')[0])}_{name.partition('.')[2]}_"
    if not name.isascii():
        return f"py_{''.join(letter if letter.isascii() else f'u{ord(letter):04x}' for letter in name)}_1"
    if name.startswith("_"):
        return f"py{name}_0"
    return f"{name}_" if name in _RESERVED or _MAY_CLASH.fullmatch(name) else name


def number(value: float) -> str:
    """A literal of the value's own type."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return str(int(value))
    if math.isnan(value):
        return "(double)NAN"
    if math.isinf(value):
        return "HUGE_VAL" if value > 0 else "-HUGE_VAL"
    return repr(float(value))


def string(text: str) -> str:
    """A string literal. Question marks are escaped because they can form trigraphs."""
    encoded = text.encode(errors="backslashreplace")
    safe = (chr(byte) if 32 <= byte < 127 and chr(byte) not in '"\\?' else f"\\{byte:03o}" for byte in encoded)
    return f'"{"".join(safe)}"'


def comment(text: str) -> str:
    """A comment that no text can break out of."""
    plain = text.strip().encode("ascii", "backslashreplace").decode()
    plain = re.sub(r"[\x00-\x09\x0b-\x1f]", " ", plain)
    plain = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)|\\(?= *\n)", lambda found: found[0] + ".", plain)
    first, _, rest = plain.partition("\n")
    return f"/* {first}\n{textwrap.indent(rest, '   ')} */" if rest else f"/* {first} */"
