"""One expression for each function and form that is rewritten into the core.

`a` and `n` are lists of four floats and ints, `v` and `w` NumPy arrays of them, and `z` and `u` complex numbers.
"""

import re

from translate.bench import SIGNATURE


def _each(text):
    return [expression.strip() for line in text.strip().splitlines() for expression in line.split(";")]


NUMBERS = _each("""
    np.min(v[::-1] / w); (v / w)[v > -1].max()
    sum(s * k for s, k in zip(a, n)); sum(s for s in a if s > y); sum(a[1:3]) + sum(a[i:j], 0.5); sum(s > 0 for s in a)
    sum(p * q for p in a for q in n if q > 0); math.prod(a) + math.prod(k % 3 for k in n); math.fsum(a + [1e17, -1e17])
    max(a[k] for k in range(i % 6)); min((s for s in a if s > 2.5), default=-1); max(range(4), key=lambda k: a[k])
    min(n, key=abs); max(x, y, key=lambda s: -s); min(zip(a, n))[1]; max(enumerate(a), key=lambda p: p[1])[0]
    max(range(4), key=a.__getitem__); max(self.cells, key=lambda cell: cell.top).calls; max([x, y, 1]) + min(a[:i])
    any(s > 2.5 for s in a) + 2 * all(n) + 4 * any(p == q for p in a for q in n); a.index(y) + n.count(3)
    (i in n) + 2 * (x not in (0, 1.5)) + 4 * (j in range(2, 5)); (x, i) < (y, j); (i, j) == (j, i); x or y; i and j
    next((k for k, s in enumerate(a) if s < 0), -1); next(s for s in a if s > 2.5); len([s for s in a if s > 0])
    pow(x, 2) + divmod(x, 2.0)[1] + divmod(i, j)[0]; round(x / 7, 2) + round(0.285, 2) + round(x + 0.125, 2)
    float("inf") > x; (i << j % 4) + (i >> j); math.radians(x) + math.degrees(y); math.hypot(x, y, i) + math.dist(a, n)
    math.log(x, 3); math.isclose(x, y) + 2 * math.isclose(x, 1.4, rel_tol=0.1); math.modf(x)[0] + 3 * math.modf(x)[1]
    math.frexp(x)[0] + 3 * math.frexp(x)[1] + math.ldexp(y, j); math.remainder(x, y); math.acosh(x); math.atanh(x)
    math.asinh(x) + math.cbrt(x) + math.erf(x) + math.erfc(y) + math.exp2(y) + math.nextafter(x, y)
    math.gamma(x) + math.lgamma(y); statistics.mean(a) + statistics.median(a[1:]); (t := x * 2) + t; x + (x := 1.0) + x
    v.sum() + np.sum(n) + v.mean() + np.prod(v); v.max() - np.min(v) + np.ptp(w); v.argmax() + 4 * np.argmin(w)
    np.max(v / w); np.argmin(v / w); v @ w + np.dot(a, W) + v.dot(v); np.linalg.norm(v) + v.std() + np.var(v, ddof=1)
    np.median(v) + np.average(v, weights=w); np.count_nonzero(v > 0) + (w > 0).sum()
    np.any(v > 2.5) + 2 * (w > 0).all(); v[v > y].sum(); v[w > 0].mean(); v[v > 2.5].max(); v.mean() / 0.0
    np.sqrt(x) + np.sign(y) + np.clip(x, -1, 1); np.interp(x, W, a)
    np.searchsorted(W, x) + 5 * np.searchsorted(W, x, side="right"); np.allclose(v, a)
    v.size + v.shape[0] + len(v[i:]) + W[i] + W[1]; np.float64(x) / y; v[i].item() / y; ~(v[0] > 0); CLARKE[1][i]
    SETTINGS.gain * TABLE["limit"] + PAIRS[i % 2][1]; int(~Mode.FAST & 7) + int(Mode.FAST | Mode.SAFE)
""")

