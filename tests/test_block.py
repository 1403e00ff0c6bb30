"""The block declaration, its errors, and units."""

import math

import numpy as np
import pytest

from socfmu.fmu_src.block import Block, InColumns, Input, Output, Parameter, Part, Size, State
from socfmu.fmu_src.errors import ParameterError, SocfmuError, unknown_name
from socfmu.fmu_src.units import base_unit


class Memory(Block):
    width: int = Size(1)
    kept: list[float] = State(length="width", default=0.5)


class Meter(Block):
    total: int = Size("3 * cells")
    cells: int = Size(2, "Cells in a phase", maximum=8)
    gain: float = Parameter(2, "1", "Gain", minimum=0, maximum=10)
    taps: int = Parameter(1, "1", "Taps", minimum=1)
    capacity: list[float] = Parameter([4, 5], "A.h", "Capacity", maximum=100, length="cells")
    offset: float = Parameter(0, "A", "Offset")
    current: list[float] = Input("A", "Current", minimum=-1, maximum=1, length="cells")
    charge: list[float] = Output("A.s", "Charge", length="cells")
    ticks: int = State()
    memories: list[Memory] = Part(length=2, width="total")

    def start(self):
        if self.gain == 7:
            raise ValueError("unlucky")
        self.charge[0] = self.offset

    def tick(self):
        self.ticks += 1
        self.memories[0].kept[0] += 1
        for k in range(self.cells):
            self.charge[k] += self.gain * self.current[k]


def test_defaults_take_their_declared_types():
    meter = Meter()
    assert repr((meter.gain, meter.taps, meter.capacity, meter.current)) == "(2.0, 1, [4.0, 5.0], [0.0, 0.0])"


def test_sizes_reach_derived_sizes_and_parts():
    meter = Meter(cells=4)
    assert meter.sizes == {"cells": 4, "total": 12}
    assert [memory.kept for memory in meter.memories] == [[0.5] * 12] * 2


@pytest.mark.parametrize(("cells", "capacity"), [(1, [4]), (4, [4, 5, 5, 5])])
def test_default_table_fits_any_size(cells, capacity):
    assert Meter(cells=cells).capacity == capacity


@pytest.mark.parametrize(
    ("values", "capacity"),
    [({"capacity": 3}, [3, 3]), ({"capacity": np.array([1, 2])}, [1, 2]), ({"capacity[2]": 9}, [4, 9])],
)
def test_ways_to_set_an_array(values, capacity):
    assert Meter(**values).capacity == capacity


def test_nothing_is_shared_among_instances_parts_or_callers():
    given = [1.0, 2.0]
    meter = Meter(capacity=given)
    given[0] = 9.0
    first = meter.step(current=1)
    meter.step()
    assert (meter.capacity, first) == ([1, 2], {"charge": [2, 2]})
    assert meter.memories[1].kept[0] == Meter().memories[0].kept[0] == 0.5


def test_first_step_starts_and_inputs_hold_beyond_their_range():
    meter = Meter(offset=100)
    assert meter.step(current=[5, -1]) == {"charge": [110, -2]}
    assert meter.step() == {"charge": [120, -4]}


def test_initialize_clears_states_and_keeps_parameters():
    meter = Meter(gain=3)
    meter.step(current=1)
    meter.initialize()
    assert (meter.ticks, meter.charge, meter.memories[0].kept[0], meter.gain) == (0, [0, 0], 0.5, 3)


def test_subclass_keeps_the_order_and_may_redeclare():
    class Louder(Meter):
        extra: float = Parameter(0, "1", "Extra")
        gain: float = Parameter(5, "1", "Gain")

    assert [member.name for member in Louder.declared("parameter")] == ["gain", "taps", "capacity", "offset", "extra"]
    assert (Louder().gain, Meter().gain) == (5, 2)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"gian": 1}, "Did you mean 'gain'?"),
        ({"charge": 1}, "Unknown parameter or input 'charge'"),
        ({"gain": "2"}, "gain = '2' is not a number"),
        ({"gain": [2]}, "gain = [2] is not a number"),
        ({"gain": 10**400}, "gain is too large"),
        ({"taps": 1.5}, "taps = 1.5 must be a whole number"),
        ({"taps": math.inf}, "taps = inf must be a whole number"),
        ({"capacity": [1, 2, 3]}, "capacity has 3 values: give 2"),
        ({"capacity[0]": 1}, "no capacity[0], only capacity[1] to capacity[2]"),
        ({"gain[1]": 1}, "no gain[1], only gain"),
        ({"cells": 0}, "cells = 0 is out of range: it must be from 1 to 8"),
        ({"cells": 2.5}, "must be a whole number"),
        ({"total": 7}, "it is always 3 * cells"),
        ({"gain": 11}, "gain = 11 is out of range: it must be from 0 to 10."),
        ({"taps": 0}, "must be at least 1."),
        ({"capacity[2]": 101}, "capacity[2] = 101 is out of range: it must be at most 100 A.h"),
        ({"offset": math.nan}, "offset = nan is out of range: it must be finite"),
    ],
)
def test_bad_value_is_named(values, message):
    with pytest.raises(ParameterError) as caught:
        Meter(**values).initialize()
    assert message in str(caught.value)


