"""Cases for the statements that are rewritten into the core. The bench reads this file as text."""

import cmath
import collections
import enum
import math
import statistics  # noqa: F401 (for wide_expressions.py)
import types

import numpy as np
from translate.rig import Rig

W = np.array([-1.0, 0.0, 1.5, 3.0])
TURNS = np.exp(2j * np.pi / 3 * np.arange(3))
CLARKE = np.array([[2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)]]) / 3
SETTINGS = types.SimpleNamespace(gain=2.5)
TABLE = {"limit": 3}
PAIRS = ((1.0, 2.0), (3.0, 4.0))


class Mode(enum.IntFlag):
    FAST = 1
    SAFE = 2


def show(rig, items):
    """Outputs that change with the number, the order and each value of the items."""
    kept = [0.0] * 4
    for k, item in enumerate(items):
        kept[k % 4] = 1.5 * kept[k % 4] + item
    rig.a[:], rig.c = kept, len(items)


def show_complex(rig, z):
    rig.a[0], rig.a[1] = z.real, z.imag


def clamp(value, low=-1, high=None):
    if high is None:
        high = -low
    if value < low:
        return low
    return min(value, high)


def centred(values):
    mean = sum(values) / len(values)
    return [value - mean for value in values], mean


def ramp(count, top):
    return np.linspace(0, top, count)


def positive(values):
    if values[0] == 0:
        return [1]
    return [value for value in values if value > 0]


def park(vector, angle):
    return vector * cmath.exp(-1j * angle)


def double(values):
    values *= 2


def same(values):
    return values


def case_types_widen(self: Rig, x: float, y: float, i: int, j: int):
    total, best, z, row = 0, -1, 0, [0] * 4
    for k in range(4):
        total += self.a[k]
        z += 1j**k * self.a[k]
        row[k] = total / 2
        if self.a[k] > y:
            best = self.a[k]
    k = x
    self.r = total + best + k + abs(z)
    self.a = row


def case_a_name_changes_its_type(self: Rig, x: float, y: float, i: int, j: int):
    z = complex(x, y)
    z = z * z
    z = abs(z)
    v = self.a
    v = np.array(v) * z
    v = v[1:] > 0
    v = v.sum()
    unused = None
    self.r = v if unused is None else 0


def case_helpers_without_annotations(self: Rig, x: float, y: float, i: int, j: int):
    errors, mean = centred(self.a)
    self.r = clamp(x) + clamp(i, 0, high=2) + mean + park(complex(x, y), i).imag + sum(positive(errors))
    self.a[:] = ramp(self.count, y) + errors


def case_inner_functions(self: Rig, x: float, y: float, i: int, j: int):
    def cost(k):
        if self.n[k] < 0:
            return math.inf
        return abs(self.a[k] - y)

    scaled = lambda s: s * x  # noqa: E731
    self.c = min(range(4), key=cost)
    y = 0.0
    self.r = scaled(cost(0))


def case_unpacking(self: Rig, x: float, y: float, i: int, j: int):
    a, b, c, d = self.a
    first, *middle, last = self.n
    (p, q), pair = (b, a), (c, [d, x])
    pair = (pair[1][0], [pair[0], y])
    a, b = b, a + b
    self.a[:] = p - q, a * b, pair[0] - pair[1][0], first + 2 * last + middle[1]
    _, self.r = self.a[:i]


def case_loops(self: Rig, x: float, y: float, i: int, j: int):
    for k in (0, 2, 1):
        self.r = 2 * self.r + self.a[k]
    for k in reversed(range(i % 5)):
        self.r = 2 * self.r + k
    for k, (s, m) in enumerate(zip(self.a, reversed(self.n), strict=True)):
        s = s * m
        self.a[3 - k] += s
    for cell, gain in zip(self.cells, (x, y), strict=False):
        self.r += cell.add(gain)
    for level in (self.cells[0].level, self.cells[1].level):
        level[0] += 1
    for cell, sign in ((self.cells[2], 1), (self.cells[1], -0.5)):
        cell.level[0] *= sign
    self.r += s + self.cells[1].level[0]


