"""Each kind of file that could be misread: it gives its right values, or a refusal whose advice gives them."""

import re

import numpy as np
import pytest

import socfmu
from socfmu import SocfmuError
from socfmu.studies.prepared import Setup
from support.data_files import advice, log, modules, ocv, power, saved


def rows(text):
    return text.replace(" | ", "\n")


def short(value):
    return value[:48] if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("heading", "watts"),
    [
        *((text, 1e3) for text in ("ac_power_kw_204", "kW Power", "power_kw_avg", "PowerkW", "ACPowerKW", "powerkw")),
        *((text, 1e3) for text in ("Power (kWac)", "Power (avg kW)", "Power kW (net)", "kilowatt power", "kWPower")),
        *(
            (text, 1e3)
            for text in ("Power k W", "power_2_kW", "Battery (kW)", "P_kW_15min", "Мощность кВт", "功率(千瓦)")
        ),
        *((text, 1e6) for text in ("Power MW setpoint", "Power [MWe]", "MW", "Charge/Discharge Power (MW)")),
        *((text, 1.0) for text in ("Power phase A", "Power_W_avg", "Power (AC)", "PeakW power", "power_15_min")),
    ],
)
def test_a_unit_is_found_anywhere_in_a_heading(heading, watts):
    assert power(f"t,{heading}\n0,2\n1,-3").power.tolist() == [2 * watts, -3 * watts]


@pytest.mark.parametrize(
    "heading",
    [
        *(
            "power_kva_1",
            "Power kvar avg",
            "power_pu",
            "Power p.u.",
            "Power % of rating",
            "Power kW/m2",
            "Power (W/kg)",
        ),
        *("Power (10 kW)", "Power x1000", "Power 250kW inverter", "Power thousands", "Power kW x10", "power_mw_avg"),
        *("Power kW MW avg", "Power (furlongs)", "Power hp", "Power 0.1 kW"),
    ],
)
def test_a_unit_that_is_not_understood_is_refused(heading):
    with pytest.raises(SocfmuError, match="line 1"):
        power(f"t,{heading}\n0,2\n1,-3")


def test_units_inside_the_headings_of_a_module_list():
    read = modules("Module,Capacity mAh @25C,DCIR mOhm 10s,V_nom_mV\n1,680,0.52,3600\n2,700,0.48,3700").parameters
    assert read == {
        "capacity": pytest.approx([0.68, 0.7]),
        "r_battery": pytest.approx([0.00052, 0.00048]),
        "v_nominal": pytest.approx([3.6, 3.7]),
    }


