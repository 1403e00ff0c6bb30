"""The code on the host pages works as it is printed."""

import re
import sys
from pathlib import Path

import pytest
from fmu.toolchain import compile_strictly

import socfmu

PAGES = Path(__file__).parents[2] / "docs" / "hosts"


def code_on(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", (PAGES / page).read_text("utf-8"), re.DOTALL))


def test_the_fmpy_page_prints_what_it_says(tmp_path, monkeypatch, capsys):
    code = code_on("fmpy.md", "python")
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"  # (.*)", code) != []


@pytest.mark.skipif(sys.platform != "linux", reason="uses GCC")
def test_the_firmware_example_compiles(tmp_path):
    socfmu.build("chb_mpc", cells=4, grid_control=True, format="c", out=tmp_path)
    (tmp_path / "main.c").write_text(code_on("real-time.md", "c"))
    compile_strictly("C99", "-c", "main.c", cwd=tmp_path)
    assert (tmp_path / "main.o").exists()
