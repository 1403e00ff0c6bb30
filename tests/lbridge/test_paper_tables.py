"""Tables 1, 3, 4 and 6 of Bani Ahmad et al. 2019, through built FMUs."""

import functools

import numpy as np
import pytest

import socfmu
from socfmu import FmuInstance
from socfmu.simulation import instance

CELLS, MODULES = 2, 2000
CASES = {"extreme": (3.6, 3.3), "practical": (3.48, 3.44)}
# bB, cC, then the current in A: extreme without and with R, practical without and with R.
TABLE_3 = [
    (1, 1, 1.88, 0.26, 0.25, 0.03),
    (10, 10, 1.88, 1.15, 0.25, 0.15),
    (100, 100, 1.88, 1.77, 0.25, 0.24),
    (1000, 1000, 1.88, 1.86, 0.25, 0.25),
    (2, 1, 16.25, 3.15, 14.7, 2.84),
    (3, 1, 23.44, 5.7, 21.9, 5.3),
    (4, 1, 27.75, 7.93, 26.2, 7.49),  # printed as 7.4, but (4 * 3.48 - 3.44) / 1.4 is 7.49
    (10, 9, 4.15, 2.5, 2.56, 1.52),
    (10, 8, 6.67, 3.93, 5.06, 2.98),
    (20, 19, 2.98, 2.26, 1.36, 1.03),
    (20, 17, 5.37, 4.02, 3.76, 2.81),
    (50, 49, 2.31, 2.05, 0.68, 0.61),
]
TABLE_4 = [
    (2, 1, 16.25, 3.15, 14.7, 2.84),
    (9, 8, 4.41, 2.54, 2.79, 1.6),
    (10, 8, 6.67, 3.93, 5.06, 2.98),
    (19, 17, 4.27, 3.17, 2.65, 1.97),
    (20, 17, 5.37, 4.02, 3.76, 2.81),
    (30, 26, 4.96, 4.05, 3.34, 2.73),
    (40, 35, 4.75, 4.07, 3.13, 2.69),
    (50, 44, 4.63, 4.08, 3.01, 2.66),
    (100, 89, 4.38, 4.11, 2.77, 2.6),
    (500, 449, 4.19, 4.13, 2.57, 2.54),
    (1000, 899, 4.17, 4.14, 2.55, 2.53),
]
COLUMNS = [("extreme", 0.0, 2), ("extreme", 1.0, 3), ("practical", 0.0, 4), ("practical", 1.0, 5)]
PRINTED = 0.035
"""The tables' coarsest entries have one decimal."""
SWITCHES = ("insert", "polarity", "sw_at", "sw_bt", "sw_bc", "sw_ct", "sw_cc")
PLACE = np.arange(CELLS * MODULES)
HIGHER = PLACE < len(PLACE) // 2


@pytest.fixture(scope="module")
def large(fmu_folder):
    names = ("lbridge_cell_sbs", "lbridge_plant")
    paths = [socfmu.build(name, cells=CELLS, modules=MODULES, out=fmu_folder) for name in names]
    with pytest.MonkeyPatch.context() as patch:  # to read 60,000 variables takes seconds
        patch.setattr(instance, "runnable_description", functools.cache(instance.runnable_description))
        yield paths


def first_of_each_half(higher, lower):
    return np.where(HIGHER, PLACE < higher, PLACE - len(PLACE) // 2 < lower)


@pytest.mark.parametrize(("case", "r_balance", "column"), COLUMNS)
def test_every_row_of_tables_3_and_4(large, case, r_balance, column):
    v_cell = np.where(HIGHER, *CASES[case])
    ideal = {"v_nominal": v_cell, "ocv": 1.0, "r_slope": 0.0, "r_switch": 0.0, "r_balance": r_balance, "v_rms": 0.0}
    # Without R the paper's currents are dangerous, so the controller must be allowed them.
    limits = {"r_balance": r_balance, "i_balance_max": 4.2 if r_balance else 20.0}
    with FmuInstance(large[0], limits) as controller, FmuInstance(large[1], ideal) as plant:
        for row in TABLE_3:
            giving = 1.0 * HIGHER[::CELLS]
            switches = {"sw_bt": giving, "sw_bc": 1 - giving, "sw_ct": 1 - giving, "sw_cc": giving}
            outputs = plant.step(1e-4, insert=1.0 * first_of_each_half(*row[:2]), **switches)
            assert outputs["i_balance"] == pytest.approx(row[column], abs=PRINTED), row

        for row in TABLE_4:
            # Half the cells of the higher group give, so 4 bB cells are in service: 4,000 in the last row.
            bypass = 1.0 * ~first_of_each_half(2 * row[0], 2 * row[0])
            for _ in range(16):  # two orderings
                controller.set({"soc": np.where(HIGHER, 0.8, 0.2), "v_dc": v_cell, "bypass": bypass})
                controller.slave.doStep(controller.time, 1e-4)
                controller.time += 1e-4
            outputs = controller.step(1e-4)
            groups = np.repeat(outputs["group"], CELLS) * outputs["insert"]
            assert ((groups[HIGHER] == 2).sum(), (groups[~HIGHER] == 3).sum()) == row[:2]
            assert outputs["i_predicted"] == pytest.approx(row[column], abs=PRINTED), row
            measured = plant.step(1e-4, **{name: outputs[name] for name in SWITCHES})
            assert (measured["i_balance"], measured["status"]) == (pytest.approx(row[column], abs=PRINTED), 0)


@pytest.mark.parametrize("name", ["lbridge_cell", "lbridge_module", "lbridge_cell_sbs", "lbridge_module_sbs"])
def test_the_switch_states_of_table_1_and_the_switch_counts_of_table_6(name, fmu_folder):
    table_1 = {1: (1, 1, 0, 1, 0, 1), 2: (0, 0, 1, 0, 0, 1), 3: (0, 0, 0, 1, 1, 0), 0: (0, 0, 0, 1, 0, 1)}
    rng = np.random.default_rng(0)
    with FmuInstance(socfmu.build(name, out=fmu_folder)) as fmu:
        ticks = [
            fmu.step(1e-4, soc=rng.uniform(size=12), v_dc=3.5, v_ref=rng.uniform(-11, 11), i_arm=1.0)
            for _ in range(200)
        ]
    for outputs in ticks:
        rows = np.abs([outputs[port] for port in ("sw_at", "polarity", "sw_bt", "sw_bc", "sw_ct", "sw_cc")]).T
        assert [tuple(row) for row in rows] == [table_1[group] for group in outputs["group"]]

    # Figure 1: what each signal drives. A switch that never moves need not be fitted, and Table 6 omits SW_At.
    mosfets = {"insert": 2, "polarity": 4, "sw_bt": 2, "sw_bc": 1, "sw_ct": 2, "sw_cc": 1}
    moving = {port: np.count_nonzero(np.ptp([outputs[port] for outputs in ticks], axis=0)) for port in mosfets}
    n, z = 2, 6
    assert sum(mosfets[port] * moving[port] for port in mosfets) == 2 * n * z + 4 * z + (6 * z if "sbs" in name else 0)