@pytest.mark.parametrize(
    "text",
    [
        "Einheit:;kW | Zeit;Leistung | 00:00;1,5 | 00:15;-2 | 00:30;0",
        "All values in kW | Time,Power | 0,1.5 | 900,-2 | 1800,0",
        "# Unit: MW | Time,Power | 0,0.0015 | 900,-0.002 | 1800,0",
        "min,kW | Time,Power | 0,1.5 | 15,-2 | 30,0",
        "Time,PV,Battery | min,kW,kW | 0,9,1.5 | 15,9,-2 | 30,9,0",
        "Inverter of 250 kW | Time,Power | 0,1500 | 900,-2000 | 1800,0",
        "Time,Power,Quality,Unit | 0,1.5,ok,kW | 900,-2,ok,kW | 1800,0,ok,kW",
        "Time,Power,Unit | 0,1.5,kW | 900,-2000,W | 1800,0,MW",
        "Time,Value,Unit | 0,1.5,kW | 900,-2,kW | 1800,0,kW",
        "Time,Power, | 0,1.5,kW | 900,-2,kW | 1800,0,kW",
        "t,Battery Charge Power (kW),Battery Discharge Power (kW),PV Power (kW) | 0,1.5,0,9 | 900,0,2,0 | 1800,0,0,0",
        "Time (s),Charge (kW),Discharge (kW) | 0,1.5,0 | 900,0,2 | 1800,0,0",
        "Time (s),PV Power (kW),BESS (kW),Load (kW) | 0,9,1.5,4 | 900,9,-2,4 | 1800,9,0,4",
        "Time (s),Power (kW),Battery Power (kW) | 0,9,1.5 | 900,9,-2 | 1800,9,0",
        "Time (s),Available Power (kW),Voltage (V),Current (A) | 0,9,500,3 | 900,9,500,-4 | 1800,9,500,0",
        "Time (s),Pack Voltage (V),Pack Current (A),Max cell voltage (V) | 0,500,3,4 | 900,500,-4,4 | 1800,500,0,4",
        "t,Voltage,Charge current,Discharge current | 0,500,3,0 | 900,500,0,4 | 1800,500,0,0",
        "Time,Energy (kWh) | 00:00,0.375 | 00:15,-0.5 | 00:30,0",
        "Time,Charged (Wh),Discharged (Wh) | 00:30,0,0 | 00:15,0,500 | 00:00,375,0",
        "Time (s),Energy (kWh),Power (kW) | 0,7,1.5 | 900,8,-2 | 1800,9,0",
        "t,Power,Mode,State | 0,1500,CC,C | 900,2000,CC,D | 1800,-1,CC,R",
        "t,Power,Command | 0,1500,Charge | 900,2000,Discharge | 1800,0,Pause",
        "t,Power,Mode | 0,1500,CHRG | 900,2000,DCHG | 1800,0,REST",
        "t,Power | 0,1500 | t,Power | 900,-2000 | t,Power | 1800,0",
        "t,Battery charge power (kW),Net power (kW) | 0,1.5,1.5 | 900,0,-2 | 1800,0,0",
        "t,Setpoint (kW),Current,Voltage | 0,9,3,500 | 900,9,-4,500 | 1800,9,0,500",
        "# units: min, kW | Time,Power | 0,1.5 | 15,-2 | 30,0",
        '"t,Step,Power,Mode" | "0,1,1500,CC" | "900,2,-2000,CC" | "1800,3,0,CC"',
        "0,1500 | 900,-2000 | 1800,0",
        "Site 4 | 2023-05-14 10:00:00+00:00,1500 | 2023-05-14 10:15:00+00:00,-2000 | 2023-05-14 10:30:00+00:00,0",
        "14.05.2023;10:00;1500,0 | 14.05.2023;10:15;-2000,0 | 14.05.2023;10:30;0",
    ],
    ids=short,
)
def test_the_batterys_power_is_read(text):
    profile = power(rows(text))
    assert (profile.time.tolist(), profile.power) == ([0, 900, 1800], pytest.approx([1500.0, -2000.0, 0.0]))


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("Datum;von;bis | 14.05.2023;23:30;23:45 | 14.05.2023;23:45;00:00 | 15.05.2023;00:00;00:15", 900),
        ("Delivery day;Slot | 2023-05-14;23:30-23:45 | 2023-05-14;23:45-00:00 | 2023-05-15;00:00-00:15", 900),
        ("Date;Hour Ending | 2023-05-14;23 | 2023-05-14;24 | 2023-05-15;1", 3600),
        ("Date;HE | 05/14/2023;1 | 05/14/2023;2 | 05/14/2023;3", 3600),
        ("Date;Hour | 2023-05-14;22 | 2023-05-14;23 | 2023-05-15;0", 3600),
        ("Date;Hours | 2023-05-14;22 - 23 | 2023-05-14;23 - 00 | 2023-05-15;00 - 01", 3600),
        ("Settlement Date;Settlement Period | 2023-05-14;47 | 2023-05-14;48 | 2023-05-15;1", 1800),
        ("Date;Time (s) | 2023-05-14;86398 | 2023-05-14;86399 | 2023-05-15;0", 1),
        ("Date;Time (s) | 2023-05-14;0 | 2023-05-14;5 | 2023-05-15;10", 5),
        ("Date;Test time | 2023-05-14;23:00:00 | 2023-05-15;24:00:00 | 2023-05-15;25:00:00", 3600),
        ("Date;Time | 2023-05-14;0930 | 2023-05-14;0945 | 2023-05-14;1000", 900),
        ("Date;Time | 20230514;2330 | 20230514;2345 | 20230515;0", 900),
        ("Date;Time | 2023-05-14;095958 | 2023-05-14;095959 | 2023-05-14;100000", 1),
        ("Date;Time | 14.05.2023;09.10.00 | 14.05.2023;09.11.00 | 14.05.2023;09.12.00", 60),
        ("Date;Time | 2023-05-14 00:00:00;23:00 | 2023-05-15 00:00:00;00:00 | 2023-05-15 00:00:00;01:00", 3600),
        ("Date;Time | 45060;23:00 | 45061;00:00 | 45061;01:00", 3600),
        ("Day;Time | 1;12:00 | 2;12:00 | 3;12:00", 86400),
        ("Year;Month;Day;Hour;Minute | 2023;12;31;23;0 | 2023;12;31;23;30 | 2024;1;1;0;0", 1800),
        ("Month;Day;Hour | 2;28;23 | 2;28;24 | 3;1;1", 3600),
        ("Date | 20230130 | 20230131 | 20230201", 86400),
        ("Time | 2023013123 | 2023020100 | 2023020101", 3600),
        ("Time | 202301312345 | 202302010000 | 202302010015", 900),
        ("Time | 20230514:23 | 20230515:00 | 20230515:01", 3600),
        ("Time | 20230514:0010 | 20230514:0110 | 20230514:0210", 3600),
        ("Time | 20230514T095959Z | 20230514T100000Z | 20230514T100001Z", 1),
        ("Time | 2023-05-14 22 | 2023-05-14 23 | 2023-05-15 00", 3600),
        ("Time | 2023-05-14_09-59-00 | 2023-05-14_10-00-00 | 2023-05-14_10-01-00", 60),
        ("Time | 00:00-00:15 | 00:15-00:30 | 00:30-00:45", 900),
        ("Time | 23:00 - 00:00 | 00:00 - 01:00 | 01:00 - 02:00", 3600),
        ("Time | 2023-05-14 00:00-01:00 | 2023-05-14 01:00-02:00 | 2023-05-14 02:00-03:00", 3600),
        ("Time | 2023-11-05 00:00-04:00 | 2023-11-05 01:00-04:00 | 2023-11-05 01:00-05:00", 3600),
        ("MTU" + "".join(f" | 14.05.2023 0{h}:00 - 14.05.2023 0{h + 1}:00 (CEST)" for h in range(3)), 3600),
        ("Time | 23/03/14 23:00 | 23/03/15 00:00 | 23/03/15 01:00", 3600),
        ("Time | 14/03/23 23:00 | 15/03/23 00:00 | 15/03/23 01:00", 3600),
        ("Time | 23.03.31 23:00 | 23.04.01 00:00 | 23.04.01 01:00", 3600),
        ("Date/Time | 03/31  23:00:00 | 03/31  24:00:00 | 04/01  01:00:00", 3600),
        ("Date/Time | 12/31  23:00:00 | 01/01  00:00:00 | 01/01  01:00:00", 3600),
        ("Date/Time | 01/01  23:00:00 | 01/01  24:00:00 | 01/02  01:00:00", 3600),
        ("Time | Feb 28 12:00 | Feb 29 12:00 | Mar 1 12:00", 86400),
        ("Zeit | 31. Mai 2023 23:00 Uhr | 1. Juni 2023 00:00 Uhr | 1. Juni 2023 01:00 Uhr", 3600),
        ("Time | 2024-03-31 01:45 CET | 2024-03-31 03:00 CEST | 2024-03-31 03:15 CEST", 900),
        ("Time | 11/5/2023 12:00 AM PDT | 11/5/2023 1:00 AM PDT | 11/5/2023 1:00 AM PST", 3600),
        ("Time | 2024-03-31 00:30 GMT | 2024-03-31 02:00 BST | 2024-03-31 02:30 BST", 1800),
        ("Time | 2024-03-31 01:45 UTC+1 | 2024-03-31 03:00 UTC+2 | 2024-03-31 03:15 UTC+2", 900),
        ("Time | Sun Mar 31 01:45:00 CET 2024 | Sun Mar 31 03:00:00 CEST 2024 | Sun Mar 31 03:15:00 CEST 2024", 900),
        ("Time" + "".join(f" | 2024-03-31 {t} Europe/Berlin" for t in ("01:45", "03:00", "03:15")), 900),
        ("Time;Zone | 2024-03-31 01:45;CET | 2024-03-31 03:00;CEST | 2024-03-31 03:15;CEST", 900),
        ("Time (h:min) | 0:00 | 0:15 | 0:30", 900),
        ("Time (min:sec) | 0:00 | 0:15 | 0:30", 15),
        ("Date;Time | 2023-05-14;0 | 2023-05-14;900 | 2023-05-14;1800", 900),
        ("Datum;Zeit | 14.05.2023;09.30 | 14.05.2023;09.45 | 14.05.2023;10.00", 900),
        ("measured_on | 2023-05-14 10:00:00-06:00 | 2023-05-14 10:15:00-06:00 | 2023-05-14 10:30:00-06:00", 900),
        (" | 2023-05-14 10:00:00 | 2023-05-14 10:15:00 | 2023-05-14 10:30:00", 900),
        ("INTERVAL | 10:00 | 10:15 | 10:30", 900),
        ("ts | 1684058400 | 1684058460 | 1684058520", 60),
        ("Offset (min) | 0 | 15 | 30", 900),
        ("time_ms_utc | 0 | 250 | 500", 0.25),
        ("Time | 00:15 | 00:00 | 23:45", -900),
        (
            "Test (Sec);Step (Sec);DPt Time | 5;0;4/18/23 9:00:00 | 5.25;0;4/18/23 9:00:00 | 5.5;0;4/18/23 9:00:01",
            0.25,
        ),
        ("Time;Relative (ms) | 4/18/23 9:00:00;0 | 4/18/23 9:00:00;500 | 4/18/23 9:00:01;1000", 0.5),
        ("Time;DateTime | 0;2023-05-14 10:00 | 15;2023-05-14 10:15 | 30;2023-05-14 10:30", 900),
        ("Start time;End time | 10:00;10:15 | 10:15;10:30 | 10:30;11:00", 900),
    ],
    ids=short,
)
def test_the_time_is_read(text, step):
    header, *lines = text.split(" | ")
    profile = power("\n".join([f"{header};P (W)", *(f"{line};{k}" for k, line in enumerate(lines))]))
    assert profile.time == pytest.approx([0, abs(step), 2 * abs(step)])
    assert profile.power.tolist() == ([0, 1, 2] if step > 0 else [2, 1, 0])


