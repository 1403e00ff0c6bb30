"""`socfmu check`: our FMUs pass, and each rule catches an FMU that breaks it."""

import ntpath
import os
import posixpath
import re
import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import pytest
from fmu.probes import Probe
from fmu.toolchain import run
from hypothesis import given, settings
from hypothesis import strategies as st

import socfmu
from socfmu.check.archive import leads_outside
from socfmu.check.checking import check_fmu
from socfmu.check.child import outcome_of
from socfmu.check.findings import DESKTOP
from socfmu.check.trials import TRIALS, Subject
from socfmu.cli import main
from socfmu.families.lookup import families
from socfmu.fmu_src.compiler import fmi_headers
from socfmu.fmu_src.export import export
from socfmu.fmu_src.files import archive
from socfmu.fmu_src.ports import variables
from support.tools import tool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="makes faulty binaries with GCC")

XML, SO, DLL, SOURCE = (
    "modelDescription.xml",
    "binaries/linux64/probe.so",
    "binaries/win64/probe.dll",
    "sources/probe.c",
)
PLAIN = """
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

class Plain(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.u = self.y = self.unregistered = 0.0
        self.register_variable(Real("u", causality=Fmi2Causality.input))
        self.register_variable(Real("y", causality=Fmi2Causality.output))

    def do_step(self, time, step):
        self.y = self.unregistered = self.unregistered + self.u
        return True
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    with zipfile.ZipFile(export(Probe(), "probe", tmp_path_factory.mktemp("sound"), platform="all")) as bundle:
        return {name: bundle.read(name) for name in bundle.namelist()}


def packed(folder, files, changes=None):
    path = folder / "changed.fmu"
    path.write_bytes(archive({name: data for name, data in (files | (changes or {})).items() if data is not None}))
    return path


def rules(report, *severities):
    return {finding.rule for finding in report.findings if finding.severity in (severities or ("fails", "warning"))}


@pytest.fixture(scope="module")
def with_habits(files, tmp_path_factory):
    folder, habits = tmp_path_factory.mktemp("habits"), Path(__file__).with_name("habits.c").read_text()
    renamed = re.findall(r"#undef fmi2(\w+)", habits)
    names = "".join(f"#undef fmi2{name}\n#define fmi2{name} sound_{name}\n" for name in renamed)
    references = "".join(f"#define VR_{x.name} {x.reference}\n" for x in variables(Probe()) if x.name.isidentifier())
    head = f'#include <unistd.h>\n#include "fmi2Functions.h"\n{names}{references}'
    (folder / "habits.c").write_text(head + files[SOURCE].decode() + habits)
    run(tool("gcc"), "-w", "-shared", "-fPIC", "-I", fmi_headers(), "habits.c", "-o", "habits.so", "-lm", cwd=folder)
    path = packed(folder, files, {SO: (folder / "habits.so").read_bytes()})
    return path, Path(fmpy.extract(path, folder / "unpacked"))


def test_our_fmu_passes_every_trial_in_every_host(files, tmp_path):
    report = check_fmu(packed(tmp_path, files))
    assert (report.passed, rules(report), report.tried, report.untried) == (True, set(), tuple(TRIALS), "")


@pytest.mark.parametrize("family", families(), ids=lambda family: family.name)
def test_a_controller_of_each_family_passes(family, tmp_path):
    report = check_fmu(socfmu.build(next(iter(family.controllers)), grid_control=True, out=tmp_path))
    assert (rules(report), report.tried) == ({"platforms"}, tuple(TRIALS))


def test_our_python_fmu_lacks_only_python_and_sources(tmp_path):
    report = check_fmu(export(Probe(), "probe_python", tmp_path, backend="python", platform="all"))
    assert (rules(report), report.tried) == ({"no-sources", "needs-tool"}, tuple(TRIALS))


def test_a_plain_pythonfmu_fmu_is_flagged(tmp_path, capsys):
    (tmp_path / "plain.py").write_text(PLAIN)
    build = [sys.executable, "-m", "pythonfmu", "build", "-f", "plain.py", "--handle-state"]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)
    report = check_fmu(tmp_path / "Plain.fmu")
    assert rules(report, "fails") == {"no-model-exchange", "libpython", "no-sources"}
    assert rules(report) >= {"invalid", "dependencies", "module-name", "libraries", "fast-restart", "guid"}
    assert [report.verdict(host) for host in ("simulink", "openmodelica", "fmpy")] == ["fails", "fails", "warning"]
    with pytest.raises(SystemExit, match="1"):
        main(["check", str(tmp_path / "Plain.fmu"), "--host", "OpenModelica"])
    printed = " ".join(capsys.readouterr().out.split())
    assert "OpenModelica fails 1, 2" in printed and "importFMU refuses. Mend: Export" in printed
    assert "Simulink" not in printed


@pytest.mark.parametrize(
    ("habit", "failing", "words"),
    [
        ("none", [], ""),
        ("ends in good order", [], ""),
        ("keeps to the modes", [], ""),
        ("wants two passes", [], ""),
        ("has single precision", [], ""),
        ("chats with no category", [], ""),
        ("has other defaults", ["defaults"], "gain"),
        ("wants exact steps", ["simulink"], "fmi2DoStep returns fmi2Error"),
        ("starts with NaN", ["simulink"], "seen: the first output is not finite"),
        ("saves only in part", ["fast-restart"], "count differs after the state is set back"),
        ("resets only in part", ["reset"], "count differs after fmi2Reset"),
        ("has globals", ["fast-restart", "reset", "two-instances"], "from a run alone"),
        ("warns", ["omsimulator"], "fmi2DoStep returns fmi2Warning"),
        ("has no category", ["omsimulator"], "null category"),
        ("feeds through", ["omsimulator"], "seen follows an input at once"),
        ("discards long steps", ["long-step"], "fmi2Discard"),
        ("counts trial steps", ["openmodelica"], "count differs once the solver has probed"),
        ("names a past event", ["openmodelica"], "sampling stops"),
        ("needs two passes", ["one-pass"], "count differs from a run with every pass"),
        ("refuses late parameters", ["late-parameters"], "fmi2SetReal returns fmi2Error"),
        ("ignores late parameters", ["late-parameters"], "set in time"),
        ("takes any GUID", ["guid"], "starts all the same"),
        ("takes any reference", ["unknown-reference"], "as if the variable existed"),
        ("takes any state", ["short-state"], "as whole"),
        ("logs text as format", ["logging"], "as the format"),
        ("keeps the callbacks", ["kept-callbacks"], "callback struct"),
    ],
)
def test_each_habit_is_caught_by_its_own_trial_alone(with_habits, monkeypatch, habit, failing, words):
    monkeypatch.setenv("HABIT", habit)
    subject = Subject(with_habits[1])
    outcomes = {name: outcome for name in TRIALS if (outcome := outcome_of(name, subject))}
    assert list(outcomes) == failing and words in "".join(outcomes.values())


@pytest.mark.parametrize(
    ("habit", "rule", "words", "all_tried"),
    [
        ("crashes", "plain-run", "crashes or ends its host (exit code -11)", False),
        ("exits", "plain-run", "crashes or ends its host (exit code 0)", False),
        ("refuses", "plain-run", 'fmi2DoStep returns fmi2Error and says "No licence"', False),
        ("trusts its callbacks", "null-callbacks", "crashes", True),
        ("has other defaults", "defaults", "another value", True),
        ("prints", "prints", "step", True),
    ],
)
def test_the_child_process_takes_the_blow(with_habits, monkeypatch, habit, rule, words, all_tried):
    monkeypatch.setenv("HABIT", habit)
    report = check_fmu(with_habits[0])
    (finding,) = (each for each in report.findings if each.rule not in ("default-step", "glibc"))
    assert finding.rule == rule and words in finding.problem
    assert (report.tried == tuple(TRIALS), report.untried == "") == (all_tried, all_tried)


def test_an_fmu_that_hangs_is_stopped(with_habits, monkeypatch):
    monkeypatch.setenv("HABIT", "hangs")
    # However slow the machine, some limit lets the child start.
    report = next(each for each in (check_fmu(with_habits[0], timeout=2 * 3**k) for k in range(4)) if each.tried)
    assert not report.passed and "had not answered" in report.findings[0].problem and "time limit" in report.untried


@pytest.mark.parametrize(
    ("old", "new", "rule", "host"),
    [
        ('name="gain"', 'name="time"', "modelica-names", "openmodelica"),
        ('name="gain"', 'name="v_1_"', "modelica-names", "openmodelica"),
        ('<Integer start="0" />', '<Boolean start="false" />', "types", "openmodelica"),
        (r"(?s)<ModelExchange.*</ModelExchange>", "", "no-model-exchange", "openmodelica"),
        (r"(?s)<CoSimulation.*</CoSimulation>", "", "no-co-simulation", "real-time"),
        (' dependencies=""', "", "dependencies", "omsimulator"),
        ('"structured"', '"flat"', "vectors", "simulink"),
        (r'"v\[1\]"', '"v[0]"', "vectors", "simulink"),
        ('name="u"', 'name="v_ref"', "merged-ports", "simulink"),
        ('name="u"', 'name="bus.u"', "buses", "simulink"),
        (' canSerializeFMUstate="true"', "", "no-state", "simulink"),
        ("<CoSimulation", '<CoSimulation canBeInstantiatedOnlyOncePerProcess="true"', "only-once", "plecs"),
        (' unit="V"', "", "units", "plecs"),
        ('<Unit name="V"', '<Unit name="volt"', "refused", "fmpy"),
        (r"(?s)<InitialUnknowns>.*</InitialUnknowns>", "", "invalid", "simulink"),
    ],
)
def test_rules_of_the_model_description(files, tmp_path, old, new, rule, host):
    report = check_fmu(packed(tmp_path, files, {XML: re.sub(old, new, files[XML].decode()).encode(), SO: None}))
    assert rule in [finding.rule for finding in report.of(host)]
    assert (report.tried, report.untried) == ((), "It was read but not run, since it has no binary for this machine.")


def test_what_the_standard_allows_fails_in_no_host(files, tmp_path):
    """As in the Reference FMUs: a variable for time, a Boolean, and a prefix that is set in fmi2Functions.c."""
    time = '<ScalarVariable name="time" valueReference="999" causality="independent"><Real /></ScalarVariable>'
    text = files[XML].decode().replace("</ModelVariables>", f"{time}</ModelVariables>")
    text = text.replace('<Integer start="0" />', '<Boolean start="false" />', 1)
    sources = {SOURCE: b'#include "fmi2Functions.c"', "sources/fmi2Functions.c": files[SOURCE]}
    report = check_fmu(packed(tmp_path, files, {XML: text.encode(), SO: None, **sources}))
    assert (report.passed, rules(report)) == (True, {"independent-time", "types"})


@pytest.mark.parametrize(
    ("change", "rule", "severity"),
    [
        (lambda files: {DLL: None}, "platforms", "warning"),
        (lambda files: {name: None for name in files if "binaries" in name}, "platforms", "fails"),
        (lambda files: {DLL: files[SO]}, "binary", "fails"),
        (lambda files: {DLL: files[DLL][:200]}, "binary", "fails"),
        (lambda files: {DLL: files[DLL].replace(b"PE\0\0\x64\x86", b"PE\0\0\x4c\x01")}, "processor", "fails"),
        (lambda files: {DLL: files[DLL].replace(b"fmi2Reset\0", b"fmi2Rest\0\0")}, "exports", "fails"),
        (lambda files: {DLL: files[DLL].replace(b"api-ms-win-crt-h", b"libgcc_s_seh-1-h")}, "libraries", "warning"),
        (lambda files: {SOURCE: None}, "lost-sources", "fails"),
        (lambda files: {SOURCE: files[SOURCE].replace(b"FMI2_FUNCTION_PREFIX", b"NAME")}, "prefix", "warning"),
        (lambda files: {"sources/fmi2Functions.h": b""}, "headers", "warning"),
        (lambda files: {"resources/table.csv": b""}, "resources", "warning"),
        (lambda files: {"documentation\\more.html": b""}, "backslashes", "fails"),
    ],
)
def test_rules_of_binaries_and_sources(files, tmp_path, change, rule, severity):
    report = check_fmu(packed(tmp_path, files, {SO: None, **change(files)}))
    assert rules(report) == rules(report, severity) == {rule}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({XML: b'<fmiModelDescription fmiVersion="1.0"/>'}, "is an FMI 1.0 FMU.*Export it as FMI 2.0"),
        ({XML: b'<fmiModelDescription fmiVersion="3.0"/>'}, "is an FMI 3.0 FMU.*Export it as FMI 2.0"),
        ({XML: b"<other/>"}, "states no FMI version"),
        ({XML: b"<fmiModelDescription"}, "damaged modelDescription.xml"),
        ({XML: b'<fmiModelDescription fmiVersion="2.0"/>'}, "Export it again"),
        ({XML: None, f"folder/{XML}": b""}, "Zip the folder's contents"),
        ({"../escaped": b""}, "'../escaped', which leads outside"),
        ({"resources/..\\..\\escaped": b""}, "leads outside"),
        ({"/escaped": b""}, "leads outside"),
        ({"C:/escaped": b""}, "leads outside"),
        ({XML: b'<x fmiVersion="2.0"><CoSimulation modelIdentifier="../../escaped"/></x>'}, "leads outside"),
    ],
)
def test_what_is_no_fmi_2_fmu_gets_a_clear_error(files, tmp_path, changes, words):
    with pytest.raises(socfmu.SocfmuError, match=words):
        check_fmu(packed(tmp_path, files, changes))


def test_a_link_that_leads_outside_is_refused(files, tmp_path):
    link = zipfile.ZipInfo("resources/link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with zipfile.ZipFile(packed(tmp_path, files), "a") as bundle:
        bundle.writestr(link, "../../elsewhere")
    with pytest.raises(socfmu.SocfmuError, match="leads outside"):
        check_fmu(tmp_path / "changed.fmu")


def test_bad_files_and_options_end_the_command_with_one_line(files, tmp_path, capsys):
    path = packed(tmp_path, files)
    whole = path.read_bytes()
    (tmp_path / "cut.fmu").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "flipped.fmu").write_bytes(whole[:500] + bytes(50) + whole[550:])
    for arguments, words in [
        ([tmp_path / "cut.fmu"], "is damaged"),
        ([tmp_path / "flipped.fmu"], "is damaged"),
        ([tmp_path / "none.fmu"], "There is no file"),
        ([tmp_path], "is a folder"),
        ([path, "--host", "simulnk"], "Did you mean 'simulink'"),
        ([path, "--timeout", "nan"], "timeout = nan is out of range"),
    ]:
        with pytest.raises(SystemExit, match="1"):
            main(["check", *map(str, arguments)])
        (line,) = capsys.readouterr().err.splitlines()
        assert words in line


@settings(max_examples=30)
@given(data=st.data())
def test_a_damaged_description_gives_findings_or_a_clear_error(files, tmp_path_factory, data):
    text = files[XML].decode()
    found = data.draw(st.sampled_from(list(re.finditer(r' (\w+)=".*?"|<\w+ [^>]*/>', text))))
    new = data.draw(
        st.sampled_from(["", *(f' {found[1]}="{value}"' for value in ("", "x", "-1", "1e999") if found[1])])
    )
    changed = {XML: (text[: found.start()] + new + text[found.end() :]).encode(), SOURCE: files[SOURCE]}
    try:
        report = check_fmu(packed(tmp_path_factory.mktemp("damaged"), changed))
    except socfmu.SocfmuError as error:
        assert "Export it" in str(error)
    else:
        assert all(report.verdict(host) == "fails" for host in DESKTOP), "it has no binary"


@given(st.lists(st.sampled_from(["..", ".", "", "a", "..a", "C:"]), min_size=1, max_size=5), st.sampled_from("/\\"))
def test_a_path_that_is_let_through_stays_inside_on_windows_and_posix(parts, separator):

    name = separator.join(parts)
    if not leads_outside(name):
        assert posixpath.normpath(posixpath.join("/top/fmu", name)).startswith("/top/fmu")
        assert ntpath.normpath(ntpath.join("D:\\top\\fmu", name)).startswith("D:\\top\\fmu")


@pytest.mark.skipif(not os.environ.get("SOUND_FMUS"), reason="SOUND_FMUS names no folder, such as the Reference FMUs'")
def test_fmus_that_are_known_to_be_sound_fail_in_no_host():
    reports = [check_fmu(path) for path in Path(os.environ["SOUND_FMUS"]).glob("*.fmu")]
    assert reports and [(each.path.name, each.untried) for each in reports if each.untried or not each.passed] == []
