"""Rewritten code gives the values of CPython and NumPy, and faults at the line where they raise."""

import re

import pytest
from translate import wide_expressions
from translate.bench import HERE

STATEMENTS = re.findall(r"^def (case_\w+)", (HERE / "wide_statements.py").read_text("utf-8"), flags=re.MULTILINE)
PAIRS = [(1.5, -2.0), (-0.5, 3.0), (0.0, 0.0), (2.5, 2.5), (3.25, 0.75)]
GRID = [(*pair, i, j) for pair in PAIRS for i in (-5, -2, 0, 1, 2, 3, 4, 7) for j in (-5, -1, 0, 1, 4)]


@pytest.mark.parametrize("case", [*wide_expressions.NAMES, *STATEMENTS])
def test_around_zeros_ties_and_the_ends_of_arrays(wide, case):
    raised = [wide.check(wide_expressions.NAMES.get(case, case), values) for values in GRID[::3]]
    assert not all(raised)


def test_generated_programs(wide_generated):
    grid = [(x, y, i, j) for x, y in ((1.37, -2.1), (-0.53, 3.3)) for i in (-2, 0, 1, 3, 5) for j in (-1, 2)]
    raised = [wide_generated.check(name, values) for name in wide_generated.names for values in grid]
    assert len(wide_generated.names) > 30
    assert 0 < sum(raised) < 0.3 * len(raised)
