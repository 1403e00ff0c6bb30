"""The examples and the code in the manual run as they are written."""

import os
import re
import runpy
import shlex
from pathlib import Path

import pytest

import socfmu
from socfmu.common import limits
from socfmu.data import batteries, options, power
from socfmu.scenario.format import Scenario
from socfmu.studies.prepared import Setup

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page(name))


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/[0-9]*.py")), ids=lambda path: path.stem)
def test_an_example_runs(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\b(None|nan)\b", printed)
    assert all(Path(line).is_file() for line in printed.splitlines() if line.endswith(".html"))


def test_the_tutorial(write, socfmu_command):
    (source,) = blocks("own-controller", "python")
    file = write(source.splitlines()[0].removeprefix("# "), source)
    for line in "".join(blocks("own-controller", "sh")).splitlines():
        code, printed = socfmu_command(*shlex.split(line)[1:])
        assert code == 0, printed
    assert socfmu.load_result("results/chb-table1/dead_band").summary["parameters"]["controller"]["band"] == 0.005
    # Outside the dead band the emptier module makes more of the voltage; inside it all make the same.
    (call,) = re.findall(r"`(DeadBand\(.*?\))`", page("own-controller"))
    first, second = eval(call, runpy.run_path(str(file)))["m"]
    assert first > second
    with socfmu.FmuInstance(next(Path("dist").glob("dead_band*.fmu"))) as fmu:
        outputs = fmu.step(1e-4, soc=[0.5, 0.5, 0.5, 0.504], v_dc=500.0, v_ref=1000.0, i_arm=100.0)
    assert outputs["m"] == [0.5] * 4


def test_the_block_of_the_subsets_reference(write):
    source = blocks("subset", "python")[0]
    call, _, stated = source.splitlines()[-1].partition("#")
    file = write("integrator.py", source)
    assert eval(call, runpy.run_path(str(file))) == eval(stated)
    with socfmu.FmuInstance(socfmu.build(file, cells=2, parameters={"sample_time": 0.5})) as fmu:
        assert fmu.step(0.5, current=[1, 2]) == eval(stated)


@pytest.mark.parametrize("name", ["results", "sweeps"])
def test_the_python_of_a_page(name):
    names = {}
    exec("".join(blocks(name, "python")), names)
    assert names["result"].complete


@pytest.mark.parametrize("name", ["scenarios", "data", "own-fmus", "sweeps", "ratings", "long-runs", "results"])
def test_the_toml_of_a_page(name, write):
    assert blocks(name, "toml")
    for text in blocks(name, "toml"):
        scenario = socfmu.load_scenario(write("s.toml", text if "base =" in text else f'base = "chb-table1"\n{text}'))
        if name in ("scenarios", "ratings", "long-runs", "results"):
            Setup(scenario)


def test_the_csv_of_the_data_page(write):
    curve, modules, profile = (str(write(f"{k}.csv", text)) for k, text in enumerate(blocks("data", "csv")))
    assert batteries.read_ocv(options.OcvFile(file=curve)).soc.tolist() == [0.0, 0.5, 1.0]
    assert batteries.read_modules(options.ModulesFile(file=modules)).parameters["capacity"] == [0.68, 0.7]
    assert power.read_power(options.PowerFile(file=profile, positive="charging")).power.tolist() == [80e3, -60.5e3]


def test_every_key_and_limit_is_in_the_manual():
    for key, field in Scenario.model_fields.items():
        assert field.exclude or re.search(rf"[`\[]{key}[`\].]", page("scenarios")), key
    for name, limit in vars(limits).items():
        assert not name.startswith("MAX_") or f"| {limit:,} |" in page("limits"), name


def test_every_link_leads_somewhere_and_every_page_is_linked():
    pages, linked = {ROOT / "README.md", *ROOT.glob("docs/**/*.md")}, {ROOT / "README.md"}
    for source in pages:
        prose = re.sub(r"(?ms)^ *```.*?^ *```|`[^`\n]*`", "", source.read_text("utf-8"))
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = Path(os.path.normpath(source.parent / file)) if file else source
            assert target.exists(), (source.name, file)
            linked.add(target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
                assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], source.name
    assert pages <= linked