@pytest.mark.parametrize(
    ("text", "options", "problem", "times", "watts"),
    [
        ("x,Power | 0,1 | 5,2", {}, "a power, but no time", [0, 5], [1, 2]),
        ("t,Current (A),BESS_AC | 0,9,1 | 5,9,2", {}, "no power or voltage", [0, 5], [1, 2]),
        ("0,1,7 | 5,2,7", {}, "no header", [0, 5], [1, 2]),
        ("t,Power,Power | 0,1,7 | 5,2,7", {}, "Both 'Power' and 'Power'", [0, 5], [1, 2]),
        ("t,Inverter (W),PV Power (W) | 0,1,7 | 5,2,7", {}, "Both", [0, 5], [1, 2]),
        ("t,AC Power,PV Power | 0,1,7 | 5,2,7", {}, "Both", [0, 5], [1, 2]),
        ("t,Grid power,Voltage,Current | 0,1,7,7 | 5,2,7,7", {}, "Both", [0, 5], [1, 2]),
        ("t,Cell voltage,Pack current | 0,1,1 | 5,1,2", {}, "may not belong together", [0, 5], [1, 2]),
        ("t,Power (10 W) | 0,1 | 5,2", {}, "in steps of 10 W", [0, 5], [10, 20]),
        ("t,power_mw | 0,1 | 5,2", {}, "megawatts or milliwatts", [0, 5], [1e6, 2e6]),
        ("Peak kW;250 | t;Power | 0;1 | 5;2", {}, "the title mentions kW", [0, 5], [1e3, 2e3]),
        ("t,Power (W),Unit | 0,1,kW | 5,2,kW", {}, "the row says kW", [0, 5], [1e3, 2e3]),
        ("t,I,V,State | 0,0,4,R | 1,2,3.9,D", {}, "By 'State', a positive 'I' is discharging", [0, 1], [0, -7.8]),
        ("t,Power,State | 0,-1,C | 1,2,D", {}, "By 'State'", [0, 1], [1, -2]),
        ("t,Discharge power | 0,1 | 1,2", {}, "By its heading", [0, 1], [-1, -2]),
        ("t,Power | 0,1 | 1,2", {"positive": None}, "may charge", [0, 1], [1, 2]),
        ("Date,Period,P | 2023-05-14,1,1 | 2023-05-14,2,2", {}, "length of a period", [0, 1800], [1, 2]),
        ("Date,Time,P | 2023-05-14,1015,1 | 2023-05-14,1030,2", {}, "clock time, or seconds", [0, 900], [1, 2]),
        ("Date,Time,P | 2023-05-14,23,1 | 2023-05-15,0,2", {}, "hours or seconds", [0, 3600], [1, 2]),
        ("Time,P | 45365.5,1 | 45365.75,2", {}, "Excel counts", [0, 21600], [1, 2]),
        ("Time,P | 1700000000000,1 | 1700000000500,2", {}, "s or ms", [0, 0.5], [1, 2]),
        ("Time,P | 1/2/2024 23:00,1 | 2/2/2024 0:00,2", {}, "day or the month", [0, 3600], [1, 2]),
        (
            "Time,P | 2023-01-01 0:00,1 | 2023-01-01 0:01,2 | 2024-01-01 0:00,3",
            {},
            "365 days",
            [0, 60, 31536e3],
            [1, 2, 3],
        ),
        ("Time,P | 10:00,1 | 10:00,8 | 10:01,2 | 10:01,3", {}, "2 of the 4 rows", [0, 0, 60, 60], [1, 8, 2, 3]),
        ("t (h),Energy (Wh) | 0,1 | 1,2 | 2,4", {}, "Energy is not power", [0, 3600, 7200], [1, 2, 4]),
        ("t (h),Energy | 0,1 | 1,2", {"columns": {"power": "Energy"}}, "not power", [0, 3600], [1e3, 2e3]),
        ("t,Battery in (W),Battery out (W) | 0,1,0 | 5,0,2", {}, "may be a pair", [0, 5], [1, -2]),
        ("t,PV power,Storage | 0,7,1 | 5,7,2", {}, "Both", [0, 5], [1, 2]),
        ("t;P | 0;1.500 | 1;2", {}, "may mean", [0, 1], [1.5, 2]),
    ],
    ids=short,
)
def test_a_refusals_advice_works(text, options, problem, times, watts):
    with pytest.raises(SocfmuError, match=re.escape(problem)) as refusal:
        power(rows(text), **options)
    profile, *_ = [power(rows(text), **options | way) for way in advice(refusal.value)]
    assert (profile.time, profile.power) == (pytest.approx(times), pytest.approx(watts))


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (
            power,
            "# A made-up cycle, | # time [s],current [A] | 0,0.5 | 1,1.5",
            "line 2: .* a current.* no power or voltage",
        ),
        (power, "Date,P | 2023-05-14,1 | 2023-05-14,2 | 2023-05-15,3", "line 3: .* no column gives the time of day"),
        (power, "Time,P | 2023-05-14 10:00 EST,1 | 2023-05-14 10:15 CET,2", "line 3: The time zone changes"),
        (power, "Time,P | 2023-05-14 10:00Z,1 | 2023-05-14 12:15,2", "line 3: The time zone changes"),
        (power, "t,P (kW) | 0,1 | 1,1 | t,P (W) | 2,1 | 3,1", "line 4: A second table"),
        (power, ",Power | 70,1 | 71,2", "no time"),
        (power, "Time,Power | Mon 23:00,1 | Tue 00:00,2", "'Mon' is not a date"),
        (power, "t,Power (kVA) | 0,1", "Convert the column"),
        (modules, "capacity_kwh_usable | 5", "divide it by the nominal voltage.$"),
        (modules, "Phase,Capacity | A,1 | B,1 | C,1 | C,1", "from 1 to 2 modules"),
        (modules, "Phase,Capacity | x,1 | y,1 | z,1", "order of the names under 'Phase'"),
        (ocv, "Capacity (Ah),Voltage | 0,3 | 1,4 | 0.5,3.4", "line 4: 'Capacity .Ah.' turns back"),
    ],
    ids=short,
)
def test_a_refusal_names_the_cause(reader, text, message):
    with pytest.raises(SocfmuError, match=message):
        reader(rows(text))


