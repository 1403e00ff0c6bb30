"""Code outside the subset is refused with its file, its line and a mend."""

import pytest
from translate.bench import HEAD, load

from socfmu.fmu_src.translate import TranslationError, translate

PRELUDE = f"""{HEAD}import collections, enum, functools, statistics
import numpy as np
from translate.rig import Cell
class Flags(enum.IntFlag): A = 1
class Plain(enum.Enum): A = 1
ALL_FLAGS = list(Flags)
NAME = "text"
def pair() -> tuple[float, float]: return 1.0, 2.0
def whole(k: int) -> int: return k
def nothing(): pass
@functools.cache
def cached(x: float) -> float: return x
"""

# The body of a tick, and words from the mend. The line at fault is marked with # where it is not the first.
BODIES = [
    ("a = {}", "one array for each"),
    ("a = f'{self.x}'", "message of `raise`"),
    ("self.r = NAME + 1", "Use numbers"),
    ("a = 9007199254740993", "Use a float"),
    ("a = self.a + 1", "np.array(a)"),
    ("a = self.a * 0.5", "np.array(a)"),
    ("a = self.a.sum()", "np.array(a).sum"),
    ("a = self.a[np.argsort(self.a)]", "NumPy array first"),
    ("a = self.a > 0", "item by item"),
    ("a = np.ones(3) + self.a", "one length"),
    ("a = np.zeros((2, 2))", "one flat array"),
    ("a = np.array([self.a, self.a]) + self.a", "one row at a time"),
    ("a = [[k, k] + [1] for k in range(3)]", "one flat array"),
    ("a = np.sum(self.a, keepdims=True)", "lacks some options"),
    ("a = np.sum(s for s in self.a)", "list() around it"),
    ("a = np.zeros(4, dtype=np.float32)", "Use float, int"),
    ("a = np.zeros(self.i)", "from a Size"),
    ("a = np.arange(0.0, self.x)", "np.linspace"),
    ("a = np.linalg.inv(self.a)", "Write this one out"),
    ("a = statistics.stdev(self.a)", "Write it out"),
    ("a = np.arange(4)\na[0] = 0.5  #", "cut the value short"),
    ("if np.ones(2) > 0: pass", "any(a), all(a)"),
    ("a = math.sin(np.ones(2))", "NumPy's function"),
    ("a = math.sin(1j)", "cmath"),
    ("self.r = 1j", "`.real` or abs()"),
    ("a = 1j < 2j", "item by item"),
    ("a = sorted([1j, 2j])", "key=abs"),
    ("a = zip(self.a, self.n)", "list() around it"),
    ("a = self.x[0]", "Index a list"),
    ("a = self.a[self.x]", "Convert with int()"),
    ("a = missing", "check the spelling"),
    ("a = math.missing", "Check the spelling"),
    ("a = self.cout", "Did you mean 'count'"),
    ("self.bumb()", "Did you mean 'bump'"),
    ("self.r = None", "Keep one type"),
    ("self.fresh = NAME", "use an IntEnum"),
    ("self.fresh = []", "its full length"),
    ("self.fresh = Cell()", "Part()"),
    ("self.fresh = collections.deque()", "Give `maxlen`"),
    ("self.a.append(1.0)", "a[1:] + [x]"),
    ("self.a.pop(0)", "a[1:] + [x]"),
    ("a = []\nwhile self.i: a.append(1)  #", "fixed range"),
    ("a = Plain.A", "IntEnum"),
    ("self.c = ~(self.i | Flags.A)", "Invert a flag's name"),
    ("self.c = ~ALL_FLAGS[self.i]", "Invert a flag's name"),
    ("a = self.i is self.j", "Compare with =="),
    ("a = self.i ** self.j", "Make the base a float"),
    ("a = self.x ^ 2", "Write ** for a power"),
    ("a = ~self.x", "Convert with int()"),
    ("print(self.x)", "Declare an Output()"),
    ("a = hasattr(self, 'b')", "in `start`"),
    ("cached(self.x)", "without its decorator"),
    ("a = round(self.x, self.i)", "round(x / step)"),
    ("a = len(self.x)", "Pass a list"),
    ("a = sum(self.cells)", "Write a for loop"),
    ("whole()", "Check its arguments"),
    ("self.flag = 1", "Compare the number"),
    ("self.c /= 2", "convert with int()"),
    ("self.a = 0.0", "[x] * n"),
    ("self.a = [0.0] * 3", "one length"),
    ("a = None\nif self.i: a = [1]\nself.c = a[0]  #", "Only a number can be None"),
    ("a, b = self.a", "each value a name"),
    ("a, b, c = pair()", "each value a name"),
    ("self.count = 2", "State()"),
    ("GAINS[0] = 1.0", "State()"),
    ("ORDER[0] += 1", "State()"),
    ("a = [0.0] * 4097", "State(length=...)"),
    ("if self.i: a = 1\nself.c = a  #", "Assign it before"),
    ("for k in range(self.i): pass\nself.c = k  #", "Assign it before"),
    ("for k in range(self.x): pass", "Convert with int()"),
    ("for k in range(0, 9, self.i): pass", "while loop"),
    ("for k in range(0, 9, 0): pass", "while loop"),
    ("t = 0\na = [t := t + s for s in self.a]  #", "Use a new name"),
    ("try: pass\nfinally: pass", "with `if`"),
    ("global NAME", "in `self`"),
    ("import os", "top of the file"),
    ("match self.i:\n    case [1]: pass", "`if` and `elif`"),
    ("del self.x", "Leave it out"),
    ("raise ValueError(f'{self.x}{self.x}{self.x}{self.x}{self.x}')", "at most 4 numbers"),
    # Python would change an array through another name, which the C would miss.
    ("self.fresh = self.a\nself.a[0] = 1.0", "Assign a copy"),
    ("self.fresh = ORDER\nself.fresh[0] = 1", "Assign a copy"),
    ("a = [0.0] * 4\nself.a = a\na[0] = 1.0  #", "Assign a copy"),
    ("a = [0.0] * 4\nself.a = a\nself.bump()\nself.r = a[1]  #", "Assign a copy"),
    ("a = np.ones(4)\nb = a[1:]\nb[0] = 2.0\nself.r = a[1]  #", "Assign a copy"),
    ("a = np.ones(4)\nb = a[1:]\na += 1\nself.r = b[1]  #", "Assign a copy"),
    ("for s in self.a: self.a = [s] * 4", "Loop over a copy"),
    ("a = [s for s in self.a if s]\nfor s in a: a.append(s)  #", "Loop over a copy"),
]

FUNCTIONS = [
    ("def f(x):\n    if x: return [x]", "final return"),
    ("def f(x):\n    if x: return x, x\n    return x  #", "one kind of value"),
    ("def f(x) -> float:\n    return f(x)  #", "Write a loop"),
    ("def f(x):\n    a = [x]\n    while x: a = a + [x]", "Keep its length"),
    ("def f(x):\n" + "".join(f"    a{k} = np.zeros(4000)\n" for k in range(9)), "The limit is 256 kB"),
    ("async def f(x): pass", "with def"),
]


def assert_refused(path, before, code, after, mend):
    marked = next((index for index, line in enumerate(code.splitlines()) if line.endswith("#")), 0)
    line = before.count("\n") + 1 + marked
    with pytest.raises(TranslationError) as caught:
        translate(load(path, f"{before}{code}\n{after}").Case())
    assert str(caught.value).startswith(f"{path}:{line}: ")
    assert len(str(caught.value).splitlines()) == 2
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
