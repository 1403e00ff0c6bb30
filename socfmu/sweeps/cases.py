"""Lists the cases of a sweep, and builds the FMUs that they share."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from socfmu.common import limits
from socfmu.common.staging import check_free
from socfmu.fmu_src.errors import SocfmuError
from socfmu.registry.user_code import block_name, is_file_name, is_python_file
from socfmu.scenario.data_files import fingerprint
from socfmu.scenario.format import Scenario, SweepOptions
from socfmu.scenario.loading import input_files, load_scenario, with_files
from socfmu.studies.assembly import OwnBuild, choose, plan
from socfmu.studies.comparing import check_distinct
from socfmu.studies.prepared import Setup
from socfmu.studies.reporting import kind_of_run
from socfmu.sweeps.draws import Centre, Draw, Value, centre_of
from socfmu.version import VERSION

DEFAULT_RUNS = 20


@dataclass
class Group:
    """The cases of one controller at one point of the grid."""

    controller: str | None
    name: str
    point: dict[str, Any]
    error: str = ""
    """Why none of them can run."""
    built: dict[str, Path] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    """The user's, and the built FMUs."""
    identity: str = ""
    """A digest of the scenario and the files."""


@dataclass(frozen=True)
class Case:
    group: Group
    run: int
    drawn: dict[str, Value]
    seed: int

    @property
    def changes(self) -> dict[str, Any]:
        """With these, `run` repeats the case."""
        return self.group.point | self.drawn | {"seed": self.seed}

    @cached_property
    def digest(self) -> str:
        """Changes with anything that could change the result."""
        return _digest([self.group.identity, self.changes])[:24]


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def _grid_values(key: str, values: Any) -> list[Any]:
    """A list as it is, and "FIRST:LAST:COUNT" as evenly spaced numbers."""
    if isinstance(values, str) and re.fullmatch(r"[-+.\deE]+:[-+.\deE:]+", values):
        try:
            first, last, count = values.split(":")
            if not 2 <= int(count) <= limits.MAX_GRID_POINTS:
                raise ValueError
            spaced = [float(f"{value:.12g}") for value in np.linspace(float(first), float(last), int(count))]
        except ValueError:
            form = f"FIRST:LAST:COUNT, with a whole COUNT from 2 to {limits.MAX_GRID_POINTS:,}"
            raise SocfmuError(f"{key} = {values} is not of the form {form}.") from None
        return [int(value) for value in spaced] if all(value.is_integer() for value in spaced) else spaced
    if values == []:
        raise SocfmuError(f"The grid has no values for {key}. Give at least one.")
    return values if isinstance(values, list) else [values]