def test_the_note_names_columns_units_steps_and_range():
    note = power("Time (min),PV (kW),Battery (kW)\n0,9,1\n15,9,-2\n30,9,3\n45,9,3\n120,9,0").statement
    for fact in ("time from 'Time (min)' in min", "power from 'Battery (kW)' in kW", "steps of 900 to 4500 s"):
        assert fact in note
    assert "from -2000 W to 3000 W" in note
    assert "the gap of 4500 s before line 6 is 5 times the usual step" in note


def test_a_repeated_hour_is_noted_and_left_out_of_the_range():
    lines = [f"2023-10-29 0{hour}:00,{watts}" for hour, watts in ((1, 1), (2, 99), (2, 3), (3, 4))]
    note = power("\n".join(["Time,P", *lines])).statement
    assert "from 1 W to 4 W" in note
    assert "1 of the 4 rows share their time with a later row and never act, the first in line 3" in note


def test_rows_of_two_devices_are_noted():
    assert "take turns between the values of 'Rack'" in power(rows("t,Rack,P | 0,1,5 | 1,2,7 | 9,1,5")).statement


@pytest.mark.parametrize("between", ["hold", "linear"])
def test_a_step_may_be_written_as_two_rows_at_one_time(between):
    profile = power(rows("t,P | 0,1 | 5,1 | 5,2 | 9,2 | 9,3"), between=between)
    assert (profile.power.tolist(), "never act" in profile.statement) == ([1, 1, 2, 2, 3], False)


