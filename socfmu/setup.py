"""A scenario checked against its family's blocks: the values that a run hands to each FMU."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from socfmu.building import make_block
from socfmu.families import family
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.listing import ESTIMATOR, find_block
from socfmu.plant_models.base import Plant
from socfmu.scenario import Scenario, ScenarioError
from socfmu.simulation.schedule import Schedule
from socfmu.simulation.sensors import SensorErrors

MAX_TICKS = 10**12


def parameters_of(block: Block) -> dict[str, Any]:
    return {member.name: getattr(block, member.name) for member in block.declared("parameter")}


class Setup:
    """Everything wrong with a scenario is found here, before anything is built or written."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        with self._under(""):
            self.family = family(scenario.family)
            self.sizes = {"cells": scenario.cells} | ({"modules": scenario.modules} if scenario.modules else {})
            make_block(self.family.plant, self.sizes)
        with self._under("[plant]"):
            plant = make_block(self.family.plant, scenario.plant | self.sizes)
            assert isinstance(plant, Plant)
            plant.initialize()
        self.plant = plant
        """As Python, initialised but never stepped: the parameters and the first outputs."""
        self.sample_time = plant.sample_time
        self.period = 1.0 / plant.f_grid
        if not self.sample_time <= scenario.duration <= MAX_TICKS * self.sample_time:
            limits = f"from one sample_time, {self.sample_time:g} s, to {MAX_TICKS:.0e} of them"
            raise ScenarioError(
                f"{scenario.name}: duration = {scenario.duration:g} is out of range: it must be {limits}."
            )
        self.ticks = round(scenario.duration / self.sample_time)

        self.default_controller = str(scenario.controller.get("name", next(iter(self.family.controllers))))
        self._shared = {key: value for key, value in scenario.controller.items() if not isinstance(value, dict)}
        self._shared.pop("name", None)
        self._own = {key: value for key, value in scenario.controller.items() if isinstance(value, dict)}
        self._check_controller_keys()
        self.nominal = self.controller("", self.family.with_grid_control(self.family.base))
        """A controller without a strategy: it holds the limits by which every strategy is judged."""
        self.schedules = self._schedules()
        self.estimator = None if scenario.estimator is None else self._estimator(scenario.estimator)
        self.sensor_errors()

    def controller_values(self, name: str, parameters: list[str]) -> dict[str, Any]:
        """What the scenario says of these parameters. Where it is silent, a controller knows the plant's true value."""
        own = self._own.get(name, {})
        values = parameters_of(self.plant) | self._shared | own
        return {key: value for key, value in values.items() if key.partition("[")[0] in parameters or key in own}

    def controller(self, name: str, block: type[Block]) -> Block:
        """A controller of this class, with the scenario's sizes and parameters."""
        values = self.controller_values(name, [member.name for member in block.declared("parameter")])
        with self._under("[controller]"):
            controller = make_block(block, values | self.sizes)
            controller.initialize()
        return controller

    def start_value(self, name: str) -> list[float]:
        """An input's values at the start of the run."""
        return [float(value) for value in self.schedules[name].start]

    def sensor_errors(self) -> dict[str, SensorErrors]:
        """By the plant's output. Each call starts the noise anew, so that every run meets the same."""
        outputs = {member.name: member for member in self.plant.declared("output") if "_scope" not in member.name}
        errors = {}
        for name, sensor in self.scenario.sensors.items():
            with self._under(f"[sensors.{name}]"):
                if name not in outputs:
                    raise SocfmuError(unknown_name("measurement", name, outputs))
                if name == "soc" and self.estimator is not None:
                    raise SocfmuError("With an [estimator] nothing measures soc. Put the errors on i_bat or v_bat.")
                values = self.plant.length_of(outputs[name])
                errors[name] = SensorErrors(name, sensor, values, self.sample_time, self.scenario.seed)
        return errors

    def _estimator(self, table: dict[str, Any]) -> Block:
        """Where its table is silent, the estimator knows the plant's true value."""
        block = find_block(ESTIMATOR)[1]
        values = {key: value for key, value in parameters_of(self.plant).items() if key in block.fields} | table
        points = len(values["ocv_soc"]) if isinstance(values.get("ocv_soc"), list) else self.plant.ocv_points
        with self._under("[estimator]"):
            estimator = make_block(block, values | {"cells": self.plant.count, "ocv_points": points})
            estimator.initialize()
        return estimator

    @contextmanager
    def _under(self, table: str) -> Iterator[None]:
        try:
            yield
        except ScenarioError:
            raise
        except (SocfmuError, ValueError) as error:
            raise ScenarioError(f"{self.scenario.name}{', ' if table else ''}{table}: {error}") from None

    def _check_controller_keys(self) -> None:
        forms = {name: self.family.with_grid_control(block) for name, block in self.family.controllers.items()}
        known = {member.name for form in forms.values() for member in form.declared("parameter")}
        with self._under("[controller]"):
            for key in self._shared:
                if key.partition("[")[0] not in known:
                    raise SocfmuError(unknown_name("parameter", key, sorted({"name", *known})))
            for name in self._own:
                if name not in forms:
                    raise SocfmuError(unknown_name("controller", name, forms))
                self.controller(name, forms[name])

    def _schedules(self) -> dict[str, Schedule]:
        """A schedule for each input that the loop does not feed, and for any other that the scenario sets."""
        outputs = {member.name for block in (self.plant, self.nominal) for member in block.declared("output")}
        owners = {member.name: block for block in (self.plant, self.nominal) for member in block.declared("input")}
        del owners["scope"]
        free = [name for name in owners if name not in outputs]
        starts = {name: [0.0] * owners[name].length_of(owners[name].fields[name]) for name in free}
        with self._under("[inputs]"):
            for label, value in self.scenario.inputs.items():
                name, changes = _changes(owners, label, value)
                start = starts.setdefault(name, [0.0] * owners[name].length_of(owners[name].fields[name]))
                for index, number in changes.items():
                    start[index] = number
        schedules = {name: Schedule(start, self.sample_time) for name, start in starts.items()}
        for event in sorted(self.scenario.event, key=lambda event: event.time):
            with self._under(f"[[event]] at {event.time:g} s"):
                for label, value in (event.model_extra or {}).items():
                    name, changes = _changes({name: owners[name] for name in schedules}, label, value)
                    for index, number in changes.items():
                        schedules[name].change(index, number, event.time, event.ramp)
        return schedules


def _changes(owners: dict[str, Block], label: str, value: Any) -> tuple[str, dict[int, float]]:
    """The input that a key such as `p_ref` or `bypass[2]` names, and its new values by index."""
    name = label.partition("[")[0]
    if name not in owners:
        raise SocfmuError(unknown_name("input", name, owners))
    block, member = owners[name], owners[name].fields[name]
    before = getattr(block, name)
    setattr(block, name, before if member.length is None else list(before))
    try:
        block.assign({label: value})
        pairs = enumerate(zip(block.labels_of(member), block.values_of(member), strict=True))
        changes = {index: float(number) for index, (item, number) in pairs if label in (name, item)}
    finally:
        setattr(block, name, before)
    for number in changes.values():
        if not member.minimum <= number <= member.maximum or abs(number) == float("inf"):
            raise SocfmuError(f"{label} = {number:g} is out of range: it must be {member.range_text}.")
    return name, changes