def case_loop_variables_outlast(self: Rig, x: float, y: float, i: int, j: int):
    for k in range(4):
        if self.a[k] < y:
            break
    else:
        self.r = 7.0
    self.c = k
    for m in range(3):
        m += i
        self.n[0] += m
    while (k := k - 1) > j:
        if self.a[k] < 0:
            break
    else:
        self.n[1] = k


def case_lists_grow(self: Rig, x: float, y: float, i: int, j: int):
    items = []
    for s in self.a:
        items.append(1)
        if s > 0:
            items.append(s)
    items += [x, y]
    items.extend(self.n[:i])
    items.sort(reverse=True)
    items.reverse()
    items[-1] = items[j]
    show(self, items)


def case_slices_are_assigned(self: Rig, x: float, y: float, i: int, j: int):
    self.a[1:] = self.a[:-1]
    self.n[::2] = [j, i]
    v = np.array(self.a)
    v[:i] = x
    v[1:] += v[:-1]
    v[v < 0] *= -2
    v[[3, j]] = v[:2]
    v[np.array(self.n) > 0] = y
    v = v[::-1] + v
    v -= v.mean()
    double(v)
    v.sort()
    self.a[:] = v


def case_names_share_an_array(self: Rig, x: float, y: float, i: int, j: int):
    first = np.array(self.a)
    second = first
    second += 1
    second = second * 2
    old = first
    first = first * x
    a, b = first, old
    for _ in range(i % 3):
        a, b = b, a + b
    self.r = same(old)[j]
    self.a[:] = a - b + second


def case_a_member_is_replaced(self: Rig, x: float, y: float, i: int, j: int):
    old = self.a
    self.a = [s * x for s in reversed(self.a)]
    self.r = old[i] - self.a[j]
    self.n = self.n[1:] + self.n[:1]


def case_attributes_become_states(self: Rig, x: float, y: float, i: int, j: int):
    cell = self.cells[i]
    cell.total, cell.phasor, cell.history, cell.pair = 0, 0, np.zeros(3), (1, 2)
    for s in self.a:
        cell.total += s
        cell.phasor = 1j * cell.phasor + s
        previous = cell.history
        cell.history = np.roll(previous, 1) + previous[0] + s
        cell.pair = (cell.pair[1], s)
    cell.SCALE += 1
    self.a[:3] = cell.history
    self.r = cell.total + cell.phasor.imag + cell.pair[0] + cell.SCALE + self.cells[0].SCALE


def case_a_declared_list_takes_an_array(self: Rig, x: float, y: float, i: int, j: int):
    self.leaky.level = np.array([x, y])
    self.leaky.level *= 2.0
    self.r = self.leaky.level.sum() + (self.leaky.level - 1)[i] + self.leaky.add(y)


def lowest_above(values, limit):
    best = None
    for k, value in enumerate(values):
        if value > limit and (best is None or value < values[best]):
            best = k
    if best != 3 if best else True:
        return best


def case_none_until_set(self: Rig, x: float, y: float, i: int, j: int):
    self.last = self.previous = None
    for s in self.a[:i]:
        if self.last is not None:
            self.r += (s - self.last) * self.previous[j % 4]
        self.last = s if s != y else None
        self.previous = np.array(self.a) * s
    found = lowest_above(self.a, y)
    self.c = -1 if found is None else found


def case_windows(self: Rig, x: float, y: float, i: int, j: int):
    self.recent, self.delay, self.integral = collections.deque(maxlen=3), [0, 0], 0
    ahead = collections.deque([1], maxlen=2)
    for s in self.a[:i]:
        self.recent.append(s)
        self.delay.append(s)
        ahead.appendleft(self.delay.pop(0))
        self.delay.insert(0, self.delay.pop())
        self.integral += np.array(self.a) * s
    self.r = np.mean(self.recent) + 2 * self.recent.popleft() + 3 * ahead[-1] + 5 * self.delay[j] + self.integral[1]
    show(self, self.recent)


