"""What the hosts will make of an FMU's model description."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import fmpy
from fmpy.validation import validate_fmu

from socfmu.check.archive import interfaces
from socfmu.check.findings import DESKTOP, EVERY, NOT_PYTHON, Finding, some
from socfmu.check.host import OMSIMULATOR_STEP, default_step, variables_of
from socfmu.fmu_src.ports import OPENMODELICA_NAMES

_ITEM = re.compile(r"(.+)\[(\d{1,9})\]")


def description_findings(description: Any, folder: Path) -> Iterator[Finding]:
    yield from _standard(description, folder)
    yield from _openmodelica(description)
    yield from _omsimulator(description)
    yield from _simulink(description)


def _standard(description: Any, folder: Path) -> Iterator[Finding]:
    if problems := validate_fmu(str(folder)):
        problem = f"The model description breaks the standard: {some([str(each).strip() for each in problems], 2)}"
        mend = "Mend what `fmpy validate` lists, or ask the maker of the exporting tool to."
        yield Finding("invalid", "warning", EVERY, problem, mend)
        try:
            fmpy.read_model_description(str(folder), validate=True)
        except Exception:  # FMPy raises plain Exceptions
            problem = "FMPy validates the model description before it simulates, and refuses this one."
            yield Finding("refused", "fails", ("fmpy",), problem, f"{mend} Until then, pass validate=False.")
    ports = [each for each in variables_of(description, "input", "output") if each.type == "Real"]
    if names := [each.name for each in ports if not (each.unit or (each.declaredType and each.declaredType.unit))]:
        problem = f"{some(names)}: no unit is stated, so no host can notice a wrong connection."
        yield Finding("units", "note", DESKTOP, problem, "Give each Real port a unit, and define it.")
    if any(each.needsExecutionTool for each in interfaces(description)):
        problem = "It needs another program, such as Python, on the machine that runs it."
        mend = "Install that program there. For a Python FMU of socfmu, set SOCFMU_LIBPYTHON or build a native one."
        yield Finding("needs-tool", "warning", NOT_PYTHON, problem, mend)
    if any(each.canBeInstantiatedOnlyOncePerProcess for each in interfaces(description)):
        problem = "It can be used only once in a model."
        yield Finding("only-once", "warning", EVERY, problem, "Export it with all of its state in the instance.")
    if (description.generationTool or "").lower().startswith("pythonfmu"):
        problem = "pythonfmu imports its model by module name, so of two FMUs with one name, both run the same code."
        yield Finding("module-name", "warning", DESKTOP, problem, "Give each FMU's .py file a name of its own.")
    if description.coSimulation is None:
        problem = "It offers only model exchange, and these targets step FMUs by co-simulation."
        yield Finding("no-co-simulation", "warning", ("real-time",), problem, "Export it for co-simulation too.")


def _openmodelica(description: Any) -> Iterator[Finding]:
    hosts = ("openmodelica",)
    if description.modelExchange is None:
        problem = "It offers only co-simulation, which OpenModelica's importFMU refuses."
        mend = "Export it for model exchange too, or run it in an SSP model under OMSimulator."
        yield Finding("no-model-exchange", "fails", hosts, problem, mend)
        return
    variables = description.modelVariables
    if any(each.name == "time" and each.causality == "independent" for each in variables):
        problem = "It declares time, as the standard allows, but importFMU then writes Modelica that does not compile."
        mend = "In that Modelica, delete the declaration of time, and its name and reference from fmi2GetReal's lists."
        yield Finding("independent-time", "warning", hosts, problem, mend)
        variables = [each for each in variables if each.causality != "independent"]
    spelled = [re.sub(r"\W", "_", each.name) for each in variables]
    counts = Counter(spelled)
    pairs = zip(variables, spelled, strict=True)
    if names := [each.name for each, name in pairs if name in OPENMODELICA_NAMES or counts[name] > 1]:
        problem = f"{some(names)}: in the Modelica that importFMU writes, such a name is reserved or stands twice."
        yield Finding("modelica-names", "fails", hosts, problem, "Rename these variables.")
    if names := [
        each.name
        for each in variables_of(description, "input", "output", "parameter")
        if each.type == "Boolean" or (each.type == "Enumeration" and each.causality != "output")
    ]:
        problem = f"{some(names)}: importFMU never sets an Enumeration, and up to 1.27 it corrupts Booleans."
        yield Finding("types", "warning", hosts, problem, "If your model uses these, make them Integer or Real.")


def _omsimulator(description: Any) -> Iterator[Finding]:
    stated = {each.variable.name for each in description.outputs if each.dependencies is not None}
    names = [each.name for each in variables_of(description, "output") if each.name not in stated]
    if names and variables_of(description, "input"):
        problem = f"{some(names)}: no dependencies are listed, so any feedback is taken for an algebraic loop."
        mend = 'List them under ModelStructure, with dependencies="" where no input acts directly.'
        yield Finding("dependencies", "warning", ("omsimulator",), problem, mend)
    step = default_step(description)
    if description.coSimulation is not None and step < OMSIMULATOR_STEP:
        problem = f"It asks for steps of {step:g} s. OMSimulator steps a system by 1 ms, and FMPy takes 1,000 steps."
        mend = f"Set the system's step in OMSimulator to {step:g}, and give FMPy output_interval={step:g}."
        yield Finding("default-step", "note", ("omsimulator", "fmpy"), problem, mend)


def _simulink(description: Any) -> Iterator[Finding]:
    hosts = ("simulink",)
    ports = variables_of(description, "input", "output")
    arrays: dict[str, list[int]] = {}
    for found in filter(None, (_ITEM.fullmatch(each.name) for each in ports)):
        arrays.setdefault(found[1], []).append(int(found[2]))
    structured = description.variableNamingConvention == "structured"
    if names := [name for name, at in arrays.items() if not structured or sorted(at) != list(range(1, len(at) + 1))]:
        mend = 'Set variableNamingConvention="structured", and number each array from 1 without gaps.'
        yield Finding("vectors", "warning", hosts, f"{some(names)}: these will not become vector ports.", mend)
    if names := [each.name for each in ports if structured and "." in each.name]:
        problem = f"{some(names)}: dots make bus ports, which need bus objects."
        yield Finding("buses", "note", hosts, problem, "Call fmudialog.createBusType, or use names without dots.")
    for causality in ("input", "output"):
        stems = (_ITEM.sub(r"\1", each.name) for each in variables_of(description, causality))
        for before, array in pairwise(stem for stem, _ in groupby(stems)):
            if array in arrays and before.startswith(array):
                problem = f"FMI Kit takes {before} for a part of the array {array}, which follows it."
                yield Finding("merged-ports", "warning", hosts, problem, f"Declare {before} after {array}.")
    interface = interfaces(description)[0]
    if not (interface.canGetAndSetFMUstate and interface.canSerializeFMUstate):
        problem = "It cannot save and serialise its state, which Fast Restart needs."
        yield Finding("no-state", "warning", hosts, problem, "Turn Fast Restart off, or export it with state saving.")
