"""Library functions that are short in terms of others. A formula is written out in place, at the user's line.

It consists of assignments to new names, `assert`s and one `return`.
"""

import cmath
import math
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np

from socfmu.fmu_src.translate.rewrite import routines

Formula = Any
FORMULAS: dict[object, Formula] = {}
ITEMWISE: dict[object, Formula] = {}
"""Formulas for one item of each argument."""


def stands_for(*functions: object, table: dict[object, Formula] = FORMULAS) -> Callable[[Formula], Formula]:
    def register(formula: Formula) -> Formula:
        table.update(dict.fromkeys(functions, formula))
        return formula

    return register


FORMULAS.update(
    {
        divmod: lambda a, b: (a // b, a % b),
        pow: lambda base, exp: base**exp,
        math.degrees: lambda x: x * (180.0 / math.pi),
        math.radians: lambda x: x * (math.pi / 180.0),
        math.dist: lambda p, q: math.sqrt(sum((a - b) ** 2 for a, b in zip(p, q, strict=True))),
        math.fsum: lambda items: routines.compensated_sum(list(items)),
        math.modf: lambda x: (math.copysign(0.0 if math.isinf(x) else x - np.trunc(x), x), float(np.trunc(x))),
        cmath.cos: lambda z: complex(math.cos(z.real) * math.cosh(z.imag), -math.sin(z.real) * math.sinh(z.imag)),
        cmath.cosh: lambda z: complex(math.cosh(z.real) * math.cos(z.imag), math.sinh(z.real) * math.sin(z.imag)),
        cmath.exp: lambda z: math.exp(z.real) * complex(math.cos(z.imag), np.sin(z.imag)),
        cmath.isfinite: lambda z: math.isfinite(z.real) and math.isfinite(z.imag),
        cmath.isinf: lambda z: math.isinf(z.real) or math.isinf(z.imag),
        cmath.isnan: lambda z: math.isnan(z.real) or math.isnan(z.imag),
        cmath.log: lambda z: complex(math.log(abs(z)), cmath.phase(z)),
        cmath.log10: lambda z: cmath.log(z) / math.log(10.0),
        cmath.phase: lambda z: math.atan2(z.imag, z.real),
        cmath.polar: lambda z: (float(abs(z)), cmath.phase(z)),
        cmath.rect: lambda r, phi: r * complex(math.cos(phi), np.sin(phi)),
        cmath.sin: lambda z: complex(math.sin(z.real) * math.cosh(z.imag), math.cos(z.real) * math.sinh(z.imag)),
        cmath.sinh: lambda z: complex(math.sinh(z.real) * math.cos(z.imag), math.cosh(z.real) * math.sin(z.imag)),
        cmath.sqrt: lambda z: routines.complex_root(z.real, z.imag),
        cmath.tan: lambda z: cmath.sin(z) / cmath.cos(z),
        cmath.tanh: lambda z: cmath.sinh(z) / cmath.cosh(z),
        np.allclose: lambda a, b, rtol=1e-5, atol=1e-8: bool(np.all(np.isclose(a, b, rtol, atol))),
        np.append: lambda arr, values: np.hstack((arr, values)),
        np.count_nonzero: lambda a: np.sum(np.not_equal(a, 0)),
        np.cumsum: lambda a: routines.running_sums(np.asarray(a)),
        np.diff: lambda a: np.asarray(a)[1:] - np.asarray(a)[:-1],
        np.flip: lambda m: np.asarray(m)[::-1],
        np.shape: lambda a: (len(a),),
        np.size: lambda a: len(a),
        np.mean: lambda a: np.sum(a) / len(a),
        np.nonzero: lambda a: (np.flatnonzero(a),),
        np.ptp: lambda a: np.max(a) - np.min(a),
        np.repeat: lambda a, repeats: np.asarray(a)[np.arange(len(a) * repeats) // repeats],
        np.roll: lambda a, shift: np.asarray(a)[(np.arange(len(a)) - shift) % len(a)],
        np.std: lambda a, *, ddof=0: np.sqrt(np.var(a, ddof=ddof)),
        np.tile: lambda a, reps: np.array(list(a) * reps),
        np.var: lambda a, *, ddof=0: np.sum(np.abs(np.asarray(a) - np.mean(a)) ** 2) / max(len(a) - ddof, 0),
        np.vdot: lambda a, b: np.dot(np.conj(a), b),
        np.zeros: lambda shape, dtype=float: np.full(shape, 0, dtype),
        np.empty: lambda shape, dtype=float: np.full(shape, 0, dtype),
        np.ones: lambda shape, dtype=float: np.full(shape, 1, dtype),
        np.zeros_like: lambda a, dtype=None: np.full_like(a, 0, dtype),
        np.empty_like: lambda a, dtype=None: np.full_like(a, 0, dtype),
        np.ones_like: lambda a, dtype=None: np.full_like(a, 1, dtype),
    }
)

ITEMWISE.update(
    {
        np.absolute: lambda x: abs(x),
        np.add: lambda a, b: a + b,
        np.angle: lambda z, deg=False: math.degrees(cmath.phase(z)) if deg else cmath.phase(z),
        np.conjugate: lambda z: z.conjugate(),
        np.deg2rad: lambda x: math.radians(x),
        np.degrees: lambda x: math.degrees(x),
        np.divide: lambda a, b: a / b,
        np.greater: lambda a, b: a > b,
        np.less: lambda a, b: a < b,
        np.equal: lambda a, b: a == b,
        np.floor_divide: lambda a, b: a // b,
        np.fmax: lambda a, b: b if a != a else max(a, b),
        np.fmin: lambda a, b: b if a != a else min(a, b),
        np.imag: lambda z: z.imag,
        np.isclose: lambda a, b, rtol=1e-5, atol=1e-8: a == b or (abs(a - b) <= atol + rtol * abs(b) < math.inf),
        np.isfinite: lambda x: cmath.isfinite(x),
        np.isinf: lambda x: cmath.isinf(x),
        np.isnan: lambda x: cmath.isnan(x),
        np.logical_and: lambda a, b: bool(a) and bool(b),
        np.logical_not: lambda a: not a,
        np.logical_or: lambda a, b: bool(a) or bool(b),
        np.logical_xor: lambda a, b: bool(a) != bool(b),
        np.maximum: lambda a, b: b if b != b else max(a, b),
        np.minimum: lambda a, b: b if b != b else min(a, b),
        np.multiply: lambda a, b: a * b,
        np.negative: lambda x: -x,
        np.not_equal: lambda a, b: a != b,
        np.power: lambda a, b: a**b,
        np.rad2deg: lambda x: math.degrees(x),
        np.radians: lambda x: math.radians(x),
        np.real: lambda z: z.real,
        np.remainder: lambda a, b: a % b,
        np.sign: lambda x: 1 if x > 0 else -1 if x < 0 else 0 if x == 0 else x,
        np.square: lambda x: x * x,
        np.subtract: lambda a, b: a - b,
    }
)


@stands_for(np.clip, table=ITEMWISE)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    raised = a if low is None else np.maximum(a, low)
    return raised if high is None else np.minimum(raised, high)


@stands_for(np.linalg.norm)
def _norm(x: Any, ord: float = 2) -> Any:
    assert ord >= 1, "the order of a norm must be at least 1"
    sizes = np.abs(x) * 1.0
    return np.sqrt(sizes @ sizes) if ord == 2 else sizes.max() if ord == math.inf else (sizes**ord).sum() ** (1 / ord)


def where(condition: Any, x: Any, y: Any) -> Any:
    return x if condition else y


ITEMWISE[where] = where


@stands_for(np.round, np.around, table=ITEMWISE)
def _round(a: Any, decimals: int = 0) -> Any:
    scale = 10.0 ** abs(decimals)
    return np.rint(a) if decimals == 0 else np.rint(a * scale) / scale if decimals > 0 else np.rint(a / scale) * scale


@stands_for(np.nan_to_num, table=ITEMWISE)
def _nan_to_num(
    x: Any, *, nan: float = 0.0, posinf: float = 1.7976931348623157e308, neginf: float = -1.7976931348623157e308
) -> Any:
    return nan if x != x else posinf if x == math.inf else neginf if x == -math.inf else x


@stands_for(math.isclose, cmath.isclose)
def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    difference = abs(a - b)
    return a == b or (difference < math.inf and difference <= max(rel_tol * max(abs(a), abs(b)), abs_tol))


@stands_for(statistics.mean, statistics.fmean)
def _mean(data: Any) -> Any:
    items = list(data)
    return math.fsum(items) / len(items)


@stands_for(statistics.median)
def _median(data: Any) -> Any:
    items = sorted(data)
    return (items[(len(items) - 1) // 2] + items[len(items) // 2]) / 2


@stands_for(np.median)
def _numpy_median(a: Any) -> Any:
    return math.nan if np.any(np.isnan(a)) or len(a) == 0 else np.float64(statistics.median(a))


@stands_for(np.average)
def _average(a: Any, *, weights: Any = None) -> Any:
    total = len(a) if weights is None else np.sum(weights)
    assert weights is None or total != 0, "the weights sum to zero"
    return np.sum(a if weights is None else np.multiply(a, weights)) / total
