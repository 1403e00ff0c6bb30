"""What a release offered still works. Each file in released/ was written by support/inventory.py on that release."""

import importlib
import json
import pickle
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

from support import inventory

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))
pytestmark = pytest.mark.parametrize(
    "release", [json.loads(each.read_text()) for each in RELEASES], ids=[each.stem for each in RELEASES]
)


def takes_every_call(old, new):
    (old_by_place, _, old_by_name), (by_place, _, by_name) = (
        [part.split() for part in f" {words} ".partition(" * ")] for words in (old, new)
    )
    now = by_place + by_name
    kept = all(word in now or f"{word}=" in now for word in old_by_place + old_by_name)
    in_place = all(
        a.rstrip("=") == b.rstrip("=") for a, b in zip(old_by_place, by_place, strict=False) if "**" not in a
    )
    optional = all(word.endswith("=") or word.startswith("*") or word in old.split() for word in now)
    return kept and in_place and optional and len(by_place) >= len([a for a in old_by_place if "**" not in a])


def test_every_name_imports_and_takes_its_arguments(release):
    broken = []
    for module, names in release["names"].items():
        for name, old in names.items():
            try:
                value = reduce(getattr, name.split("."), importlib.import_module(module))
            except (ImportError, AttributeError) as error:
                broken.append(f"{module}.{name}: {error}")
                continue
            if old is not None and not takes_every_call(old, inventory.arguments(value)):
                broken.append(f"{module}.{name} took ({old}) and takes ({inventory.arguments(value)})")
    assert not broken, "\n".join(broken)


def test_old_paths_work_in_every_form_of_import(release):
    program = f"""
import importlib, socfmu
import socfmu.controllers.mpc
from socfmu import limits, building
from socfmu.building import *
from socfmu.scenario import Scenario, load_scenario
from socfmu.setup import Setup
assert socfmu.controllers.mpc.ArmMpc is importlib.import_module("socfmu.controllers.balancing.mpc").ArmMpc
assert limits is importlib.import_module("socfmu.common.limits") and build is socfmu.build is building.build
setup = Setup(load_scenario("chb-table1"))
assert setup.family.analyses(setup) and isinstance(setup.scenario, Scenario)
for name in {list(release["names"])}:
    importlib.import_module(name)
"""
    done = subprocess.run([sys.executable, "-W", "error::ImportWarning", "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert pickle.loads(b"csocfmu.results\nResult\n.").__name__ == "Result"


def test_every_flag_stays(release):
    now = inventory.flags()
    for command, words in release["flags"].items():
        assert set(words.split()) <= set(now[command].split()), command


def test_every_fmu_keeps_its_ports_in_place_and_its_defaults(release):
    now = inventory.ports()
    for name, old in release["ports"].items():
        for role in ("input", "output"):
            assert f"{now[name][role]};".startswith(f"{old[role]};"), (name, role)
        assert name.endswith("_plant") or now[name]["input"] == old["input"], name
        assert set(old["parameter"].split("; ")) <= set(now[name]["parameter"].split("; ")), name
