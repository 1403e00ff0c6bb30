"""Rewrites a block's C for a processor that has only 32-bit floats and integers."""

import re

import numpy as np

from socfmu.fmu_src.errors import SocfmuError
from socfmu.formats.templating import template_text

PRECISIONS = ("double", "single")
INT_LIMIT = 2**31 - 1

_MATH = """
    acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1 fabs floor fmod frexp
    hypot ldexp lgamma log log10 log1p log2 nextafter pow remainder rint sin sinh sqrt tan tanh tgamma trunc
"""
_WORDS = {
    "double": "float",
    "int64_t": "int32_t",
    "uint64_t": "uint32_t",
    "INT64_MAX": "INT32_MAX",
    "HUGE_VAL": "HUGE_VALF",
    # A file that includes headers of both precisions must fail to compile, since py_fault differs.
    "PY_FAULT_DEFINED": "PY_SINGLE_FAULT_DEFINED",
}
_FUNCTIONS = frozenset(_MATH.split())
_TOKEN = re.compile(
    r"""(?P<prose> /\*.*?\*/ | "(?:\\.|[^"\\])*" | \#include[^\n]* )
    | (?P<word> [A-Za-z_]\w* )
    | (?P<number> \d+\.\d*(?:e[-+]?\d+)? | \d+e[-+]?\d+ | \d+ )""",
    re.VERBOSE | re.DOTALL,
)


def in_single_precision(code: str) -> str:
    """The same C with `float`, `int32_t` and the `f` functions of math.h."""
    code = re.sub(r"(?<=#define PY_INT_LIMIT ).*", "INT32_MAX", code)
    code = code.replace("an integer exceeds 2**53", "an integer exceeds 2**31 - 1")
    code = _TOKEN.sub(_single_token, code)
    # These helpers check a result after the fact, which in 32 bits would be too late.
    for helper in template_text("single.c").strip().split("\n\n"):
        head = helper.partition("\n")[0]
        code = re.sub(rf"{re.escape(head)}\n{{\n.*?\n}}", helper.replace("\\", r"\\"), code, flags=re.DOTALL)
    return code


def _single_token(token: re.Match[str]) -> str:
    text = token[0]
    if token["word"]:
        # A user's own names may be like a function's: a call is followed by (, and py_math takes one as an argument.
        before, after = (
            token.string[max(token.start() - 8, 0) : token.start()],
            token.string[token.end() : token.end() + 1],
        )
        is_function = text in _FUNCTIONS and (after == "(" or before == "py_math(")
        return f"{text}f" if is_function else _WORDS.get(text, text)
    if not token["number"]:
        return text
    if text.isdigit():
        fits = int(text) <= INT_LIMIT
    else:
        with np.errstate(all="ignore"):
            single = np.float32(text)
        fits = bool(np.isfinite(single)) and (single == 0) == (float(text) == 0)
    if not fits:
        line = token.string[token.string.rfind("\n", 0, token.start()) + 1 :].partition("\n")[0].strip()
        mend = "Use another value, or leave out --precision single."
        raise SocfmuError(f"The number {text} does not fit in 32 bits. {mend} It is in: {line[:200]}")
    return text if text.isdigit() else f"{text}f"