def test_start_may_refuse_the_parameters():
    with pytest.raises(ValueError, match="unlucky"):
        Meter(gain=7).step()


@pytest.mark.parametrize(
    ("name", "annotation", "member", "message"),
    [
        ("x", None, State(), "Bad.x: annotate this state as float or int or bool"),
        ("x", bool, Input("1", ""), "annotate this input as float or int"),
        ("x", float, Size(1), "annotate this size as int"),
        ("x", list[list[float]], State(length=2), "annotate this state"),
        ("x", float, Part(), "annotate a Part with its block class"),
        ("x", list[float], InColumns(State(length=2)), "InColumns takes a list of parts"),
        ("x", list[float], State(), "needs both"),
        ("x", float, State(length=2), "needs both"),
        ("x", list[float], Parameter([], "1", "", length=2), "a list of one or more"),
        ("x", float, Parameter([1], "1", ""), "must be a number"),
        ("step", float, State(), "every block has a `step`"),
        ("sizes", float, State(), "every block has a `sizes`"),
        ("x", list[float], State(length="cells"), "Cannot work out the size 'cells'"),
        ("x", list[float], State(length=0), "x would hold 0 values"),
    ],
)
def test_bad_declaration_says_how_to_mend_it(name, annotation, member, message):
    with pytest.raises(SocfmuError) as caught:
        type("Bad", (Block,), {"__annotations__": {name: annotation} if annotation else {}, name: member})()
    assert message in str(caught.value)


def test_name_that_is_near_nothing_gets_the_whole_list():
    assert unknown_name("plant", "zzz", ["chb", "mmc"]) == "Unknown plant 'zzz'. Choose from: chb, mmc."


@pytest.mark.parametrize(
    ("unit", "attributes"),
    [
        ("1", {}),
        ("W/W", {}),
        ("1/s", {"s": "-1"}),
        ("A2.s", {"A": "2", "s": "1"}),
        ("A.h", {"A": "1", "s": "1", "factor": "3600.0"}),
        ("V", {"kg": "1", "m": "2", "s": "-3", "A": "-1"}),
    ],
)
def test_unit_in_base_units(unit, attributes):
    assert base_unit(unit) == attributes


@pytest.mark.parametrize(
    ("unit", "same"),
    [("V/A", "Ohm"), ("V.A", "W"), ("V.s/A", "H"), ("C/V", "F"), ("1/Ohm", "S"), ("N.m", "J"), ("W/(V.A.s)", "Hz")],
)
def test_units_agree_with_each_other(unit, same):
    assert base_unit(unit) == base_unit(same)


@pytest.mark.parametrize("unit", ["", "Ah", "A h", "kW", "%", "V/", "V/A/s", "10"])
def test_unknown_unit_is_refused_with_examples(unit):
    with pytest.raises(SocfmuError, match=r'Unknown unit .* "A\.h"'):
        base_unit(unit)


class Window(Block):
    low: float = Parameter(0.0, "1", "Lower end", minimum=0, tunable=True)
    high: list[float] = Parameter(1.0, "1", "Upper ends", length=2, tunable=True)
    width: float = Output("1", "Of the second")
    retunes: int = Output("1", "Calls of retune")

    def start(self):
        self.retune()

    def retune(self):
        self.retunes += 1
        self.width = self.high[1] - self.low
        if self.width <= 0:
            raise ValueError("low must be below high")


def test_retune_runs_once_after_a_change_and_sees_all_of_it():
    block = Window()
    assert block.step(low=0.0) == {"width": 1.0, "retunes": 1}
    block.assign({"low": 2.0})
    block.high[1] = 5.0
    assert block.step() == block.step(low=2.0) == {"width": 3.0, "retunes": 2}


@pytest.mark.parametrize("bad", [{"low": -1.0}, {"low": float("nan")}, {"low": 1.0}, {"high[2]": -3.0}])
def test_a_bad_new_value_is_refused_and_the_old_one_stands(bad):
    block = Window()
    block.step(low=0.25)
    with pytest.raises(ValueError, match="old values stand"):
        block.step(**bad)
    assert (block.step()["width"], block.low, block.high) == (0.75, 0.25, [1.0, 1.0])
