"""Workbooks and MATLAB files, written by libraries that share nothing with our readers; and `socfmu data`."""

import datetime
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import xlwt
from odf import opendocument, table, text

import socfmu
from socfmu import SocfmuError
from socfmu.data.preview import preview_data
from socfmu.studies.prepared import Setup
from support.data_files import advice, modules, ocv, power

CURVE = [["Cell 7"], [], ["SoC (%)", "OCV (V)"], [0, 3.001], [50, 3.7], [100, 4.2]]
START = datetime.datetime(2024, 3, 1, 23, 45)
PROFILE = [["Time", "Power (kW)"], *([START + k * datetime.timedelta(minutes=15), 1.125 * k] for k in range(3))]


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("x.xlsx")
    return Path("x.xlsx")


def xls(sheets):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="D.M.YY h:mm")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for place, value in enumerate(row):
                sheet.write(number, place, value, *[dated] * isinstance(value, datetime.datetime))
    book.save("x.xls")
    return Path("x.xls")


def ods(sheets):
    def cell(value):
        if isinstance(value, datetime.datetime):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if not isinstance(value, str):
            return table.TableCell(valuetype="float", value=value)
        words = table.TableCell(valuetype="string")
        words.addElement(text.P(text=value))
        return words

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(cells := table.TableRow())
            for value in row or [""]:
                cells.addElement(cell(value))
    book.save("x.ods")
    return Path("x.ods")


def mat(variables, **options):
    scipy.io.savemat("x.mat", variables, **options)
    return Path("x.mat")


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_each_reader_finds_its_sheet(save):
    file = save({"Notes": [["Made up"]], "Curve": CURVE, "Duty": PROFILE, "Empty": []})
    profile, curve = power(file), ocv(file)
    assert (profile.time, profile.power.tolist()) == (pytest.approx([0, 900, 1800], abs=1e-3), [0, 1125, 2250])
    assert (curve.soc.tolist(), curve.voltage.tolist()) == ([0, 0.5, 1], [3.001, 3.7, 4.2])
    assert "the sheet is 'Curve'" in curve.statement


def test_of_two_sheets_that_fit_the_key_chooses():
    file = xlsx({"Cold": CURVE, "Warm": [*CURVE[:-1], [100, 4.1]], "Faulty": [*CURVE, [60, "n/a"]]})
    with pytest.raises(SocfmuError, match="'Cold', 'Warm', 'Faulty' could each be meant") as refusal:
        ocv(file)
    assert [ocv(file, **way).voltage[-1] for way in (*advice(refusal.value), {"sheet": 2})] == [4.2, 4.1]
    with pytest.raises(SocfmuError, match="sheet 'Faulty', row 7: 'n/a'"):
        ocv(file, sheet="faulty")
    with pytest.raises(SocfmuError, match="Warm"):
        ocv(file, sheet="Worm")


@pytest.mark.parametrize(
    "times",
    [
        [datetime.time(23, 45), datetime.time(0, 0), datetime.time(0, 15)],
        [datetime.timedelta(minutes=minutes) for minutes in (1425, 1440, 1455)],
    ],
)
def test_a_workbooks_clock_times(times):
    assert power(xlsx({"S": [["When", "kW"], *([time, 1] for time in times)]})).time.tolist() == [0, 900, 1800]


def test_a_workbooks_percent_and_numbers_stored_as_text():
    read = modules(xlsx({"S": [["SoC (%)", "Capacity (Ah)"], [0.485, "2,5"], [0.5, 1.234]]}))
    assert read.parameters == {"soc_start": pytest.approx([0.485, 0.5]), "capacity": [2.5, 1.234]}


SOC, OCV = np.array([0, 0.5, 1]), np.array([3, 3.7, 4.2])


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"soc": SOC, "ocv": OCV[:, None], "name": "cell", "t": np.arange(9)}, {}),
        ({"soc": SOC, "ocv": OCV}, {"format": "4"}),
        ({"cell": {"curve": {"SOC": 100 * SOC, "OCV_mV": 1e3 * OCV}, "mass": 0.05}}, {"do_compression": True}),
        ({"table": np.column_stack([SOC, OCV])}, {}),
        ({"points": np.array(list(zip(SOC, OCV, strict=True)), dtype=[("soc", "O"), ("ocv", "O")])}, {}),
    ],
)
def test_a_matlab_file(variables, options):
    curve = ocv(mat(variables, **options))
    assert (curve.soc, curve.voltage) == (pytest.approx(SOC), pytest.approx(OCV))


def test_files_that_cannot_be_read_say_what_they_are(write):
    with pytest.raises(SocfmuError, match="-v7"):
        ocv(write("x.mat", b"MATLAB 7.3 MAT-file" + bytes(200)))
    with pytest.raises(SocfmuError, match="writetable"):
        ocv(mat({"name": "cell"}))
    for file in (mat({"soc": SOC, "ocv": OCV}), xlsx({"S": CURVE}), xls({"S": CURVE}), ods({"S": CURVE})):
        with pytest.raises(SocfmuError, match=file.name):
            ocv(write(file, file.read_bytes()[:230]))


def test_a_cell_in_the_far_corner_does_not_end_the_process():
    book = openpyxl.load_workbook(file := xlsx({"S": CURVE}))
    book.active["XFD1048576"] = "x"
    book.save(file)
    with pytest.raises(SocfmuError, match="stray cell"):
        ocv(file)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("Time (s),Current (A),Voltage (V),Capacity (Ah),SoC\n0,1,3,0,0\n1,1,4,1,1", "power"),
        ("0,100\n1,-50\n2,70", "power"),
        ("SoC,Voltage\n0,3\n1,4", "ocv"),
        ("Capacity (Ah),Voltage (V)\n0,3\n1,4", "ocv"),
        ("0,3\n0.5,3.7\n1,4.2", "ocv"),
        ("Module,SoC,Voltage\n1,0.4,3.5\n2,0.6,3.7", "modules"),
        ("Capacity\n1\n2", "modules"),
    ],
)
def test_the_kind_of_a_file_is_told(write, content, kind):
    assert preview_data(write("x.csv", content)).kind == kind


def test_the_command_shows_a_file_and_its_lines_work_in_a_scenario(write, socfmu_command):
    write("my [site]/log.csv", "Time (min);BESS;Remark\n" + "".join(f"{k};{k},5;[b]\n" for k in range(20)))
    code, said = socfmu_command("data", "my [site]/log.csv")
    assert (code, 'columns.power = "BESS"' in said) == (1, True)
    code, said = socfmu_command("data", "my [site]/log.csv", "--set", "columns.power=BESS", "--set", "units.power=kW")
    assert code == 0
    assert ["20", "1140", "19500"] in [line.split() for line in said.splitlines()]
    assert "does not say whether a positive value charges" in said
    lines = said.partition("in this folder:")[2]
    assert tomllib.loads(lines)["data"]["power"]["units"] == {"power": "kW"}
    schedule = Setup(socfmu.load_scenario(write("s.toml", f'base = "chb-table1"\n{lines}'))).schedules["p_ref"]
    assert schedule.at(np.array([0.0, 61.0]))[:, 0].tolist() == [500, 1500]


@pytest.mark.parametrize(
    ("setting", "message"),
    [("sheets=2", "sheet"), ("decimal=x", "decimal = 'x' is wrong"), ("columns.power=9", "None is the 9")],
)
def test_a_wrong_setting_is_refused(write, socfmu_command, setting, message):
    code, said = socfmu_command("data", write("x.csv", "t,P\n0,1"), "--set", setting)
    assert (code, message in said) == (1, True)
