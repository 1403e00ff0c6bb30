"""What holds for every controller, in both forms, and for every plant."""

import math

import lark
import numpy as np
import pytest
from fmpy.validation import validate_fmu

from socfmu import FmuInstance
from socfmu.controllers import status
from socfmu.families.lookup import families
from socfmu.fmu_src.ports import variables
from socfmu.registry.building import build_block
from socfmu.registry.families import needs_python
from support.blocks import BLOCKS, CONTROLLERS, GRID_FORMS, NATIVE, flat, random_inputs

WILD = (math.nan, math.inf, -math.inf, 1e308, -1e308, 1e11, -1e11, 50.0, -1.0, 0.0, 1e-300, 1e-3)
BY_PORTS = {tuple(port.name for port in each.declared("input", "output")): name for name, each in BLOCKS.items()}
"""The Python back end runs a class as it is, so one block stands for all that have its ports."""
BUILT = {*BLOCKS} - {name for family in families() for name in list(family.controllers)[1:]}
"""A plain form has no code that its grid form lacks but the family's `tick`, so one of each family is enough."""
BAD_MEASUREMENT = status.BAD_SOC | status.BAD_VOLTAGE | status.BAD_INPUT


@pytest.fixture(scope="module", autouse=True)
def _each_name_is_parsed_once():
    """FMPy's validation is slow to parse a variable's name, and most names come again in the next FMU."""
    parse, legal = lark.Lark.parse, set()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lark.Lark, "parse", lambda parser, name: name in legal or (parse(parser, name), legal.add(name)))
        yield


def built(name, block, folder, **options):
    """Named as in a run, so that other tests find it compiled."""
    return build_block(name.removesuffix("_grid"), block, folder, grid_control=name in GRID_FORMS, **options)


def agree(block, fmu, inputs):
    block.initialize()
    outputs = [member.name for member in block.declared("output")]
    assert flat({name: fmu.get(name) for name in outputs}) == pytest.approx(
        flat({name: getattr(block, name) for name in outputs}), rel=1e-9, abs=1e-9
    )
    python = np.array([flat(block.step(**row)) for row in inputs])
    compiled = np.array([flat(fmu.step(block.sample_time, **row)) for row in inputs])
    assert np.isfinite(python).all()
    assert np.ptp(python, axis=0).max() > 0, "the inputs leave the block at rest"
    np.testing.assert_allclose(compiled, python, rtol=1e-9, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize("name", [name for name in NATIVE if name in BUILT])
def test_the_native_fmu_is_valid_and_agrees_with_python_at_every_tick(name, fmu_folder):
    block = NATIVE[name]()
    path = built(name, block, fmu_folder)
    assert validate_fmu(str(path)) == []
    with FmuInstance(path) as fmu:
        agree(block, fmu, random_inputs(name, block, 1200, seed=1))


@pytest.mark.parametrize("name", sorted({*BY_PORTS.values(), *BLOCKS.keys() - NATIVE.keys()}))
def test_the_python_fmu_is_valid_and_agrees_with_python_at_every_tick(name, fmu_folder):
    block = BLOCKS[name]()
    path = built(name, block, fmu_folder, backend="python")
    assert validate_fmu(str(path)) == []
    with FmuInstance(path) as fmu:
        agree(block, fmu, random_inputs(name, block, 250, seed=2))


@pytest.mark.parametrize("family", families(), ids=lambda family: family.name)
@pytest.mark.parametrize("grid_control", [False, True])
def test_controllers_of_a_family_swap_without_rewiring(family, grid_control):
    blocks = [family.with_grid_control(block) if grid_control else block for block in family.controllers.values()]
    ports = [
        [
            (item.name, item.reference, item.member.role)
            for item in variables(block())
            if item.member.role != "parameter"
        ]
        for block in blocks
    ]
    assert all(each == ports[0] for each in ports)
    inputs = {name.partition("[")[0] for name, _, role in ports[0] if role == "input"}
    assert {"soc", "v_dc", "bypass", "disable"} <= inputs
    assert ({"v_grid", "p_ref", "q_ref"} <= inputs and "v_ref" not in inputs) if grid_control else "v_ref" in inputs


@pytest.mark.parametrize("name", BLOCKS)
def test_every_variable_has_a_unit_and_a_description(name):
    assert [
        m.name for m in BLOCKS[name].declared("input", "output", "parameter") if not (m.unit and m.description)
    ] == []


def spoiled(row, rng):
    """The inputs with a few values, or all of one array, replaced by wild ones."""
    row = dict(row)
    for name in rng.choice(list(row), size=rng.integers(1, 4)):
        wild = float(rng.choice(WILD))
        if isinstance(row[name], list):
            row[name] = [
                wild if chosen else value for value, chosen in zip(row[name], hit(row[name], rng), strict=True)
            ]
        else:
            row[name] = wild
    return row


def hit(values, rng):
    return rng.uniform(size=len(values)) < rng.choice([0.4, 1.0])


@pytest.mark.parametrize("name", [name for name in [*CONTROLLERS, *GRID_FORMS] if name in BUILT])
def test_wild_measurements_leave_the_outputs_in_range_and_poison_nothing(name, fmu_folder):
    block, rng = BLOCKS[name](), np.random.default_rng(3)
    good = random_inputs(name, block, 400, seed=3)
    ports = block.declared("output")
    with FmuInstance(built(name, block, fmu_folder)) as fmu:

        def step(row):
            outputs = fmu.step(block.sample_time, **row)
            for port in ports:
                values = np.atleast_1d(outputs[port.name])
                assert np.isfinite(values).all(), (port.name, row)
                assert port.minimum <= values.min() and values.max() <= port.maximum, (port.name, row)
            return outputs["status"]

        for burst in range(20 if needs_python(type(block)) else 100):
            row = spoiled(good[4 * burst], rng)
            for _ in range(rng.choice([1, 2, 30])):
                step(row)
        assert not any(step(row) & BAD_MEASUREMENT for row in good)


@pytest.mark.parametrize("name", [*CONTROLLERS, *GRID_FORMS])
def test_status_names_a_bad_measurement_until_it_is_good_again(name):
    block = BLOCKS[name]()
    row = random_inputs(name, block, 4, seed=4)[0] | {"bypass": 0.0}
    cases = [("soc", 50.0, status.BAD_SOC), ("soc", math.nan, status.BAD_SOC), ("v_dc", 0.0, status.BAD_VOLTAGE)]
    cases += [("v_dc", math.inf, status.BAD_VOLTAGE)]
    cases += [(port.name, math.nan, BAD_MEASUREMENT) for port in block.declared("input")]
    for port, value, flag in cases:
        # A strategy that spreads its work over ticks may need a few to see every module.
        assert any([block.step(**row | {port: value})["status"] & flag for _ in range(3)]), port  # noqa: C419
        assert not [block.step(**row)["status"] for _ in range(30)][-1] & BAD_MEASUREMENT, port


@pytest.mark.parametrize("name", [name for name in [*CONTROLLERS, *GRID_FORMS] if name in NATIVE])
def test_unconnected_inputs_give_safe_outputs(name):
    block = BLOCKS[name]()
    for _ in range(50):
        outputs = block.step()
    assert np.isfinite(flat(outputs)).all()
    assert outputs["status"] & status.BAD_VOLTAGE