class Plan:
    """Refuses at once a sweep that is too large or has no case that can run."""

    def __init__(self, scenario: Scenario, backend: str | None) -> None:
        options = scenario.sweep or SweepOptions()
        self.scenario, self.backend = scenario.model_copy(update={"sweep": None}), backend
        self.grid = {key: _grid_values(key, values) for key, values in options.grid.items()}
        self.controllers: list[str | None] = [*options.controllers, *map(str, self.grid.pop("controller.name", []))]
        # The plant's come first, since the errors of the controller and the estimator are drawn around them.
        keys = sorted(options.draw, key=lambda key: not key.startswith("plant."))
        self.draws = [Draw.parse(key, options.draw[key]) for key in keys]
        self.runs = options.runs or (DEFAULT_RUNS if self.draws else 1)
        self._check_size()
        self.notes: list[str] = []
        self._kinds: dict[str, None] = {}
        self.groups: list[Group] = []
        self._builds: dict[str, OwnBuild] = {}
        self._keys: list[list[str]] = []
        self.cases: list[Case] = []
        check_distinct([_name(controller) for controller in self.controllers if controller])
        self._used: set[str] = set()
        unchanged = {
            key: build for controller in self.controllers or [None] for key, build in self._unchanged(controller)
        }
        for values in itertools.product(*self.grid.values()):
            for controller in self.controllers or [None]:
                self._add(controller, dict(zip(self.grid, values, strict=True)))
        for controller in self.controllers or [None]:
            own = [group for group in self.groups if group.controller == controller]
            if all(group.error for group in own):
                raise SocfmuError(own[0].error)
        self._builds = {key: unchanged.get(key, build) for key, build in self._builds.items()}
        for key in (draw.key for draw in self.draws if draw.key not in self._used):
            raise SocfmuError(f"Cannot draw {key}: no controller of this sweep has that parameter. Check its name.")

    @property
    def inputs(self) -> list[Path]:
        return list(dict.fromkeys(file for group in self.groups for file in group.files))

    @property
    def kind(self) -> str:
        return (
            next(iter(self._kinds)) if len(self._kinds) == 1 else "The cases differ in their plant or their speed-up."
        )

    def build(self, folder: Path) -> None:
        """Build each FMU once, and note for each group all that its results depend on."""
        check_free((folder / build.file_name for build in self._builds.values()), self.inputs)
        built = {key: build.build(folder).absolute() for key, build in self._builds.items()}
        digests: dict[Path, str] = {}
        table = self.scenario.model_dump(exclude={"title", "description", "name"})
        for group, keys in zip(self.groups, self._keys, strict=True):
            group.built = {key: built[key] for key in keys}
            group.files += group.built.values()
            digests |= {file: fingerprint(file, math.inf) for file in group.files if file not in digests}
            placeless = with_files(table, lambda name: Path(name).name)
            own = [file for file in group.files if file.suffix.lower() != ".py"]
            group.identity = _digest([VERSION, placeless, group.name, [digests[file] for file in own]])

    def _check_size(self) -> None:
        if not (self.grid or self.draws or len(self.controllers) > 1 or self.runs > 1):
            example = '--vary inputs.p_ref=50e3,100e3 or --draw "plant.capacity=normal(5%)"'
            raise SocfmuError(f"There is nothing to sweep. Add a [sweep] table to the scenario, or give {example}.")
        points = math.prod(map(len, self.grid.values())) * max(len(self.controllers), 1)
        for count, limit, what in (
            (points, limits.MAX_GRID_POINTS, "grid points times controllers"),
            (points * self.runs, limits.MAX_CASES, "cases"),
        ):
            if count > limit:
                raise SocfmuError(f"{count:,} {what} are more than the limit of {limit:,}. Split the sweep.")
        self._count = points * self.runs

    def _unchanged(self, controller: str | None) -> list[tuple[str, OwnBuild]]:
        """The builds of the scenario itself. With its parameters in the FMUs, another grid can use the stored cases."""
        try:
            setup = Setup(self.scenario, self.controllers)
            parts = plan(setup, choose(setup, controller, self.backend)).values()
        except SocfmuError:
            return []  # only the grid makes it valid
        return [(part.key, part) for part in parts if isinstance(part, OwnBuild)]

    def _add(self, controller: str | None, point: dict[str, Any]) -> None:
        group = Group(controller, _name(controller or str(self.scenario.controller.get("name", ""))), point)
        self.groups.append(group)
        self._keys.append([])
        try:
            setup = Setup(load_scenario(self.scenario, point), self.controllers)
            choice = choose(setup, controller, self.backend)
            builds = {part.key: part for part in plan(setup, choice).values() if isinstance(part, OwnBuild)}
        except SocfmuError as error:
            group.error = str(error)
            self.cases += [Case(group, run, {}, self.scenario.seed) for run in range(1, self.runs + 1)]
            return
        group.name, group.files = choice.name, input_files(setup.scenario, self.controllers)
        self._builds = builds | self._builds
        self._kinds[kind_of_run(setup, "Each case")] = None
        self._keys[-1] = list(builds)
        self.notes += [note for note in (*setup.notes, *choice.notes) if note not in self.notes]
        centres = {draw.key: centre for draw in self.draws if (centre := centre_of(draw.key, setup, choice))}
        self._used |= set(centres)
        drawn = self._count * sum(np.size(centre.value) for centre in centres.values())
        if drawn > limits.MAX_DRAWN_VALUES:
            raise SocfmuError(
                f"{drawn:,} drawn values are more than the limit of {limits.MAX_DRAWN_VALUES:,}. Lower --runs."
            )
        self.cases += [self._case(group, centres, setup.scenario.seed, run) for run in range(1, self.runs + 1)]

    def _case(self, group: Group, centres: Mapping[str, Centre], seed: int, run: int) -> Case:
        drawn: dict[str, Value] = {}
        for draw in (draw for draw in self.draws if draw.key in centres):
            centre = centres[draw.key]
            drawn[draw.key] = draw.value(drawn.get(centre.follows, centre.value), seed, run)
        noise_seed = seed if run == 1 else int(np.random.SeedSequence([seed, run]).generate_state(1)[0])
        return Case(group, run, drawn, noise_seed)


def _name(controller: str) -> str:
    return (
        block_name(controller) if is_python_file(controller) or not is_file_name(controller) else Path(controller).stem
    )