def test_a_meters_readings_give_the_power_between_them():
    profile = power(rows("t (h),Energy (kWh) | 0,100 | 0.5,101 | 1.5,104"), energy="cumulative")
    assert profile.power == pytest.approx([2000, 3000, 3000])


def test_a_log_keeps_its_sign_and_its_repeats_and_signs_a_current_that_has_none():
    signed = log(rows("Time (s),Current (mA),Voltage (V),State | 5,-500,3.8,C | 5,250,3.7,D | 7,0,3.75,R"))
    assert (signed.time.tolist(), signed.current.tolist()) == ([0, 0, 2], [-0.5, 0.25, 0])
    assert log(rows("Test (Sec),Amps,Volts,State | 0,2,3.8,C | 1,3,3.7,D")).current.tolist() == [2, -3]
    with pytest.raises(SocfmuError, match=r'--set columns\.current="x"'):
        log(rows("t,x,Voltage | 0,2,3.8"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("# SoC,OCV [V] | -0.04,2.7 | 0,3 | 0.5,3.7 | 1,4.2 | 1.03,4.24", {}),
        ("SoC (%),OCV | -2,2.972 | 50,3.7 | 105,4.25", {}),
        ("Ecell/V\tCapacity/mA.h | 3,00\t0 | 3,70\t1250 | 4,20\t2500", {}),
        ("Ecell/V\tCapacity/mA.h | 3,00\t0 | 3,70\t1250 | 4,20\t2500", {"columns": {"soc": "Capacity/mA.h"}}),
        ("Amp-hr,Volts | 0,4.21 | 0,4.19 | 1,3.7 | 2,3", {}),
        ("Discharge capacity (Ah),Voltage (V) | 0,4.2 | -1,3.7 | -2,3", {}),
        ("0,3 | 0.5,3.7 | 1,4.2", {}),
        ("Cell 7 | 4.2 100 | 3.7 50 | 3 0", {}),
        ("SoC,0,25 | 0,2,3 | 50,3,3.7 | 100,4,4.2", {"columns": {"ocv": "25"}}),
        ("SOC,SOC,OCV | 9,0,3 | 9,50,3.7 | 9,100,4.2", {"columns": {"soc": 2}}),
    ],
    ids=short,
)
def test_the_curve_is_read(text, options):
    curve = ocv(rows(text), **options)
    assert (curve.soc, curve.voltage) == (pytest.approx([0, 0.5, 1]), pytest.approx([3, 3.7, 4.2]))


