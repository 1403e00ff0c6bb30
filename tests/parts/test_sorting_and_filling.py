import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from socfmu.controllers.balancing.sorting import FEW, Sorter
from socfmu.controllers.balancing.water_fill import WaterFill


@pytest.mark.parametrize("shortest", [0, FEW + 1], ids=["insertion", "merging"])
@given(data=st.data())
def test_the_sorter_sorts_a_stretch_as_python_does_and_leaves_the_rest(data, shortest):
    keys = data.draw(st.lists(st.integers(-5, 5).map(float), min_size=shortest + 1, max_size=shortest + 40))
    order = data.draw(st.permutations(range(len(keys))))
    first = data.draw(st.integers(0, len(keys) - shortest))
    end = data.draw(st.integers(first + shortest, len(keys)))
    expected = order[:first] + sorted(order[first:end], key=keys.__getitem__) + order[end:]
    sorter = Sorter(n=len(keys))
    sorter.key[:] = keys
    sorter.sort(order, first, end)
    assert order == expected


ITEM = st.tuples(st.floats(-100, 100), st.floats(0.01, 10), st.floats(-10, 10), st.floats(0, 20))


@pytest.mark.parametrize("whole", [False, True], ids=["solve", "solve_all"])
@given(st.lists(ITEM, min_size=1, max_size=12), st.floats(-150, 250), st.floats(-0.5, 0.5) | st.floats(-50, 50))
def test_water_filling_finds_the_level_that_root_finding_does(whole, items, total, last_level):
    wish, slope, low, width = np.array(items).T
    high = low + width
    fill = WaterFill(n=len(items))
    fill.setup()
    fill.wish[:], fill.slope[:], fill.low[:], fill.high[:] = (each.tolist() for each in (wish, slope, low, high))

    reachable = np.clip(total, low.sum(), high.sum())
    level = brentq(lambda x: np.clip(wish + x * slope, low, high).sum() - reachable, -1e5, 1e5, xtol=1e-12, maxiter=999)
    fill.level = level + last_level
    left_over = fill.solve_all(total) if whole else fill.solve(0, len(items), total)
    assert fill.value == pytest.approx(np.clip(wish + level * slope, low, high), abs=1e-8)
    assert left_over == pytest.approx(total - reachable, abs=1e-8)
    assert sorted(fill.order) == list(range(len(items)))
