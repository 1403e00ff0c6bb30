"""One expression for each operator and function of the subset, in the floats x and y and the ints i and j."""

import re

from translate.bench import HEAD, SIGNATURE

_PAIRS = [("x", "y"), ("i", "j"), ("x", "j"), ("i", "y"), ("(x < y)", "j")]

EXACT = [
    *(f"{a} {op} {b}" for op in ("+", "-", "*", "/", "//", "%", "<", "==") for a, b in _PAIRS),
    *(f"{a} {op} {b}" for op in ("<=", ">", ">=", "!=") for a, b in _PAIRS[:2]),
    *(f"{a} {op} {b}" for op in "&|^" for a, b in [("i", "j"), ("i % 9", "-5"), ("(x < y)", "(i < j)"), ("6", "3")]),
    *(f"{op}{a}" for op in ("-", "+", "not ") for a in ("x", "i", "(x < y)")),
    *(f"{name}({a})" for name in ("abs", "bool", "float", "int", "round") for a in ("x", "i", "x < y")),
    *(f"{name}({a})" for name in ("min", "max") for a in ("x, y", "i, j, 3", "x, j, 0", "self.a", "self.n", "GAINS")),
    *(f"math.{name}(x)" for name in ("ceil", "floor", "trunc", "fabs", "sqrt", "isfinite", "isinf", "isnan")),
    "math.floor(i) + math.isnan(j)",
    "math.copysign(x, y)",
    "math.fmod(x, y)",
    "sum(self.a)",
    "sum(self.n)",
    "len(self.a) + len(GAINS) + self.count",
    "len(self.cells[i].level) + self.cells[j].width",
    "~i",
    "i ** (j % 70)",
    "(i % 5 - 2) ** abs(j % 200)",
    "2**10 + (-3) ** 3 + 0**0",
    "-x * -y - -x",
    "x - (y - x) / (x * y)",
    "i - (j - i) // 3 % 7",
    "i // -3 + i % -3",
    "abs(i) // 3 + abs(j) % 5",
    "(100000 if x < y else 3) * (100000 if i < j else 2)",
    "-((-2147483647 if x < y else 0) & -2)",
    "(i & 2**52) + 2**52 + (j & 1)",
    "x / 2 + y / LIMIT + i / math.inf",
    "x < y <= i != j",
    "0 <= i < 4 > self.a[i]",
    "x < y * 2 < 1 / x",
    "x < y and i < j or not x == 0",
    "j != 0 and i // j > 1",
    "x if i else y",
    "i if x and (y or j) else x",
    "(i if x < 0 else j) if y < 0 else 1 // i",
    "self.a[i]",
    "self.a[-1] + self.a[-4]",
    "self.a[4]",
    "self.a[-5]",
    "self.a[i % 4] + self.a[j & 3]",
    "self.a[i % 5]",
    "self.a[i % -4] + self.a[-(j % 6)]",
    "self.a[i % 9 // 2]",
    "self.a[(i % 3) * (j % 3)]",
    "self.a[i % 3 | j % 5]",
    "self.a[min(i, 3)]",
    "self.a[max(0, min(i, 4))]",
    "self.a[abs(i % 8 - 4)]",
    "self.a[x < y]",
    "self.a[self.n[self.n[i]]]",
    "GAINS[i] * self.a[ORDER[j]]",
    "self.c + self.bump() * 10 + self.c * 100",
    "max(self.a[1], self.bump(), self.a[1] - 1)",
    "self.c < self.bump() < self.bump()",
    "self.cells[self.c].level[self.bump()]",
    "self.cells[self.bump()].SCALE + self.c",
]

ROUNDED = [
    *(f"math.{name}(x)" for name in "acos asin atan cos cosh exp expm1 log log10 log1p log2 sin sinh tan tanh".split()),
    *(f"math.{name}(x, y)" for name in ("atan2", "hypot", "pow")),
    "math.log(i) + math.pi",
    "x ** y",
    "x ** j",
    "i ** y",
    "x ** 2",
    "x ** 0.5",
    "i ** -2",
    "2.0 ** j",
]
"""Those whose last digit depends on the C library."""

NAMES = {
    expression: f"case_{index}_{re.sub(r'[^a-z]', '', expression)[:12]}"
    for index, expression in enumerate(EXACT + ROUNDED)
}
SOURCE = HEAD + "".join(f"def {name}{SIGNATURE}:\n    self.r = {expression}\n" for expression, name in NAMES.items())
