"""A scenario checked against its family's blocks: the values that a run hands to each FMU."""

import difflib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from socfmu import plausibility
from socfmu.building import make_block
from socfmu.controllers.estimator import SocEstimator
from socfmu.data.applying import plant_values, power_profile
from socfmu.data.text import DataError
from socfmu.families import family
from socfmu.fmu_src.block import Block
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.listing import find_block
from socfmu.plant_models.base import Plant
from socfmu.scenario import Scenario, ScenarioError, is_file_name
from socfmu.scenario_errors import misplaced
from socfmu.simulation.ports import ports_of, read_description
from socfmu.simulation.schedule import Schedule
from socfmu.simulation.sensors import SensorErrors
from socfmu.user_code import block_name, is_python_file, located, split_reference

_PRESET_KEYS = ("ocv", "ocv_soc", "r_battery", "r_rc", "tau_rc")


def parameters_of(block: Block) -> dict[str, Any]:
    return {member.name: getattr(block, member.name) for member in block.declared("parameter")}


def _settable(block: type[Block]) -> list[str]:
    return [member.name for member in block.declared("size", "parameter") if not isinstance(member.default, str)]


class Setup:
    """Everything wrong with a scenario is found here, before anything is built or written.

    `controllers` are those that will run besides the scenario's, since users' files bring keys and inputs of their own.
    """

    def __init__(self, scenario: Scenario, controllers: Sequence[str | Path | None] = ()) -> None:
        self.scenario = scenario
        self.notes = list(scenario.assumptions)
        """What was assumed, for the run to state."""
        with self._under(""):
            self.family = family(scenario.family)
            self.sizes = {"cells": scenario.cells} | ({"modules": scenario.modules} if scenario.modules else {})
            plausibility.check_count(self.family.plant, self.sizes)
            plain = make_block(self.family.plant, self.sizes)
        self.plant, self.plant_keys = self._plant(plain)
        """As Python, initialised but never stepped: the parameters and the first outputs. And the keys that are set."""
        self.plant_file = self._plant_file()
        self.sample_time = self.plant.sample_time
        self.period = 1.0 / self.plant.f_grid
        with self._under(""):
            plausibility.check_size(scenario, self.plant)
        self.ticks = round(scenario.duration / self.sample_time)

        self.default_controller = str(scenario.controller.get("name", next(iter(self.family.controllers))))
        self._shared = {key: value for key, value in scenario.controller.items() if not isinstance(value, dict)}
        self._shared.pop("name", None)
        self._own = {key: value for key, value in scenario.controller.items() if isinstance(value, dict)}
        self._forms: dict[str, type[Block]] = {}
        self._sources: dict[type[Block], Path] = {}
        files = [each for each in (self.default_controller, *controllers) if each and is_file_name(each)]
        users = {block_name(file): self.own_form(file) for file in files if is_python_file(file)}
        self._check_controller_keys(users, [Path(file) for file in files if not is_python_file(file)])
        self.nominal = self.controller("", self.family.with_grid_control(self.family.base))
        """A controller without a strategy: it holds the limits by which every strategy is judged."""
        self.schedules = self._schedules([self.controller(name, form) for name, form in users.items()])
        self.estimator = None if scenario.estimator is None else self._estimator(scenario.estimator)
        self.sensor_errors()
        if self.plant_file is None:
            with self._under("[plant]"):
                self.notes += plausibility.check_dc_voltage(self.plant, self.start_value("sag")[0])

    def own_form(self, file: str | Path) -> type[Block]:
        """The controller in a user's Python file, as it runs: with grid control, if it is of the family."""
        if str(file) not in self._forms:
            owner, block = find_block(file)
            if issubclass(block, Plant) or (owner is not None and owner.name != self.family.name):
                what = "a plant" if owner is None or issubclass(block, Plant) else f"a {owner.name} controller"
                raise SocfmuError(
                    f"{file} holds {what}, but {self.scenario.name} needs a {self.family.name} controller."
                )
            lacks_grid = owner is not None and not issubclass(block, owner.grid_control)
            self._forms[str(file)] = self.family.with_grid_control(block) if lacks_grid else block
            self._sources[self._forms[str(file)]] = split_reference(file)[0]
        return self._forms[str(file)]

    def controller_values(self, name: str, parameters: list[str]) -> dict[str, Any]:
        """What the scenario says of these parameters. Where it is silent, a controller knows the plant's true value."""
        own = self._own.get(name, {})
        values = parameters_of(self.plant) | self._shared | own
        return {key: value for key, value in values.items() if key.partition("[")[0] in parameters or key in own}

    def controller(self, name: str, block: type[Block]) -> Block:
        """A controller of this class, with the scenario's sizes and parameters."""
        values = self.controller_values(name, _settable(block))
        offered = self.sizes | {"ocv_points": self.plant.ocv_points}
        with self._under("[controller]"):
            plausibility.check_keys(block, values)
            controller = make_block(
                block, {size: offered[size] for size in offered if size in _settable(block)} | values
            )
            try:
                controller.initialize()
            except Exception as error:
                if block not in self._sources or isinstance(error, SocfmuError | ValueError):
                    raise
                raise ScenarioError(located(error, self._sources[block])) from None
        return controller

    def drives(self) -> list[str]:
        """The plant's inputs that the controller sets."""
        outputs = [member.name for member in self.nominal.declared("output")]
        return [member.name for member in self.plant.declared("input") if member.name in outputs]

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

    @contextmanager
    def _under(self, table: str) -> Iterator[None]:
        try:
            yield
        except (ScenarioError, DataError):
            raise
        except (SocfmuError, ValueError, ArithmeticError) as error:
            raise ScenarioError(f"{self.scenario.name}{', ' if table else ''}{table}: {error}") from None

    def _plant(self, plain: Block) -> tuple[Plant, list[str]]:
        assert isinstance(plain, Plant)
        with self._under("[plant]"):
            values = plant_values(self.scenario, plain, self.notes)
            plausibility.check_keys(type(plain), values)
            plant = make_block(type(plain), values | self.sizes)
            assert isinstance(plant, Plant)
            plant.initialize()
        keys = {key.partition("[")[0] for key in (*values, *(_PRESET_KEYS if "chemistry" in values else ()))}
        return plant, [name for name in parameters_of(plant) if name in keys]

    def _plant_file(self) -> Path | None:
        for name, options in self.scenario.fmu.items():
            with self._under(f"[fmu.{name}]"):
                if name != "plant" and options.file:
                    raise SocfmuError('Only [fmu.plant] takes a file. Write name = "my.fmu" under [controller].')
        file = self.scenario.fmu["plant"].file if "plant" in self.scenario.fmu else None
        return Path(file) if file else None

    def _estimator(self, table: dict[str, Any]) -> Block:
        """Where its table is silent, the estimator knows the plant's true value."""
        inherited = set(SocEstimator.fields) - set(_PRESET_KEYS if "chemistry" in table else ())
        values = {key: value for key, value in parameters_of(self.plant).items() if key in inherited} | table
        with self._under("[estimator]"):
            plausibility.check_keys(SocEstimator, table)
            estimator = make_block(SocEstimator, values | {"cells": self.plant.count})
            estimator.initialize()
        return estimator

    def _check_controller_keys(self, users: dict[str, type[Block]], fmus: list[Path]) -> None:
        ours = {name: self.family.with_grid_control(block) for name, block in self.family.controllers.items()}
        forms = ours | users
        known = {name for form in forms.values() for name in _settable(form)} - set(self.sizes)
        known |= {name for file in fmus for name in ports_of(read_description(file), "parameter")}
        known |= {name for options in self.scenario.fmu.values() for name in options.ports}
        with self._under("[controller]"):
            for key in self._shared:
                if key.partition("[")[0] not in known:
                    raise SocfmuError(misplaced(key) or unknown_name("parameter", key, sorted({"name", *known})))
            for name in self._own:
                if name in forms:
                    self.controller(name, forms[name])
                elif name not in [file.stem for file in fmus]:
                    if name.startswith(f"{self.family.name}_") or difflib.get_close_matches(name, ours, cutoff=0.75):
                        raise SocfmuError(unknown_name("controller", name, forms))
                    self.notes.append(f"[controller.{name}] is for a controller that does not run, and is not used.")

    def _schedules(self, users: Sequence[Block]) -> dict[str, Schedule]:
        """A schedule for each input that the loop does not feed, and for any other that the scenario sets."""
        blocks = (*users, self.plant, self.nominal)
        fed = {member.name for block in blocks for member in block.declared("output")} | {"v_ref"}
        owners = {member.name: block for block in blocks for member in block.declared("input")}
        del owners["scope"]
        starts = {
            name: [0.0] * block.length_of(block.fields[name]) for name, block in owners.items() if name not in fed
        }
        with self._under("[inputs]"):
            for label, value in self.scenario.inputs.items():
                name, changes = _changes(owners, label, value)
                start = starts.setdefault(name, [0.0] * owners[name].length_of(owners[name].fields[name]))
                for index, number in changes.items():
                    start[index] = number
        schedules = {name: Schedule(start, self.sample_time) for name, start in starts.items()}
        self._follow_profile({name: schedules[name] for name in schedules if owners[name].fields[name].unit == "W"})
        for event in sorted(self.scenario.event, key=lambda event: event.time):
            with self._under(f"[[event]] at {event.time:g} s"):
                if not event.model_extra:
                    raise SocfmuError(f"It changes nothing. Give it one of: {', '.join(schedules)}.")
                for label, value in event.model_extra.items():
                    if label in fed - set(schedules):
                        raise SocfmuError(f"The loop feeds {label}. For a sensor's fault, see [[sensors.NAME.fault]].")
                    name, changes = _changes({name: owners[name] for name in schedules}, label, value)
                    for index, number in changes.items():
                        schedules[name].change(index, number, event.time, event.ramp)
        return schedules

    def _follow_profile(self, powers: dict[str, Schedule]) -> None:
        options = self.scenario.data.power
        if options is None:
            return
        with self._under("[data.power]"):
            if options.input not in powers:
                raise SocfmuError(unknown_name("power input", options.input, powers))
        profile = power_profile(options)
        powers[options.input].follow(profile.time, profile.power, profile.linear)
        duration, end = self.scenario.duration, float(profile.time[-1])
        cut = min(
            (event.time for event in self.scenario.event if options.input in (event.model_extra or {})), default=end
        )
        ending = ""
        if cut < min(end, duration):
            ending = f" The event at {cut:g} s ends it."
        elif abs(end - duration) > self.sample_time:
            ending = (
                f" The run uses its first {duration:g} s." if duration < end else " Its last value holds to the end."
            )
        self.notes.append(profile.statement + ending)


def _changes(owners: dict[str, Block], label: str, value: Any) -> tuple[str, dict[int, float]]:
    """The input that a key such as `p_ref` or `bypass[2]` names, and its new values by index."""
    name = label.partition("[")[0]
    if name not in owners:
        raise SocfmuError(misplaced(name) or unknown_name("input", name, owners))
    block, member = owners[name], owners[name].fields[name]
    plausibility.check_keys(type(block), {label: value})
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
