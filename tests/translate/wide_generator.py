"""Random programs on lists, NumPy arrays and complex numbers. Their names share, replace and change arrays freely."""

import random
import re

from translate.bench import SIGNATURE, Bench

from socfmu.fmu_src.translate import TranslationError

HEAD = """
import numpy as np
from translate.rig import Rig

def turned(values, k):
    return np.roll(values, k) if k else values + 1

def nudge(values, k):
    values[k % 4] += 0.5
    return values[0]
"""
# V is a NumPy array and L a list, both of four floats; M is a mask, F a float, I an int and Z a complex number.
_LEAVES = {
    "V": ["p", "q", "self.v", "np.array(s)", "np.arange(4.0)"],
    "L": ["s", "t", "self.a", "[x, y, 0.5, -1.0]"],
    "M": ["(p > 0.3)", "(q < self.v)"],
    "F": ["x", "u", "u", "0.75", "self.r", "self.bump()"],
    "I": ["i", "j", "1", "(-2)"],
    "Z": ["z", "1j", "complex(x, u)"],
}
_FORMS = {
    "V": """(V+V) (V-L) (F*V) (V/4) (-V) abs(V) V[::-1].copy() np.where(M,V,F) np.clip(V,-2,F) np.maximum(V,V)
        np.sort(V) np.cumsum(V) turned(V,I)
        np.append(V[1:],F) V[np.argsort(L,kind='stable')] (Z*V).imag (V~if~I>0~else~V)""",
    "L": """[e*F~for~e~in~L] [e-g~for~e,g~in~zip(L,V)] sorted(L) L[::-1] (L[1:]+[F*1.0]) V.tolist() list(reversed(L))
        sorted(L,key=abs,reverse=I>0) ([F*1.0]*4)""",
    "M": "(V>F) (M&M) (M|M) np.logical_not(M)",
    "F": """(F+F) (F*F) V[I] L[I] V.sum() np.mean(L) V.max() min(L) (V@V) V[M].sum() sum(L[I:I]) Z.real nudge(p,I)
        sum(e~for~e~in~L~if~e>F) max(L,key=abs) (F~if~M.any()~else~F)""",
    "I": "(I+I) (I%3) V.argmin() M.sum() len(L[I:])",
    "Z": "(Z+Z) (Z*Z) (F*Z) (Z-F) Z.conjugate() (Z/(2+1j))",
}
_STATEMENTS = """p=V q=V p=V.copy() p,q=V,V p+=V q*=F p[I]=F q[M]=F p[1:]=V[:3] self.v=V self.v-=V self.v[I]+=F s=L t=L
    s[I]=F*1.0 t[:]=L s,t=t,L self.a=L self.a[:2]=L[2:] u=F u+=F self.r+=F z=Z z*=Z s.sort()"""


def _fill(pick, form, depth):
    def part(letter):
        if letter not in _LEAVES:
            return letter.replace("~", " ")
        is_leaf = depth <= 0 or pick(range(4)) == 0
        return pick(_LEAVES[letter]) if is_leaf else _fill(pick, pick(_FORMS[letter].split()), depth - 1)

    return "".join(map(part, form))


def _body(pick, depth, count):
    lines = []
    for _ in range(count):
        head = pick(["if F > 0.6:", "for k in range(I % 3):", "for u in V * 0.5:", *[""] * 5]) if depth else ""
        lines += [_fill(pick, head or pick(_STATEMENTS.split()), pick([0, 1, 1, 2]))]
        lines += [f"    {line}" for line in _body(pick, depth - 1, 2)] if head else []
    return lines


def program(seed):
    lines = [
        "p, q, s, t, u, z = np.array(self.a), np.ones(4), list(self.a), [0.25] * 4, 0, 1",
        "self.v = np.linspace(-1, 1, 4)",
        *_body(random.Random(seed).choice, 2, 4),
        "self.r += u + 3 * z.imag",
        "self.a[:] = 2 * p + 3 * q + 5 * self.v + 7 * np.array(s) + 11 * np.array(t) + self.a",
    ]
    return f"\ndef case_{seed}{SIGNATURE}:\n" + "".join(f"    {line}\n" for line in lines)


def bench(path, seeds):
    """The programs that are not refused. Only sharing may be the reason for that."""
    programs = [program(seed) for seed in seeds]
    while True:
        source = HEAD + "".join(programs)
        try:
            return Bench(path, source, is_wide=True)
        except TranslationError as error:
            refusals = re.findall(r"\.py:(\d+): (.*)", str(error))
        assert all("copy" in words for _, words in refusals), refusals
        starts = [source[: source.index(each)].count("\n") for each in programs]
        refused = {sum(start < int(line) for start in starts) - 1 for line, _ in refusals}
        programs = [each for k, each in enumerate(programs) if k not in refused]