def case_lists_shrink(self: Rig, x: float, y: float, i: int, j: int):
    free = list(range(4))
    while len(free) > 2:
        free.remove(max(free, key=lambda k: self.a[k]))
    free.append(free.pop(i) + len(free))
    show(self, free)


def case_match(self: Rig, x: float, y: float, i: int, j: int):
    match i + self.bump():
        case 1 | Mode.SAFE:
            self.r = 1.0
        case 3 if x > 0:
            return
        case _:
            self.r = 2.0
    self.r += 0.5


def case_numpy_options(self: Rig, x: float, y: float, i: int, j: int):
    v = np.divide(x, self.n, out=np.zeros(4), where=np.array(self.n) != 0)
    np.clip(v, -1, 1, out=v)
    self.r = v.sum(axis=0) + np.linalg.norm(v, 1) + np.linalg.norm(v, np.inf) + CLARKE[1, i] + np.angle(1j, deg=True)
    self.a[:] = v.clip(max=y)


def case_matrices(self: Rig, x: float, y: float, i: int, j: int):
    park = 2 * np.array([[math.cos(x), math.sin(x)], [-math.sin(x), 1]]) / 3
    self.a[:2] = park @ CLARKE @ self.a[:3]
    self.a[1:] = CLARKE.T @ (self.a[:2] @ park)
    self.r = park[i, j]


def case_side_effects_keep_their_order(self: Rig, x: float, y: float, i: int, j: int):
    v = np.array(self.a) * self.c + self.bump() * np.array(self.a) + [self.bump() + self.a[1] for _ in range(4)]
    z = complex(self.c, self.bump()) * complex(self.bump(), self.c)
    self.r = z.imag + (i > 0 and self.bump()) + sum(self.bump() for s in self.a if s > 1)
    self.a[:] = v


def case_assert(self: Rig, x: float, y: float, i: int, j: int):
    assert i != 2
    assert x < 2, f"{x} is too much"
    with np.errstate(divide="ignore"):
        self.r = (np.array(self.a) / y)[0]
    if (total := i + j) > 2 and (half := total // 2) > 1:
        self.c = half
    if j == 4:
        raise ValueError


def last_of(rig: Rig):
    return rig.a[3] + rig.a[0]


def case_a_comprehension_fills_a_member_that_it_does_not_read(self: Rig, x: float, y: float, i: int, j: int):
    self.a[:] = [x * count + y for count in self.n]
    self.n = [int(each > y) + i for each in self.a]


def case_a_comprehension_reads_the_member_that_it_fills(self: Rig, x: float, y: float, i: int, j: int):
    self.a[:] = [self.a[3 - k] + x for k in range(4)]
    self.a[:] = [last_of(self) + k for k in range(4)]
    same = self.a
    self.a[:] = [same[0] + k + 1 for k in range(4)]
    self.a[:] = [sum(same) + k for k in range(4)]
    self.a[:] = [max(same) - k for k in range(4)]
    self.a[:] = [sorted(same)[0] - k - 1 for k in range(4)]


def case_an_extreme_is_nan_wherever_one_stands(self: Rig, x: float, y: float, i: int, j: int):
    values = np.array([x, y, 1.0, -1.0])
    values[i % 4] = math.nan if j > 0 else values[i % 4]
    self.r, self.a[0] = np.max(values), values.min()


def case_parts_in_columns(self, x, y, i, j):
    row = self.rows[i]
    row.phasor = complex(x, y)
    row.phasor *= 1j
    for each, gain in zip(self.rows[1:], (x, y, 1.0), strict=True):
        each.meter.add(gain)
    self.a[:] = [each.meter.total for each in reversed(self.rows)]
    self.r = row.phasor.real + max(self.rows, key=lambda each: each.meter.total).meter.add(1.0)
    self.c = (row if x < y else self.rows[j]).meter.is_used
