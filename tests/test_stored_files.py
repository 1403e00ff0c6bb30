"""What users stored with each format opens whole. A new format adds a folder to stored/, and leaves the others."""

import csv
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import socfmu
from socfmu.common.strict import flattened
from socfmu.scenario import format as scenario_format
from socfmu.studies import results

STORED = sorted(Path(__file__).with_name("stored").glob("format-*"))
each_format = pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)


def test_todays_formats_are_among_the_stored():
    assert {f"format-{scenario_format.FORMAT}", f"format-{results.FORMAT}"} <= {folder.name for folder in STORED}


@each_format
def test_a_result_opens_whole(folder):
    result = socfmu.load_result(folder / "result")
    assert json.loads((folder / "result/summary.json").read_bytes()).items() <= result.summary.items()
    with (folder / "result/trace.csv").open(newline="") as file:
        _, *rows = csv.reader(file)
    assert np.column_stack(list(result.trace.values())).tolist() == [list(map(float, row)) for row in rows]


@each_format
def test_a_scenario_opens_whole_and_gives_every_key_and_column_that_it_gave(folder, tmp_path):
    written = flattened(tomllib.loads((folder / "scenario.toml").read_text("utf-8")))
    loaded = flattened(socfmu.load_scenario(folder / "scenario.toml").model_dump(exclude_unset=True))
    assert {key: loaded.get(key) for key in written} == written
    then, now = socfmu.load_result(folder / "result"), socfmu.run(folder / "scenario.toml", out=tmp_path, report=False)
    assert then.summary.keys() <= now.summary.keys()
    assert {name: now.trace[name].shape for name in then.trace} == {name: x.shape for name, x in then.trace.items()}
