"""Random programs in the subset. Their ints stay near the arrays' ends, where a wrong bound would show."""

import random

from translate.bench import HEAD, SIGNATURE


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.counters = []

    def fill(self, *patterns, depth):
        """One of the patterns, with an expression of the kind for each I (int), F (float) and B (bool)."""
        kinds = {"I": self.integer, "F": self.real, "B": self.truth}
        pattern = self.random.choice(patterns)
        return "".join(kinds[letter](depth - 1) if letter in kinds else letter for letter in pattern)

    def integer(self, depth):
        if depth <= 0 or self.random.random() < 0.15:
            leaves = ["i", "j", "p", "p", "q", "q", "self.c", "self.bump()", "(i % 5)", "(j % 3)", *self.counters * 3]
            return self.random.choice([*leaves, "0", "1", "2", "3", "(-1)", "(-4)"])
        plain = [f"(I {op} I)" for op in "++--*&|^"]
        divided = ["(I % 4)", "(I % 4)", "(I % 5)", "(I % -3)", "(I // 2)", "(I // -2)", "(I // I)", "(I % I)"]
        others = ["(-I)", "(~I)", "abs(I)", "min(I, I)", "max(I, I)", "(I if B else I)", "int(B)", "self.n[I]"]
        return self.fill(*plain, *divided, *others, "round(F)", "(I * 70001 * 70001 % 4)", depth=depth)

    def real(self, depth):
        if depth <= 0 or self.random.random() < 0.15:
            return self.random.choice(["x", "y", "u", "u", "self.r", "self.a[1]", "0.5", "(-2.0)", "sum(self.a)"])
        plain = ["(F + F)", "(F - F)", "(F * F)", "(F * I)", "(I - F)", "(F / 4)", "(F / F)", "(F // 1.5)", "(F % 3)"]
        others = ["(-F)", "abs(F)", "min(F, F)", "max(F, F)", "(F if B else F)", "float(I)", "self.a[I]", "self.a[I]"]
        return self.fill(*plain, *others, depth=depth)

    def truth(self, depth):
        simple = ["(I < I)", "(F <= F)", "(I == I)", "(F != I)", "(I <= I < I)", "(F > F >= I)"]
        return self.fill(*simple, *(["(not B)", "(B and B)", "(B or B)"] if depth > 0 else []), depth=depth)

    def body(self, depth, in_loop=False, count=2):
        return [f"    {line}" for _ in range(count) for line in self.statement(depth, in_loop)]

    def statement(self, depth, in_loop):
        kind = self.random.choice(["if", "for", "while", "leave", *["store"] * 4]) if depth else "store"
        test = self.truth(1)
        if kind == "if":
            return [f"if {test}:", *self.body(depth - 1, in_loop), "else:", *self.body(depth - 1, in_loop, 1)]
        if kind == "leave":
            return [f"if {test}:", f"    {self.random.choice(['break', 'continue']) if in_loop else 'return'}"]
        if kind == "while":
            name = f"w{depth}"
            head = [f"{name} = 0", f"while {name} < 3 and {test}:", f"    {name} += 1"]
            return [*head, *self.body(depth - 1, True)]
        if kind == "for":
            span = self.fill("4", "5", "I % 6", "I % 3, 4", "3, I % 3 - 2, -1", "-2, I % 7, 2", depth=2)
            self.counters.append(f"k{depth}")
            body = self.body(depth - 1, True)
            return [f"for {self.counters.pop()} in range({span}):", *body]
        whole = ["p = I", "q = I", "p += I", "q -= 1", "p, q = I, I", "self.n[I] = I", "p, self.n[p] = I, I"]
        real = ["u = F", "u *= F", "self.r += F", "self.a[I] = F", "self.a[I] -= F", "self.a[p] = F", "u += self.a[q]"]
        return [self.fill(*whole, *real, depth=self.random.choice([1, 2, 3]))]


def programs(seeds):
    """The source of a module with one case for each seed."""
    lines = [HEAD]
    for seed in seeds:
        lines += [f"def case_{seed}{SIGNATURE}:", "    p, q, u = 1, i % 4, 0.25"]
        lines += _Writer(seed).body(2, count=3)
        lines += ["    self.r, self.c, self.n[0] = self.r + u, p, q", ""]
    return "\n".join(lines)
