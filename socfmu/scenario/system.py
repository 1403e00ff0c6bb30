"""A scenario checked against its family's blocks: the values that a run hands to each FMU."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from socfmu.common.strict import flattened
from socfmu.fmu_src.block import Block
from socfmu.registry.families import family_blocks
from socfmu.registry.user_code import block_name, is_file_name, is_python_file
from socfmu.scenario import plausibility
from socfmu.scenario.controllers import Controllers
from socfmu.scenario.errors import under
from socfmu.scenario.estimator import estimator_of
from socfmu.scenario.format import Scenario
from socfmu.scenario.inputs import schedules_of, tuned_name
from socfmu.scenario.plant import plant_file_of, plant_of
from socfmu.scenario.sensors import SensorErrors, sensor_errors, sensor_notes
from socfmu.scenario.speed_up import Pace


class System:
    """Everything wrong with a scenario is found here, before anything is built or written.

    `controllers` are those that will run besides the scenario's, since users' files bring keys and inputs of their own.
    """

    def __init__(self, scenario: Scenario, controllers: Sequence[str | Path | None] = ()) -> None:
        self.scenario = scenario
        self.notes = list(scenario.assumptions)
        """What was assumed, for the run to state."""
        with under(scenario):
            self.family = family_blocks(scenario.family)
        self.sizes = {"cells": scenario.cells} | ({"modules": scenario.modules} if scenario.modules else {})
        self.plant, self.plant_keys = plant_of(scenario, self.family.plant, self.sizes, self.notes)
        """As Python, initialised but never stepped: the parameters and the first outputs. And the keys that are set."""
        self.plant_file = plant_file_of(scenario)
        self.sample_time = self.plant.sample_time
        self.period = 1.0 / self.plant.f_grid
        with under(scenario):
            plausibility.check_size(scenario, self.plant)

        self.controllers = Controllers(scenario, self.family, self.sizes, self.plant)
        self.default_controller = self.controllers.default
        files = [each for each in (self.default_controller, *controllers) if each and is_file_name(each)]
        users = {block_name(file): self.own_form(file) for file in files if is_python_file(file)}
        self.controllers.check_keys(users, [Path(file) for file in files if not is_python_file(file)], self.notes)
        self.nominal = self.controller("", self.family.with_grid_control(self.family.base))
        """A controller without a strategy: it holds the limits by which every strategy is judged."""
        blocks = [*(self.controller(name, form) for name, form in users.items()), self.plant, self.nominal]
        self.schedules = schedules_of(scenario, blocks, self.sample_time, self.notes)
        self.tunings = [
            (event, name, value)
            for event in sorted(scenario.event, key=lambda event: event.time)
            for label, value in flattened(event.model_extra).items()
            if (name := tuned_name(label, blocks))
        ]
        """What events do to the controller's parameters."""
        self.pace = Pace(scenario, self.plant, self.nominal, self.schedules)
        self.clock = self.pace.clock()
        """All else here is in real time and at real size. The clock converts for the loop."""
        self.notes += self.pace.notes(self.clock)
        if scenario.record and not scenario.record_interval:
            self.notes.append(
                "The signals in record are sampled once a row. Set record_interval to see their waveform."
            )
        self.ticks: int = max(round(self.clock.circuit(scenario.duration) / self.sample_time), 1)
        self.estimator_name, self.estimator = estimator_of(scenario, self.plant, self.notes)
        self.sensor_errors()
        self.notes += sensor_notes(scenario)
        if self.plant_file is None:
            with under(scenario, "[plant]"):
                self.notes += plausibility.check_dc_voltage(self.plant, self.start_value("sag")[0])

    def own_form(self, file: str | Path) -> type[Block]:
        return self.controllers.own_form(file)

    def controller_values(self, name: str, parameters: list[str]) -> dict[str, Any]:
        return self.controllers.values(name, parameters)

    def controller(self, name: str, block: type[Block]) -> Block:
        return self.controllers.make(name, block)

    def sensor_errors(self) -> dict[str, SensorErrors]:
        return sensor_errors(self.scenario, self.plant, self.sample_time)

    def drives(self) -> list[str]:
        """The plant's inputs that the controller sets."""
        outputs = [member.name for member in self.nominal.declared("output")]
        return [member.name for member in self.plant.declared("input") if member.name in outputs]

    def start_value(self, name: str) -> list[float]:
        """An input's values at the start of the run."""
        return [float(value) for value in self.schedules[name].start]
