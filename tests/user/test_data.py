"""CSV files as cyclers, spreadsheets and people write them."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import socfmu
from socfmu import SocfmuError
from socfmu.studies.prepared import Setup
from support.data_files import modules, ocv, power, saved


@pytest.mark.parametrize(
    "content",
    [
        "soc,ocv\n0,3\n0.5,3.65\n1,4.2",
        "OCV [mV];SOC [%]\r\n4200;100\r\n3650;50\r\n3000;0\r\n",
        "sep=;\nZelle Nr. 7, 25 °C;\n;\nLadezustand in %;Spannung/V\n0;3,000\n50;3,650\n100;4,200\n;\n".encode(
            "cp1252"
        ),
        "Cell test\n\nState of Charge\tOpen-Circuit Voltage\n%\tV\n0\t3,0\n50\t3,65\n100\t4,2\n".encode("utf-16"),
        "\ufeff# measured at C/20\n# soc_pct, ocv_mV, temp_C\n0, 3000, 25\n# resting\n50, 3650, 25\n100, 4200, 25",
        '"SoC","Voltage (V)","Note"\n"0%","3,0","empty, rested"\n"50%","3,65",""\n"100%","4,2","two\nlines"',
        "DoD (%),U_ocv\n0,4.2 V\n50,3650 mV\n100,3 V\nEnd of export",
        "SoC (-)   OCV (V)\n0.0   3.0E+00\n0.5   3.65\n1.0   4.2",
        "So C (%),OCV (V),Voltage (V)\n0,3,2.9\n50,3.65,3.6\n50,3.65,3.6\n100,4.2,4.1",
        "| SoC | OCV |\n|---|---|\n| 0 | 3 |\n| 50 | 3.65 |\n| 100 | 4.2 |",
    ],
)
def test_each_way_to_write_a_curve_gives_the_same(content):
    curve = ocv(content)
    assert (curve.soc, curve.voltage) == (pytest.approx([0.0, 0.5, 1.0]), pytest.approx([3.0, 3.65, 4.2]))


@pytest.mark.parametrize(
    "content",
    [
        "capacity,soc,resistance\n2.5,0.4,0.05\n2.4,0.6,0.0625",
        "Rated capacity;2,6\n\nNo.;CAPACITY (MAH);Initial SoC;DCIR (mΩ)\n"
        "2;2.400,0;60;62,5\n1;2.500,0;40;50\nMean;2.450;50;56",
        "Module,Serial,capacity_Ah,SoH (%),soc_start,R_mohm\n#1,A-7,2.5,96,40 %,50\n#2,A-3,2.4,92,60 %,62.5\n,,,,,",
        "Cell\tQ / A·h\tStateOfCharge\tInternal resistance (Ohm)\nB\t2.5\t.4\t5e-2\nA\t2.4\t.6\t.0625",
    ],
)
def test_each_way_to_write_a_module_list_gives_the_same(content):
    expected = {"capacity": [2.5, 2.4], "soc_start": [0.4, 0.6], "r_battery": [0.05, 0.0625]}
    assert modules(content).parameters == {key: pytest.approx(values) for key, values in expected.items()}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time_h,power_kW\n0,1.5\n0.25,-2\n0.5,0", {}),
        ("t/min;P/MW\n0;-0,0015\n15;0,002\n30;0", {"positive": "discharging"}),
        ('Time (s),Power (W)\n100,"1,500.0"\n"1,000.0","(2,000)"\n"1,900.0",0', {}),
        ("Timestamp,p_ref\n2024-03-31T01:45:00+01:00,1500\n2024-03-31T03:00:00+02:00,-2e3\n2024-03-31T01:15Z,0", {}),
        ("Datum;Uhrzeit;Leistung [kW]\n01.02.2024;23:45;1,5\n02.02.2024;00:00;\u22122\n02.02.2024;00:15;0", {}),
        ("Date/Time,kW\n1/12/2024 11:45 PM,1.5\n1/13/2024 12:00 AM,-2\n1/13/2024 12:15 AM,0", {}),
        ("Time,kW\n01/02/2024 23:45,1.5\n02/02/2024 00:00,-2\n02/02/2024 00:15,0", {"dates": "day-first"}),
        ("Time,Power (kW)\n23:45,1.5\n00:00,-2\n00:15,0", {}),
        ("Time,Power (kW)\n5 Mar 2024 10:30,0\n5 Mar 2024 10:15,-2\n5 Mar 2024 10:00,1.5", {}),
        ("Time,Power (kW)\n45365.5,1.5\n45365.51041666667,-2\n45365.52083333333,0", {"units": {"time": "d"}}),
        ("Time (s),Power (kW; + = discharge)\n0,-1.5\n900,2\n1800,0", {"positive": None}),
        ("Time (s),Charge power (W),Discharge power (W)\n0,1500,\n900,,2000\n1800,0,0", {"positive": None}),
        ("Step_Time(s),Test_Time(s),Current(A),Voltage(V)\n0,0,3,500\n0,900,-4,500\n0,1800,0,500", {}),
        ("Total Time,Step Type,Power(mW)\n0:00:00,CC_Chg,1.5e6\n0:15:00,CC_DChg,2e6\n0:30:00,Rest,0", {}),
        ("Time (s),Mode,Power (W)\n0,C,-1500\n900,D,2000\n1800,R,0", {"positive": None}),
        ("Time (s),PV (kW),BESS (kW)\n0,9,1.5\n900,9,-2\n1800,9,0", {"columns": {"power": "bess"}}),
    ],
)
def test_each_way_to_write_a_profile_gives_the_same(content, options):
    profile = power(content, **options)
    assert profile.time == pytest.approx([0.0, 900.0, 1800.0], abs=1e-4)
    assert profile.power == pytest.approx([1500.0, -2000.0, 0.0])


def test_steps_may_be_given_by_their_durations():
    profile = power("Duration (min),Power (W)\n1,5\n2,-5")
    assert (profile.time.tolist(), profile.power.tolist()) == ([0, 60, 180], [5, -5, -5])


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (ocv, "SoC,OCV\n0,3\n50,#N/A\n100,4", "line 3: '#N/A' under 'OCV' is not a number"),
        (ocv, "SoC,OCV\n0,3\n50,3,6\n100,4", "line 3: This row has 3 cells"),
        (ocv, "SoC;OCV\n0;3,1\n50;3.6\n100;4", "line 3: '3.6' is no number with ','"),
        (ocv, "SoC,OCV\n0,3\n100,4\n0,2.9", "line 4: Line 2 gives another voltage"),
        (ocv, "SoC,OCV\n0,4\n100,3", "line 3: The voltage is lower at the highest SoC"),
        (ocv, "SoC (%),OCV\n0,3\n1,4", "line 3: 'SoC (%)' says percent"),
        (ocv, "SoC,OCV\n0,3\n120,4", "line 3: 120 under 'SoC' is outside"),
        (ocv, "SoC,OCV\n0,3000\n1,4200", "line 2: 'OCV' has no unit, and 3000 may be in V or mV"),
        (ocv, "SoC,OCV charge,OCV discharge\n0,3,3\n1,4,4", "line 1: Both 'OCV charge' and 'OCV discharge'"),
        (ocv, "Title\nx,y\n0,3\n1,4", "line 2: The headings are 'x', 'y'"),
        (ocv, "0,3,3\n1,4,4", "line 1: There is no header"),
        (ocv, b"PK\x03\x04", "is a workbook"),
        (ocv, 'SoC,OCV,Note\n0,3,"a\n50,3.5,b\n100,4,c', "line 2: A quoted cell"),
        (ocv, "SoC,OCV\n" + "0,3\n" * 10_001, "limit of 10,000 points"),
        (modules, "Capacity (kWh)\n5", "line 1: 'Capacity (kWh)' is in 'kWh'"),
        (modules, "capacity_wh\n5", "is in 'wh'"),
        (modules, "Capacity,R\n2,45", "line 2: 'R' has no unit, and 45 may be in Ohm or mOhm"),
        (modules, "Module,SoC\n1,50\n2,0.6", "line 3: 0.6 looks like a fraction"),
        (modules, "Module,Capacity\n1,2\n2,-2", "line 3: -2 under 'Capacity' must be above 0"),
        (power, "Time;Power (W)\n0;750\n1;1.500", "line 3: '1.500' may mean 1.500 or 1500"),
        (power, "Time,power_mw\n0,1", "megawatts or milliwatts"),
        (power, "Time,Power\n0,1\n5,1\n2,1", "line 4: The time goes back by 3 s"),
        (power, "Time,Power\n01/02/2024 23:45,1\n02/02/2024 00:00,2", "line 3: In 02/02/2024 the day or the month"),
        (power, "Time,Power\n2024-02-28 10:00,1\n2024-02-30 10:00,2", "line 3: '2024-02-30' is not a date"),
        (power, "Time,Power\n45365.5,1\n45365.6,2", "a date that Excel counts in days"),
        (lambda text: power(text, positive=None), "Day 1\nTime,Power\n0,1", "line 2: A positive 'Power' may charge"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else None,
)
def test_a_doubtful_file_is_refused_with_its_line(reader, content, message):
    with pytest.raises(SocfmuError, match=re.escape(message)):
        reader(content)


@given(
    watts=st.lists(st.integers(-(10**7), 10**7), min_size=2, max_size=6),
    style=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    heading=st.sampled_from(["{} ({})", "{} [{}]", "{}/{}", "{}_{}"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from(["", "Prüfstand 3, Tag 1\n\n", "# export\n# "]),
    order=st.permutations(range(3)),
)
def test_any_mix_of_habits_gives_the_clean_result(watts, style, encoding, heading, case, title, order):
    delimiter, mark = style
    rows = [[case(heading.format("Time", "h")), case(heading.format("Power", "kW")), "Remark"]]
    rows += [
        [f"{k / 4:.2f}".replace(".", mark), f"{w / 1e3:.4f}".replace(".", mark), "ok"] for k, w in enumerate(watts)
    ]
    text = title + "\r\n\r\n".join(delimiter.join(row[k] for k in order) for row in rows)
    profile = power(text.encode(encoding))
    assert (profile.time, profile.power) == (pytest.approx(900.0 * np.arange(len(watts))), pytest.approx(watts))


@given(st.lists(st.sampled_from([*'0159.,;:-/e%"# \n\n', "\n1,", "V", "nan", "2024-01-01", "1e999"]), max_size=25))
def test_no_text_gives_a_traceback_or_a_number_that_is_not_finite(pieces):
    for reader, header in ((ocv, "SoC,OCV"), (modules, "Module;Capacity;SoC"), (power, "Time,Power")):
        try:
            result = reader(f"{header}\n{''.join(pieces)}")
        except SocfmuError as error:
            assert "x.csv" in str(error)
        else:
            arrays = result.parameters.values() if reader is modules else list(vars(result).values())[:2]
            assert all(np.isfinite(values).all() for values in arrays)


def test_a_run_follows_the_files_and_says_what_it_assumed(write, socfmu_command, caplog):
    write("ocv.csv", "SoC,Voltage\n0,3.0\n100,4.0")
    write("m.csv", "Capacity,SoC\n1,0.2\n1,0.3\n1,0.4\n1,0.5")
    write("p.csv", "Time (ms),Power (kW)\n0,-50\n200,30")
    files = 'ocv = "ocv.csv"\nmodules = "m.csv"\npower = {file = "p.csv", positive = "discharging"}'
    write("s.toml", f'base = "chb-table1"\nduration = 0.4\n[data]\n{files}')
    assert socfmu_command("run", "s.toml", "--out", "out")[0] == 0
    result = socfmu.load_result("out")
    assert result.trace["p_grid"][[10, 20], 0] == pytest.approx([50e3, -30e3], rel=0.01)
    assert result.trace["v_bat"][0] == pytest.approx(143 * np.array([3.2, 3.3, 3.4, 3.5]))
    assumptions = " ".join(result.summary["assumptions"])
    for statement in ("taken in percent", "taken in Ah", "as a fraction", "143 of these", "each value holds"):
        assert all(statement in text for text in (assumptions, caplog.text, result.report.read_text("utf-8")))


def test_a_profile_may_be_ramped_scaled_and_ended_by_an_event():
    options = {"file": saved("Time,p_ref\n0,0\n10,100"), "between": "linear", "scale": 2.0, "time_scale": 0.5}
    changes = {"data.power": options, "event": [{"time": 4.0, "p_ref": -1.0}]}
    schedule = Setup(socfmu.load_scenario("chb-table1", changes)).schedules["p_ref"]
    assert schedule.at(np.array([1.0, 3.0, 4.0, 9.0]))[:, 0] == pytest.approx([40.0, 120.0, -1.0, -1.0])


def test_a_list_of_the_wrong_length_is_refused():
    with pytest.raises(SocfmuError, match="lists 2 modules, but with cells = 4 the converter has 4"):
        socfmu.run("chb-table1", changes={"data.modules": saved("Capacity\n1\n2")})
