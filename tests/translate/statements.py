"""Cases for each statement of the subset. The bench reads this file as text."""

from translate.rig import GAINS, LIMIT, ORDER, Cell, Rig


def divide(a: float, b: float) -> float:
    return a / b


def split(x: float, i: int) -> tuple[float, int, bool]:
    if i == 7:
        raise ValueError(f"{i} is not allowed beside {x:.3f}")
    return i, i % 5, x > 0


def split_again(x: float, i: int) -> tuple[float, int, bool]:
    return split(i=i, x=x)


def scale(values: list[float], gain: float = 2.0):
    for k in range(len(values)):
        values[k] *= gain


def find(values: list[float], limit: float) -> int:
    for k, value in enumerate(values):
        if value > limit:
            return k
    return -1


def feed(cell: Cell, x: float) -> float:
    return cell.add(x)


def case_assignments(self: Rig, x: float, y: float, i: int, j: int):
    total: float = 0
    count: int
    count = low = i
    total += x
    total -= y - x
    total *= y + 1
    total /= 3
    count //= 2
    count %= 1000
    count |= 8
    count ^= j & 5
    count &= 255
    count **= 2
    self.r, self.c, self.n[0] = total, count, low


def case_bools(self: Rig, x: float, y: float, i: int, j: int):
    seen = x < y
    seen |= i < j
    self.flag = seen
    self.flag ^= True
    self.c = seen + self.flag + self.flag


def case_swaps(self: Rig, x: float, y: float, i: int, j: int):
    x, y = y, x
    self.a[i], self.a[j] = self.a[j], self.a[i]
    i, self.n[i] = 1, 9
    self.r = x - y


def case_tuples(self: Rig, x: float, y: float, i: int, j: int):
    self.r, self.c, positive = split_again(x, i)
    _, self.n[j], _unused = split(y, positive)


def case_branches(self: Rig, x: float, y: float, i: int, j: int):
    if x < 0:
        k = 0
    elif y:
        k = 4
    elif i and not j:
        return
    else:
        pass
        k = -4
    self.r = self.a[k]


def case_ranges(self: Rig, x: float, y: float, i: int, j: int):
    for k in range(i % 6):
        self.a[k] += k
    for k in range(j % 5, -1, -1):
        self.n[k] = k
    for k in range(-3, i % 7, 3):
        self.r += self.a[k]
    for k in range(5, j % 4, -2):
        self.c += k
    for k in range(4, 4):
        self.a[k] = 0.0


def case_range_is_evaluated_once(self: Rig, x: float, y: float, i: int, j: int):
    stop = i % 5
    for k in range(stop):
        stop += 1
        self.a[k] = stop
    for k in range(self.c, self.bump() + 1):
        self.n[k] = self.bump()
    k = j % 4
    for k in range(k, 4):  # noqa: B020
        self.r += k


def case_long_range_left_early(self: Rig, x: float, y: float, i: int, j: int):
    for k in range(i, j):
        if k - i == 3:
            break
        self.c += 1


def case_bounds_change_in_loops(self: Rig, x: float, y: float, i: int, j: int):
    k = 0
    for _ in range(i % 7):
        self.a[k] = 1.0
        k += 1
    k = 3
    while k > j % 9 - 7:
        self.n[k] = k
        k -= 1
    self.r = self.a[k]


def case_break_and_continue(self: Rig, x: float, y: float, i: int, j: int):
    k = 0
    while True:
        k += 1
        if k % 2 == i % 3:
            continue
        for m in range(LIMIT):
            if m == j:
                break
            self.c += m + k
        if k > 5:
            break
    self.r = k


def case_sort(self: Rig, x: float, y: float, i: int, j: int):
    for k in range(1, self.count):
        m = k
        while m > 0 and self.a[m - 1] > self.a[m]:
            self.a[m - 1], self.a[m] = self.a[m], self.a[m - 1]
            m -= 1


def case_loops_over_arrays(self: Rig, x: float, y: float, i: int, j: int):
    for value in self.a:
        self.a[3] += value
    for k, gain in enumerate(GAINS):
        self.r += gain * ORDER[k]
    self.c = find(self.a, y)


def case_local_lists(self: Rig, x: float, y: float, i: int, j: int):
    pair = [x, 1]
    pair = [pair[1], pair[0]]
    row: list[float] = [0] * self.count
    row[i] = y
    counts = [self.bump()] * 4
    scale(pair)
    scale(row, gain=pair[j])
    self.a[:] = row
    self.n[:] = counts