def test_two_columns_of_one_name_are_told_apart_by_number():
    with pytest.raises(SocfmuError) as refusal:
        ocv(text := "SOC,SOC,OCV\n0,0,3\n1,50,4")
    assert [ocv(text, **way).soc[-1] for way in advice(refusal.value)] == [1.0, 0.5]


def test_an_soc_just_past_full_is_full():
    read = modules("SoC (%)\n100.4\n50")
    assert (read.parameters["soc_start"], "line 2" in read.statement) == ([1.0, 0.5], True)


def test_a_dip_is_levelled_for_an_estimator_or_refused_with_its_line():
    def setup(dipped):
        curve = saved(f"SoC,OCV (V)\n0,2.9\n0.3,3.291\n0.4,{dipped}\n1,3.45")
        return Setup(socfmu.load_scenario("chb-table1", {"data.ocv": curve, "estimator": {}}))

    levelled = setup(3.290)
    volts = np.array(levelled.estimator.ocv) * 2.9 / levelled.estimator.ocv[0]
    assert volts == pytest.approx([2.9, 3.2905, 3.2905, 3.45], abs=1e-9)
    assert "In line 4 the voltage dips by 1 mV" in " ".join(levelled.notes)
    with pytest.raises(SocfmuError, match=r"x\.csv, line 4: .* 91 mV"):
        setup(3.2)


