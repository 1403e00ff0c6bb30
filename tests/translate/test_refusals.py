"""Code outside the subset is refused with its file, its line and a mend."""

import pytest
from translate.bench import HEAD, load

from socfmu.fmu_src.translate import TranslationError, translate

PRELUDE = f"""{HEAD}import functools
NAME = "text"
def pair() -> tuple[float, float]: return 1.0, 2.0
def whole(k: int) -> int: return k
def nothing(): pass
@functools.cache
def cached(x: float) -> float: return x
"""

# The body of a tick, and words from the mend. The line at fault is marked with # where it is not the first.
BODIES = [
    ("a = [k for k in range(3)]", "fill it in a for loop"),
    ("self.r = sum(v for v in self.a)", "Write a for loop"),
    ("self.r = max([1.0, 2.0])", "a name of its own"),
    ("a = 1, 2", "can only be returned"),
    ("a = {}", "one array for each"),
    ("a = lambda: 1", "with def"),
    ("self.r = (a := 1)", "a line of its own"),
    ("a = self.a[1:]", "Loop over the indices"),
    ("a = f'{self.x}'", "Use numbers"),
    ("a = NAME", "floats, ints, bools"),
    ("a = None", "floats, ints, bools"),
    ("a = 2j", "floats, ints, bools"),
    ("a = 9007199254740993", "Use a float"),
    ("a = self.x or 1.0", "if a != 0"),
    ("a = self.a + 1", "one item at a time"),
    ("a = self.x[0]", "Index an array"),
    ("a = self.a[self.x]", "Convert with int()"),
    ("a = missing", "check the spelling"),
    ("a = math.missing", "Use blocks, functions"),
    ("a = self.cout", "Did you mean 'count'"),
    ("self.fresh = 1.0", "State()"),
    ("self.a.append(1.0)", "no methods"),
    ("self.missing()", "Check the spelling"),
    ("a = self.i in self.n", "Compare with =="),
    ("a = self.i << 1", "power of 2"),
    ("a = self.i ** self.j", "Make the base a float"),
    ("a = self.x ^ 2", "Write ** for a power"),
    ("a = ~self.x", "Convert with int()"),
    ("print(self.x)", "Call your own functions"),
    ("cached(self.x)", "Call your own functions"),
    ("super(Case, self).tick()", "Call your own functions"),
    ("a = max(self.a, default=0)", "by position"),
    ("a = round(self.x, 2)", "Write the rest out"),
    ("a = len(self.x)", "Pass a declared array"),
    ("a = sum(self.cells)", "Write a for loop"),
    ("whole()", "Check its arguments"),
    ("whole(self.x)", "convert with int()"),
    ("self.flag = 1", "Compare the number"),
    ("a = 0\na += 0.5  #", "0.0, not 0"),
    ("self.c /= 2", "convert with int()"),
    ("a = self.a\na = self.n  #", "keeps one type"),
    ("a = nothing()", "Return a value"),
    ("a = pair()", "Unpack it"),
    ("a, b = self.a", "Index its items"),
    ("a, b, c = pair()", "each value a name"),
    ("a, *b = 1, 2", "Assign to a name"),
    ("self.a = self.a", "a[:] = b"),
    ("self.count = 2", "State()"),
    ("GAINS[0] = 1.0", "State()"),
    ("GAINS[0] += 1.0", "State()"),
    ("self.a[:] = GAINS", "Write a for loop"),
    ("a = [0.0] * 65", "State(length=...)"),
    ("a = [0.0] * self.i", "State(length=...)"),
    ("a = [0.0]\na = [0.0, 1.0]  #", "a name of its own"),
    ("a = [0.0]\nb = a  #", "a[:] = b"),
    ("a = [0.0]\nb, c = a, 1  #", "a[:] = b"),
    ("a = [0.0]\nfor b in a: pass  #", "range(len(a))"),
    ("if self.i: a = 1\nself.c = a  #", "Assign it before"),
    ("k = 0\nfor k in range(3): pass\nself.c = k  #", "ends with its loop"),
    ("for k in range(3):\n    k += 1  #", "Use another name"),
    ("for k in range(3):\n    for k in range(2): pass  #", "Use another name"),
    ("for k, k in enumerate(self.n): self.a[k] = 0", "range(n)"),
    ("for a, b in zip(self.a, self.n): pass", "range(n)"),
    ("for k in reversed(range(3)): pass", "Index with range()"),
    ("for k in range(self.x): pass", "Convert with int()"),
    ("for k in range(0, 9, self.i): pass", "while loop"),
    ("for k in range(0, 9, 0): pass", "while loop"),
    ("k = 0.5\nfor k in range(3): pass  #", "another name"),
    ("while self.i: pass\nelse: pass", "Set a flag"),
    ("try: pass\nfinally: pass", "with `if`"),
    ("global NAME", "State()"),
    ("import os", "top of the file"),
    ("def inner(): pass", "top level"),
    ("assert self.x", "raise ValueError"),
    ("match self.i:\n    case 1: pass", "`if` and `elif`"),
    ("del self.x", "Use assignments"),
    ("raise ValueError", "raise ValueError(f"),
    ("raise ValueError(f'{self.x}{self.x}{self.x}{self.x}{self.x}')", "at most 4 numbers"),
    ("return 1.0", "Annotate what the function returns"),
]

FUNCTIONS = [
    ("def f(x) -> list[float]: return x", "take it as an argument"),
    ("def f(x) -> 'Missing': return x", "Import the type"),
    ("def f(*x): pass", "Name each argument"),
    ("def f(x) -> float:\n    if x: return x", "final return"),
    ("def f(x) -> float:\n    return  #", "Return a value"),
    ("def f(x) -> tuple[float, float]:\n    return x, x, x  #", "Match the annotation"),
    ("def f(x) -> float:\n    return f(x)  #", "Write a loop"),
    ("f = lambda x: x", "with def"),
    ("async def f(x): pass", "with def"),
]


def assert_refused(path, before, code, after, mend):
    marked = next((index for index, line in enumerate(code.splitlines()) if line.endswith("#")), 0)
    line = before.count("\n") + 1 + marked
    with pytest.raises(TranslationError) as caught:
        translate(load(path, f"{before}{code}\n{after}").Case())
    assert str(caught.value).startswith(f"{path}:{line}: ")
    assert mend in str(caught.value)
    assert "--backend python" in str(caught.value)


@pytest.mark.parametrize(("body", "mend"), BODIES)
def test_statement_is_refused(tmp_path, body, mend):
    code = "\n".join(f"        {line}" for line in body.splitlines())
    assert_refused(tmp_path / "case.py", f"{PRELUDE}class Case(Rig):\n    def tick(self):\n", code, "", mend)


@pytest.mark.parametrize(("function", "mend"), FUNCTIONS)
def test_function_is_refused(tmp_path, function, mend):
    assert_refused(tmp_path / "case.py", PRELUDE, function, "class Case(Rig):\n    def tick(self): f(self.x)\n", mend)


def test_function_without_a_file_is_refused():
    names = {}
    exec(f"{HEAD}class Case(Rig):\n    def tick(self): pass", names)
    with pytest.raises(TranslationError, match=r"cannot be read\. Define it with def in a \.py file"):
        translate(names["Case"]())
