import fmpy
import pytest

from socfmu.cli import main
from socfmu.formats.building import default_names

OWN = '''
from socfmu import Block, Output, Parameter

class Mine(Block):
    """Counts."""

    sample_time: float = Parameter(1e-4, "s", "Time between ticks", minimum=1e-9)
    y: float = Output("1", "Ticks")

    def tick(self) -> None:
        self.y += 1
'''


@pytest.fixture
def build(tmp_path, monkeypatch, capsys):
    """Runs `socfmu build` in an empty folder, and returns its exit code and what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main(["build", *arguments])
        return end.value.code, "".join(capsys.readouterr()).replace("\\", "/")

    return run


def test_each_format_prints_the_file_to_open(build, tmp_path):
    (tmp_path / "2 my-block.py").write_text(OWN)
    code, printed = build("2 my-block.py", "--platform", "windows", "--platform", "macos")
    assert code == 0 and sorted(fmpy.supported_platforms(printed.strip())) == ["c-code", "darwin64", "win64"]
    assert build("chb_pi", "--cells", "3", "--format", "c") == (0, "dist/chb_pi_3.c\n")
    assert build("soc_estimator", "2 my-block.py", "--format", "modelica") == (0, "dist/SocFmu/package.mo\n")
    assert len((tmp_path / "dist/SocFmu/Controllers/package.order").read_text().split()) == 3
    ssp = ["chb-table1", "--format", "ssp", "--controller", "chb_pi", "--platform", "none"]
    assert build(*ssp) == (0, "dist/chb_table1_chb_pi.ssp\n")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("chb_pi --format modelca", "Did you mean 'modelica'"),
        ("chb_pi --format c --platform all", "--platform does not apply to --format c"),
        ("chb_pi --format modelica --backend python", "--backend does not apply"),
        ("chb_pi --controller chb_mpc", "--controller does not apply to --format fmu"),
        ("chb_pi --format c --set capacity=-1", "capacity[1] = -1 is out of range"),
        ("chb_mpc_osqp --format c", "has no form in C"),
        ("chb-table1 --controller star_mpc", "Unknown chb controller"),
        ("--format ssp", "needs a scenario"),
        ("chb-tabel1 --format ssp", "Did you mean 'chb-table1'"),
        ("chb-table1 --format ssp --platform amiga", "Unknown platform"),
    ],
)
def test_a_bad_request_is_one_clear_line_and_writes_nothing(build, tmp_path, arguments, words):
    code, printed = build(*arguments.split())
    assert (code, printed.count("\n"), list(tmp_path.iterdir())) == (1, 1, []) and words in printed


@pytest.mark.parametrize(
    ("format", "platform", "included"), [("fmu", "all", True), ("fmu", "macos", False), ("c", "host", False)]
)
def test_building_everything_leaves_out_a_python_controller_that_cannot_be_built(format, platform, included):
    names = default_names(format, None, platform, False)
    assert "chb_mpc" in names and ("chb_mpc_osqp" in names) == included