@pytest.mark.parametrize(
    "text",
    [
        "Module | A1:1 | B1:3 | C1:5 | A2:2 | B2:4 | C2:6",
        "Where | c-2:6 | a-1:1 | b-1:3 | c-1:5 | a-2:2 | b-2:4",
        "No.,Label | 1,1A:1 | 2,1B:3 | 3,1C:5 | 4,2A:2 | 5,2B:4 | 6,2C:6",
        "Module | M1-L2:3 | M1-L1:1 | M1-L3:5 | M2-L1:2 | M2-L2:4 | M2-L3:6",
        "Phase | A:1 | B:3 | C:5 | A:2 | B:4 | C:6",
        "Module,Phase | 2,L1:2 | 1,L1:1 | 1,L3:5 | 2,L3:6 | 2,L2:4 | 1,L2:3",
        "Module,Phase | 1,U:1 | 2,V:3 | 3,W:5 | 4,U:2 | 5,V:4 | 6,W:6",
        "Phase,Module | T,1:5 | ,2:6 | S,1:3 | ,2:4 | R,1:1 | ,2:2",
        "Arm,Module | b,2:4 | b,1:3 | a,1:1 | a,2:2 | c,1:5 | c,2:6",
        "Arm,Phase | lower,a:2 | lower,b:4 | lower,c:6 | upper,a:1 | upper,b:3 | upper,c:5",
        "Module | AL1:2 | BL1:4 | CL1:6 | AU1:1 | BU1:3 | CU1:5",
        "Cell,Module | 1,1:1 | 1,2:3 | 1,3:5 | 2,1:2 | 2,2:4 | 2,3:6",
        "Module,String | 1,x:1 | 2,x:2 | 3,x:3 | 4,x:4 | 5,y:5 | 6,y:6",
        "Module | A1:1 | B1:4 | A2:2 | B2:5 | A3:3 | B3:6",
        "Module | 907:1 | 311:2 | 552:3 | 128:4 | 743:5 | 260:6",
    ],
    ids=short,
)
def test_modules_are_put_in_the_converters_order(text):
    read = modules(rows(text.replace(" | ", ",Capacity (Ah) | ", 1)).replace(":", ","))
    assert read.parameters["capacity"] == [1, 2, 3, 4, 5, 6]


