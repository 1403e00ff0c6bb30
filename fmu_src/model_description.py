"""Writes modelDescription.xml from a block's declaration."""

import inspect
import math
import re
from collections.abc import Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from socfmu.fmu_src.block import Block
from socfmu.fmu_src.ports import MAX_INTEGER, Variable, listing_order, variables
from socfmu.fmu_src.units import base_unit
from socfmu.version import VERSION

LOG_CATEGORY = "logStatusError"
WARNING_CATEGORY = "logStatusWarning"
_SAVES_STATE = {"canGetAndSetFMUstate": "true", "canSerializeFMUstate": "true"}
INTERFACES = {
    "ModelExchange": {"completedIntegratorStepNotNeeded": "true", **_SAVES_STATE},
    "CoSimulation": {"canHandleVariableCommunicationStepSize": "true", **_SAVES_STATE},
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return _NOT_XML.sub(" ", text)


def summary(block: type[Block]) -> str:
    """The first paragraph of a block's docstring, on one line."""
    return " ".join(inspect.cleandoc(block.__doc__ or block.__name__).split("\n\n")[0].split())


def model_description(
    block: Block, identifier: str, guid: str, interfaces: Mapping[str, Mapping[str, str]], source_file: str = ""
) -> bytes:
    """`interfaces` gives the attributes of ModelExchange and CoSimulation, whichever the FMU offers."""
    listed = sorted(variables(block), key=lambda variable: listing_order(variable.member))
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=identifier,
        guid=guid,
        description=xml_text(summary(type(block))),
        generationTool=f"socfmu {VERSION}",
        variableNamingConvention="structured",
        numberOfEventIndicators="0",
    )
    for tag, attributes in interfaces.items():
        interface = SubElement(root, tag, {"modelIdentifier": identifier, **attributes})
        if source_file:
            SubElement(SubElement(interface, "SourceFiles"), "File", name=source_file)
    definitions = SubElement(root, "UnitDefinitions")
    for unit in sorted({variable.member.unit or "1" for variable in listed}):
        SubElement(SubElement(definitions, "Unit", name=unit), "BaseUnit", base_unit(unit))
    categories = SubElement(root, "LogCategories")
    SubElement(categories, "Category", name=LOG_CATEGORY, description="Why a call failed")
    SubElement(categories, "Category", name=WARNING_CATEGORY, description="Why a new value was refused")
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="1", stepSize=repr(vars(block)["sample_time"]))
    SubElement(root, "ModelVariables").extend(_scalar_variable(variable) for variable in listed)
    structure = SubElement(root, "ModelStructure")
    outputs = [index for index, variable in enumerate(listed, 1) if variable.member.role == "output"]
    for tag in ("Outputs", "InitialUnknowns") if outputs else ():
        group = SubElement(structure, tag)
        for index in outputs:
            # Outputs appear one sample after the inputs that cause them, so no host need see an algebraic loop.
            SubElement(group, "Unknown", index=str(index), dependencies="")
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)) + b"\n"


def _scalar_variable(variable: Variable) -> Element:
    member = variable.member
    is_real = member.kind is float
    variability = {
        "parameter": "tunable" if member.tunable else "fixed",
        "input": "continuous" if is_real else "discrete",
        "output": "discrete",
    }
    element = Element(
        "ScalarVariable",
        name=variable.name,
        valueReference=str(variable.reference),
        description=xml_text(member.description),
        causality=member.role,
        variability=variability[member.role],
    )
    attributes = {"unit": member.unit or "1"} if is_real else {}
    minimum, maximum = member.minimum, member.maximum
    if member.role == "input":
        # The standard wants a start value within the range, and an unconnected input reads 0.
        minimum, maximum = min(minimum, variable.start), max(maximum, variable.start)
    for name, bound in (("min", minimum), ("max", maximum)):
        if math.isfinite(bound) if is_real else abs(bound) <= MAX_INTEGER:
            attributes[name] = repr(member.kind(bound))
    if member.role != "output":
        attributes["start"] = repr(variable.start)
    SubElement(element, "Real" if is_real else "Integer", attributes)
    return element