VECTORS = _each("""
    [s - 0.5 for s in a]; [k * s for k, s in enumerate(a, 1) if k != i]; [p + q for p in (0, 10) for q in a]
    [q for s in a if (q := s * 2) > 0]; a[1:]; a[::-1]; a[i:j]; a[i::2]; a[j:i:-1]; a[-3:9:2]; a[5:]; a[1:][1:][::-1]
    a + n; a[1:] + [x]; [x] * 3; 2 * a; [*a, x, *n[:i]]; list(reversed(a)); tuple(n); a.copy(); list(range(1, 8, 3))
    sorted(a); sorted(n, reverse=True); sorted(range(4), key=lambda k: a[k], reverse=i > 0); sorted(a[:i], key=abs)
    sorted(range(4), key=lambda k: (n[k] > 0, -a[k])); [k for _, k in sorted(zip(a, range(4)))]
    sorted(s * s for s in a); sorted(range(40), key=lambda k: k * i % 7, reverse=j > 0); list(map(abs, a))
    list(filter(lambda s: s > 0, a)); [p * q for p, q in zip(a[i:], n, strict=True)]
    [cell.top for cell in self.cells[1:]]; a if i > 0 else n[:2]; v + w * 2 - 1; -v / w; v**2 + 2.0**w; v // y + v % y
    a - v; np.mean(a) - a; (v > 0) & ~(w > 0) | (v == y); (v > 0) + (w > 0); abs(v); v[w]; v[[2, 0]]; v[v > 0]
    v[np.argsort(w, kind="stable")][::-1]; v[:i] + w[:j][:1].sum(); np.array([x, 1, i]); np.asarray(n, dtype=float) / 2
    v.astype(int); v.tolist() * 2; np.zeros(self.count) + np.ones(4); np.full(3, x)
    np.zeros_like(w) + np.full_like(v, i); np.arange(4) * x; np.arange(0.5, 2, 0.4); np.arange(6, 0, -2)
    np.linspace(x, y, 5); np.linspace(0, x, 4, endpoint=False); np.cumsum(a); (v > 0).cumsum(); np.sort(v / w)
    np.clip(v, -1, 1); v.clip(None, y); np.clip(v, -W, W); np.where(w != 0, v / w, 0); np.where(v > 0)[0]; np.sign(v)
    np.minimum(v / w, 1) + np.maximum(x, v / w); np.fmin(v / w, v); np.interp(v, W, a, left=-9); np.polyval(a, v)
    np.sin(v) + np.cos(a) + np.tanh(v) + np.exp(v) + np.arctan2(v, w) + np.hypot(v, 1); np.sqrt(v); np.log(v)
    np.arccos(v); np.floor(v) + np.ceil(v) + np.trunc(v) + np.rint(v) + np.round(v / 7, 2); np.deg2rad(v) + np.square(v)
    np.diff(v); np.roll(v, i); np.flip(v); np.concatenate((v[2:], [x], w)); np.append(v[1:], x); np.repeat(v, 2)
    np.tile(w, 2); np.isfinite(v / w) + 2 * np.isnan(v / w) + 4 * np.isclose(v, x)
    np.logical_and(v, np.logical_not(w > 2)); np.nan_to_num(v / w, posinf=9, neginf=-9); CLARKE @ v[:3]
    np.abs(v + 1j * w); (z * np.exp(1j * v)).real; np.angle(TURNS * u + 9); [(z * turn).imag for turn in TURNS]
    sorted((z, u, 1j), key=abs)[0].real * v
""")

COMPLEX = _each("""
    z + u - 1; z * u * 2; 1j * x; -z.conjugate(); z / u; z / y; x / u; z**2 + z**5; z**-2; (z + 9) ** 0.5; 2**u
    complex(i); abs(z) + 1j * cmath.phase(z + 9); cmath.exp(1j * x); cmath.exp(z); cmath.rect(*cmath.polar(z))
    cmath.sqrt(z + 0.25j); cmath.log(z + 9) + cmath.log10(z + 9); cmath.sin(z) + cmath.cos(z) + cmath.tan(z)
    cmath.sinh(z) + cmath.tanh(u); z if z == u or not z else x; cmath.isfinite(z) + 2 * cmath.isclose(z, u)
    sum(s * turn for s, turn in zip(a, TURNS)); np.dot(v[:3], TURNS); np.vdot(TURNS * z, TURNS); np.mean(z * v)
    math.prod([z, u, z]); np.conj(z) * np.sqrt(z + 0.25j)
""")

_NAMES = {
    "a": "self.a",
    "n": "self.n",
    "v": "np.array(self.a)",
    "w": "np.array(self.n)",
    "z": "complex(x, y)",
    "u": "complex(y, i)",
}


def _case(number, expression, ending):
    lines = [f"{name} = {value}" for name, value in _NAMES.items() if re.search(rf"\b{name}\b", expression)]
    return f"\n\ndef case_{number}{SIGNATURE}:\n" + "".join(
        f"    {line}\n" for line in (*lines, ending.format(expression))
    )


_ENDINGS = {
    **dict.fromkeys(NUMBERS, "self.r = {}"),
    **dict.fromkeys(VECTORS, "show(self, {})"),
    **dict.fromkeys(COMPLEX, "show_complex(self, {})"),
}
NAMES = {expression: f"case_{number}" for number, expression in enumerate(_ENDINGS)}
SOURCE = "".join(_case(number, *pair) for number, pair in enumerate(_ENDINGS.items()))
