"""docs/tutorial.md, from its files to its FMU."""

import re
import shlex
import zipfile
from pathlib import Path

import socfmu

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")


def test_the_commands_run_and_give_what_the_page_says(write, socfmu_command):
    for name, text in zip(
        ["store.toml", "cell.csv", "racks.csv"], re.findall(r"(?s)```(?:toml|csv)\n(.*?)```", PAGE), strict=True
    ):
        write(name, text)
    for line in re.findall(r"(?m)^socfmu .*", PAGE):
        code, printed = socfmu_command(*shlex.split(line)[1:])
        assert code == 0, printed
    assert all(Path(path).is_file() for path in re.findall(r"`((?:dist|results)/\S+)`", PAGE))

    summary = socfmu.load_result("results/store/star_mpc").summary
    assert summary["balancing_time"] > 0 and summary["problems"] == []
    file = "dist/star_mpc_3_grid.fmu"
    with zipfile.ZipFile(file) as archive:
        assert {"win64", "linux64", "darwin64"} <= {Path(name).parent.name for name in archive.namelist()}
    with socfmu.FmuInstance(file) as fmu:
        assert fmu.parameter_values == summary["parameters"]["controller"]
        ports = {
            f"{port.name}[{port.size}]" if port.is_array else port.name for port in (fmu.inputs | fmu.outputs).values()
        }
        wired = set(re.findall(r"`(.*?)`", "".join(re.findall(r"(?m)^\| (`.*?) \|", PAGE))))
        assert wired <= ports and len([each for each in wired if each.partition("[")[0] in fmu.inputs]) == len(
            fmu.inputs
        )
