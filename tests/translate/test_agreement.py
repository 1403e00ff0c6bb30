"""The C gives CPython's values, and reports a fault at the line where CPython raises."""

import itertools
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from translate import expressions
from translate.bench import BIG, FLOATS, HERE, INTS

STATEMENTS = re.findall(r"^def (case_\w+)", (HERE / "statements.py").read_text("utf-8"), flags=re.MULTILINE)

floats = st.sampled_from(FLOATS) | st.integers(-9, 9).map(lambda k: k / 2) | st.floats()
ints = st.integers(-5, 5) | st.sampled_from(INTS) | st.integers(-BIG, BIG)
inputs = st.tuples(floats, floats, ints, ints)


def tolerance(expression):
    return 1e-13 if expression in expressions.ROUNDED else 0.0


@pytest.mark.parametrize("expression", expressions.NAMES)
def test_expression_at_edge_values(bench, expression):
    """Every pair of edge values, where it has two variables; a seeded sample, where it has more."""
    used = set(re.findall(r"\b[xyij]\b", expression.replace("self.a", "x y").replace("self.n", "i j")))
    edges = {"x": FLOATS, "y": FLOATS, "i": INTS, "j": INTS}
    pools = [values if name in used else values[:1] for name, values in edges.items()]
    pick = random.Random(0).choice
    sample = itertools.product(*pools) if len(used) <= 2 else (tuple(map(pick, pools)) for _ in range(200))
    for values in sample:
        bench.check(expressions.NAMES[expression], values, tolerance=tolerance(expression))


@settings(max_examples=60)
@given(inputs)
def test_expressions_at_random_values(bench, values):
    for expression, name in expressions.NAMES.items():
        bench.check(name, values, tolerance=tolerance(expression))


@pytest.mark.parametrize("name", STATEMENTS)
def test_statement_around_the_ends_of_arrays(bench, name):
    pairs = [(1.5, -2.0), (-0.5, 3.0), (0.0, 0.0)]
    raised = [bench.check(name, (*pair, i, j)) for pair in pairs for i in range(-5, 8) for j in (-5, -1, 0, 1, 4)]
    assert not all(raised)


@settings(max_examples=100)
@given(inputs)
def test_statements_at_random_values(bench, values):
    for name in STATEMENTS:
        bench.check(name, values)


@settings(max_examples=60)
@given(inputs)
def test_generated_programs_at_random_values(generated, values):
    for name in generated.names:
        generated.check(name, values)


def test_generated_programs_both_finish_and_raise(generated):
    grid = [(1.5, -2.0, i, j) for i in range(-2, 4) for j in range(-1, 3)]
    raised = [generated.check(name, values) for name in generated.names for values in grid]
    assert 0.1 < sum(raised) / len(raised) < 0.7
