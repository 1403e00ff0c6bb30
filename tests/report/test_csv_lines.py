"""The numbers of trace.csv, against Python's own formatting."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from socfmu.simulation.csv_lines import csv_lines


def test_whole_numbers_have_no_point_and_what_is_no_number_is_spelt_as_numpy_reads_it():
    rows = np.array([[0.0, 100.0, 0.1 + 0.2, 2.0 / 3.0, 5.0], [math.nan, -math.inf, math.inf, -10.05, 4096.0]])
    assert csv_lines(rows) == "0,100,0.3,0.6666666667,5\nnan,-inf,inf,-10.05,4096\n"


@pytest.mark.parametrize("power", range(-13, 10))
def test_each_decade_has_the_values_that_ten_digits_give(power):
    values = np.random.default_rng(0).uniform(1.0, 10.0, 200) * 10.0**power * np.resize([1, -1], 200)
    assert [float(cell) for cell in csv_lines(values[np.newaxis]).split(",")] == [float(f"{x:.10g}") for x in values]


@given(arrays(np.float64, array_shapes(min_dims=2, max_dims=2), elements=st.floats()))
def test_any_table_is_read_back_to_ten_digits(rows):
    read = np.loadtxt(csv_lines(rows).splitlines(), delimiter=",", ndmin=2)
    np.testing.assert_allclose(read, rows, rtol=5.001e-10, atol=0.0, strict=True)