def case_aliases(self: Rig, x: float, y: float, i: int, j: int):
    first, second = self.cells[0].level, self.cells[i].level
    if x < y:
        first, second = second, first
    first[j] = x
    second[:] = first
    self.n[:] = ORDER
    self.r = self.cells[0].top


def case_parts(self: Rig, x: float, y: float, i: int, j: int):
    for cell in self.cells:
        self.r += cell.add(x, gain=Cell.SCALE)
    self.a[0] = feed(self.leaky, y) + feed(self.cells[i], y)
    self.a[1] = self.leaky.half(self.leaky.top)
    self.c = self.cells[j].calls


def chain(rows, x: float):
    for k in range(len(rows)):
        rows[k].follower = k + 1
        rows[k].meter.add(k * x)


def case_parts_in_columns(self: Rig, x: float, y: float, i: int, j: int):
    self.r = self.meter.add(x) + self.rows[i].meter.add(y) + self.no_rows[1].add(x) + self.no_rows[0].top
    self.rows[self.rows[0].follower].is_open = x < y
    chain(self.rows, y)
    for k, row in enumerate(self.rows):
        self.a[k] = row.meter.total
        self.n[k] = row.is_open + 2 * row.meter.is_used
    self.c = self.rows[j].meter.scale


def case_a_row_leads_to_the_next(self: Rig, x: float, y: float, i: int, j: int):
    rows = self.rows
    chain(rows, x)
    row, other = rows[i], rows[0]
    row = rows[row.follower]
    if j > 0:
        row, other = other, row
    meter = row.meter
    self.r = meter.add(y) - other.meter.total


def case_order_of_stores(self: Rig, x: float, y: float, i: int, j: int):
    self.n[self.c] = self.bump()
    self.a[self.bump()] = self.a[2]
    self.a[abs(self.c) % 4] += self.bump()
    self.a[self.bump()] *= self.c + 2
    self.c += self.bump()
    self.a[0 < x + 1 < 2] -= 1
    self.cells[self.c % 3].level[self.bump()] = 7.0
    self.cells[self.c].level[self.bump()] += 1
    self.r = sum(self.cells[0].level) + 10 * sum(self.cells[1].level) + 100 * sum(self.cells[2].level)


def case_fault_in_a_callee(self: Rig, x: float, y: float, i: int, j: int):
    divide(x, y)
    self.r = 1.0


def case_fault_on_the_way_to_a_length(self: Rig, x: float, y: float, i: int, j: int):
    self.c = len(self.cells[abs(find(self.a, divide(x, y))) % 3].level)


def case_names_that_c_has_taken(self: Rig, x: float, y: float, i: int, j: int):
    double, new, fault, source, sqrt, errno, linux, size_t = x, y, i, j, x, y, i, j
    NULL, M_PI, AT, Bench, Statements_divide, py_1, py_index, new_, _x, ω = x, y, i, j, x, y, i, j, x, y
    self.a[fault % 4] = divide(double + new + sqrt + errno + NULL + M_PI, Statements_divide + py_1 + _x + ω)
    self.r = feed(self.leaky, float(source) + linux + size_t + AT + Bench + py_index + new_)


def case_values_never_read(self: Rig, x: float, y: float, i: int, j: int):
    count, total = len(UNREAD), 0.0
    total += x
    spare = [0.0, 0.0]
    spare[count == 1] = y


UNREAD = (1.0, 2.0)


def endless_while(self: Rig, x: float, y: float, i: int, j: int):
    while True:
        self.r += 1


def endless_continue(self: Rig, x: float, y: float, i: int, j: int):
    while self.r < 1:
        continue


def endless_range(self: Rig, x: float, y: float, i: int, j: int):
    for k in range(2**53):
        self.a[k % 4] = x


def endless_nest_of_short_loops(self: Rig, x: float, y: float, i: int, j: int):
    for _a in range(1000):
        for _b in range(1000):
            for _c in range(1000):
                for _d in range(1000):
                    for _e in range(1000):
                        self.r += 1


def spin(x: float) -> tuple[float, int]:
    while True:
        x += 1


def endless_callee(self: Rig, x: float, y: float, i: int, j: int):
    self.r, k = spin(x)
    self.a[k - 9] = 1 // k