def test_a_curve_is_refused_at_its_first_row_too_many():
    with pytest.raises(SocfmuError, match=r"line 10002: .* limit of 10,000 points"):
        ocv("SoC,OCV\n" + "0,3\n" * 10_001 + "0,3,a row that is never reached\n")


def test_text_columns_are_not_taken_for_headings(monkeypatch):
    from socfmu.data.headings import Quantity

    asked, rank = [], Quantity.rank
    monkeypatch.setattr(Quantity, "rank", lambda self, heading: asked.append(heading) or rank(self, heading))
    lines = [f"{t},1," + ",".join(f"state {k} at {t}" for k in range(50)) for t in range(600)]
    assert len(power("\n".join(["t,P," + ",".join(f"flag {k}" for k in range(50)), *lines])).time) == 600
    assert len(set(asked)) < 100


@pytest.mark.parametrize(
    ("page", "word"),
    [
        *(("cp1251", "Стенд"), ("cp1251", "Тест 1"), ("gbk", "储能电站"), ("gbk", "cell电池"), ("cp949", "배터리")),
        *(("cp932", "蓄電池の表"), ("cp932", "電池"), ("cp932", "テスト"), ("cp932", "表")),
    ],
)
def test_a_scenario_in_an_unknown_code_page(write, monkeypatch, page, word):
    text = f'base = "chb-table1" # {word}\n'
    assert socfmu.load_scenario(write("s.toml", text.encode(page))).cells == 4
    file = write("s.toml", f'{text}title = "{word}"'.encode(page))
    for here in ("UTF-8", "cp1252"):
        monkeypatch.setattr("locale.getencoding", lambda here=here: here)
        with pytest.raises(SocfmuError, match="line 2: The file is not in UTF-8"):
            socfmu.load_scenario(file)
    monkeypatch.setattr("locale.getencoding", lambda: page)
    assert socfmu.load_scenario(file).title == word


@pytest.mark.parametrize(
    "title", ["Prüfstand, 25 °C", "Größe in µs", "Essai d\u2019été à Orléans", "Subestação \u2013 “Sul”"]
)
def test_a_western_scenario_is_read(write, title):
    assert (
        socfmu.load_scenario(write("s.toml", f'base = "chb-table1"\ntitle = "{title}"'.encode("cp1252"))).title == title
    )


def test_a_unit_in_an_unknown_code_page_is_not_passed_over():
    content = "Time,Power кВт\n0,1".encode("cp1251")
    with pytest.raises(SocfmuError, match='encoding = "cp1251"'):
        power(content)
    assert power(content, encoding="cp1251").power.tolist() == [1000]
