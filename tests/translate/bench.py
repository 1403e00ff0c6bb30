"""Runs many small functions, called cases, both in CPython and as C from one compilation."""

import ast
import ctypes
import functools
import math
import operator
import re
import sys
import traceback
import types
import warnings
from pathlib import Path

import numpy as np

from socfmu.fmu_src.compiler import shared_library
from socfmu.fmu_src.platforms import host_platform
from socfmu.fmu_src.translate import translate

HERE = Path(__file__).parent
HEAD = "import math\nfrom translate.rig import GAINS, LIMIT, ORDER, Rig\n"
SIGNATURE = "(self, x: float, y: float, i: int, j: int)"
BIG = 2**53
FLOATS = [0.0, -0.0, 0.5, -0.5, 1.0, -1.0, 1.5, 2.5, -2.5, 3.0, 0.1, -7.3, 710.0, 5e-324, 1e308, -1e308]
FLOATS += [0.49999999999999994, float(BIG), -2.0 * BIG, math.inf, -math.inf, math.nan]
INTS = [0, 1, -1, 2, 3, 4, -4, -5, 7, 2**31 - 1, -(2**31), 2**32, 94906266, BIG - 1, BIG, -BIG]


class Outcome(ctypes.Structure):
    _fields_ = (
        ("outputs", ctypes.c_double * 10),
        ("values", ctypes.c_double * 4),
        ("line", ctypes.c_int64),
        ("file", ctypes.c_char * 64),
        ("message", ctypes.c_char * 256),
    )


def load(path, source, tree=None, **names):
    """The module with this source, saved where the translator can read it."""
    path.write_text(source, encoding="utf-8")
    module = types.ModuleType(path.stem)
    vars(module).update(names)
    sys.modules[path.stem] = module
    try:
        exec(compile(tree or source, str(path), "exec"), vars(module))
    finally:
        del sys.modules[path.stem]
    return module


def _fit(value):
    if isinstance(value, complex) or (isinstance(value, int) and abs(value) > BIG):
        raise OverflowError("no such number in the subset")
    return value


class _Limited(ast.NodeTransformer):
    """Makes CPython raise at the documented limits of the subset's numbers, and changes nothing else."""

    def wrap(self, node):
        return ast.copy_location(ast.Call(ast.Name("_fit", ast.Load()), [self.generic_visit(node)], []), node)

    visit_BinOp = visit_UnaryOp = visit_Call = wrap

    def visit_AugAssign(self, node):
        if not isinstance(node.target, ast.Name):
            return self.generic_visit(node)
        value = ast.copy_location(ast.BinOp(ast.Name(node.target.id, ast.Load()), node.op, node.value), node)
        return ast.copy_location(ast.Assign([node.target], self.wrap(value)), node)


def _plain_sum(items):
    """From Python 3.12 on, the built-in compensates for rounding."""
    return functools.reduce(lambda total, item: _fit(operator.add(total, item)), items, 0)


def _same(ours, theirs, tolerance, is_wide):
    if math.isnan(theirs):
        return math.isnan(ours)
    if is_wide:  # NumPy adds in another order, and signs its zeros in its own way.
        return math.isclose(ours, theirs, rel_tol=1e-11, abs_tol=1e-11)
    return math.copysign(1, ours) == math.copysign(1, theirs) and math.isclose(ours, theirs, rel_tol=tolerance)


class Bench:
    """The functions of `source` whose names start with `case_` or `endless_`, behind one Rig."""

    def __init__(self, path, source, budget=200_000, is_wide=False):
        self.path, self.is_wide = path, is_wide
        self.names = re.findall(r"^def ((?:case|endless)_\w+)", source, flags=re.MULTILINE)
        source += "\n\nclass Bench(Rig):\n    def tick(self):\n"
        for which, name in enumerate(self.names):
            source += f"        if self.which == {which}:\n            {name}(self, self.x, self.y, self.i, self.j)\n"
        self.source = source
        tree = ast.fix_missing_locations(_Limited().visit(ast.parse(source)))
        self.reference = (load(path, source) if is_wide else load(path, source, tree, _fit=_fit, sum=_plain_sum)).Bench
        translation = translate(load(path, source).Bench())
        self.code = "\n".join(
            [
                f"#define PY_TURN_BUDGET {budget}" if budget else "",
                translation.types,
                translation.functions,
                (HERE / "driver.c").read_text(),
            ]
        )

    @functools.cached_property
    def library(self):
        return ctypes.CDLL(str(shared_library(self.path.stem, self.code, host_platform())))

    def record(self, name, *inputs):
        return (ctypes.c_double * 5)(self.names.index(name), *inputs)

    def run(self, name, *inputs):
        outcome = Outcome()
        self.library.run(self.record(name, *inputs), ctypes.byref(outcome))
        return outcome

    def check(self, name, inputs, outcome=None, tolerance=0.0):
        """Assert that the C does what CPython does, and tell whether that was to raise."""
        outcome = outcome or self.run(name, *inputs)
        block = self.reference()
        block.which, (block.x, block.y, block.i, block.j) = self.names.index(name), inputs
        label = f"{name}{inputs} in {self.path}: {outcome.message}, line {outcome.line}"
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                block.start()
                block.tick()
        except (ArithmeticError, AssertionError, IndexError, StopIteration, ValueError) as error:
            frames = traceback.walk_tb(error.__traceback__)
            line = [line for frame, line in frames if frame.f_code.co_filename == str(self.path)][-1]
            assert (outcome.file.decode(), outcome.line) == (self.path.name, line), f"{label}; CPython: {error!r}"
            return True
        expected = [float(value) for value in (block.r, *block.a, block.c, *block.n)]
        assert not outcome.message, label
        found = list(outcome.outputs)
        assert all(_same(*pair, tolerance, self.is_wide) for pair in zip(found, expected, strict=True)), (
            label,
            found,
            expected,
        )
        return False
