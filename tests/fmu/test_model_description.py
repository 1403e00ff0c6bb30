import fmpy
import pytest
from fmpy.validation import validate_fmu

from socfmu.fmu_src.block import Block, Input, Output, Parameter
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.export import BACKENDS, export

AWKWARD = '*/ #error <b a="1">&amp; ]]> --> {{ 7 }} %n ??/ \u03a9 \U0001f50b /* \\'


class Awkward(Block):
    __doc__ = AWKWARD

    sample_time: float = Parameter(1e-4, "s", AWKWARD + "\n#error\x00")
    soc: float = Input("1", AWKWARD, minimum=0.1, maximum=0.9)
    y: float = Output("V/A", AWKWARD)
    big: int = Output("1", "", maximum=1e12)

    def tick(self) -> None:
        self.y = self.soc
        self.big = 2**31 - 1


def block_with(**fields):
    """A block with a clock and these fields."""
    fields = {"sample_time": Parameter(1e-4, "s", ""), **fields}
    hints = {name: float if field.length is None else list[float] for name, field in fields.items()}
    return type("Made", (Block,), {**fields, "__annotations__": hints})()


def test_validation_finds_nothing(probe):
    assert validate_fmu(str(probe)) == []


def test_the_description_suits_every_host(probe):
    description = fmpy.read_model_description(str(probe))
    variables = description.modelVariables
    assert description.modelExchange and description.coSimulation
    assert (description.numberOfContinuousStates, description.numberOfEventIndicators) == (0, 0)
    assert description.variableNamingConvention == "structured"
    assert {variable.type for variable in variables} == {"Real", "Integer"}
    assert [variable.name for variable in variables if variable.causality == "input"] == ["u", "v[1]", "v[2]", "pick"]
    assert {variable.unit for variable in variables} - {None} == {unit.name for unit in description.unitDefinitions}
    outputs = [variable for variable in variables if variable.causality == "output"]
    for unknowns in (description.outputs, description.initialUnknowns):
        assert [(unknown.variable, unknown.dependencies) for unknown in unknowns] == [(each, []) for each in outputs]
    for interface in (description.modelExchange, description.coSimulation):
        assert interface.canGetAndSetFMUstate and interface.canSerializeFMUstate
    assert float(description.defaultExperiment.stepSize) == 1e-4


def test_both_back_ends_have_the_same_variables(native_probe, python_probe):
    native, python = (fmpy.read_model_description(str(path)) for path in (native_probe, python_probe))
    listed = [[(v.name, v.valueReference, v.start, v.unit) for v in each.modelVariables] for each in (native, python)]
    assert listed[0] == listed[1]
    assert python.coSimulation.needsExecutionTool and not native.coSimulation.needsExecutionTool


@pytest.mark.parametrize("backend", BACKENDS)
def test_awkward_text_stays_text_and_numbers_stay_in_range(load, tmp_path, backend):
    path = export(Awkward(), "awkward", tmp_path, backend=backend)
    assert validate_fmu(str(path)) == []
    host = load(path).initialize()
    assert host.description.description == host.variables["y"].description == AWKWARD
    assert float(host.variables["soc"].min) <= float(host.variables["soc"].start)
    assert host.step(soc=0.5) == {"y": 0.5, "big": 2**31 - 1}


@pytest.mark.parametrize("name", ["time", "flow", "end", "nextEventTime", "\u03c9"])
def test_a_name_that_breaks_openmodelica_is_refused(tmp_path, name):
    with pytest.raises(SocfmuError, match=f"{name}: OpenModelica"):
        export(block_with(**{name: Input("1", "")}), "made", tmp_path)


def test_an_order_that_fmi_kit_would_merge_is_refused(tmp_path):
    with pytest.raises(SocfmuError, match="Declare soc_ref after soc"):
        export(block_with(soc_ref=Input("1", ""), soc=Input("1", "", length=2)), "made", tmp_path)


def test_an_unknown_unit_is_refused(tmp_path):
    with pytest.raises(SocfmuError, match="Unknown unit 'volt'"):
        export(block_with(u=Input("volt", "")), "made", tmp_path)
