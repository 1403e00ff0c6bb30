"""`socfmu fit` on logs whose model is known, on PyBaMM's, and on logs that leave the model open."""

import tomllib

import numpy as np
import pytest
from scipy import optimize, signal
from typer.testing import CliRunner

import socfmu
from socfmu.cli import app
from socfmu.plant_models.chemistries import CHEMISTRIES
from support.cells import played, reference

CAPACITY, R_SERIES, R_RC, TAU = 280.0, 4e-4, 2.5e-4, 45.0


def true_ocv(soc):
    return 3.45 + 0.7 * soc + 0.05 * np.sin(5 * soc) - 0.6 * np.exp(-25 * soc) + 0.1 * soc**8


def lagged(current, tau, step=1.0):
    """In the middle of each step."""
    part = -np.expm1(-step / tau)
    return signal.lfilter([part / 2, part / 2], [1, part - 1], current)


def known_log(c_rates, soc_start):
    """Time, current and voltage, a row a second, of a cell that is exactly the model."""
    current = CAPACITY * np.asarray(c_rates, float)
    soc = soc_start + (np.cumsum(current) - current / 2) / 3600 / CAPACITY
    noise = np.random.default_rng(0).normal(0.0, 5e-4, len(soc))
    return np.arange(len(soc)), current, true_ocv(soc) + R_SERIES * current + R_RC * lagged(current, TAU) + noise


def pulses(count, sign=-1):
    """Five points each, with a rest before."""
    return sign * np.tile(np.repeat([0.0, 1.0], [240, 180]), count)


@pytest.fixture
def written(tmp_path):
    def write(time, current, voltage, name="log.csv", header="Time (s),Current (A),Voltage (V)"):
        np.savetxt(tmp_path / name, np.c_[time, current, voltage], "%.8g", ",", header=header, comments="")
        return tmp_path / name

    return write


def assert_is_the_cell(fit, volts=0.002, part=0.03):
    cell, soc = fit.cell, np.linspace(fit.soc_range[0] + 0.03, fit.soc_range[1] - 0.01, 50)
    assert (cell.r_series, cell.r_rc, cell.tau_rc) == pytest.approx((R_SERIES, R_RC, TAU), rel=part)
    assert np.interp(soc, cell.ocv_soc, cell.ocv) == pytest.approx(true_ocv(soc), abs=volts)
    assert (np.diff(cell.ocv) > 0).all() and (cell.ocv_soc[0], cell.ocv_soc[-1]) == (0.0, 1.0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("direction", [1, -1])
def test_it_finds_a_known_cell_whatever_the_currents_sign(written, sign, direction):
    time, current, voltage = known_log(pulses(12, direction), 0.5 - 0.3 * direction)
    fit = socfmu.fit(written(time, sign * current, voltage), capacity=CAPACITY, soc_start=0.5 - 0.3 * direction)
    assert_is_the_cell(fit)
    assert fit.soc_range == pytest.approx((0.2, 0.8), abs=0.001) and fit.error_rms < 6e-4
    assert f"positive current {'charges' if sign > 0 else 'discharges'}" in " ".join(fit.notes)
    assert "Outside 20 % to 80 % the curve is not measured" in fit.notes[-1]


@pytest.mark.parametrize(
    ("count", "soc_start", "given"),
    [(20, 1.0, {}), (8, 1.0, {"capacity": CAPACITY}), (8, 0.4, {"capacity": CAPACITY}), (14, 0.7, {"soc_start": 0.7})],
)
def test_full_or_empty_stands_in_for_an_option_and_is_named(written, count, soc_start, given):
    fit = socfmu.fit(written(*known_log(pulses(count), soc_start)), **given)
    assert_is_the_cell(fit, volts=0.005)
    assert fit.cell.capacity == pytest.approx(CAPACITY, rel=0.002) and "is taken as" in " ".join(fit.notes)


def test_a_cyclers_uneven_rows_end_each_stretch_of_current(written):
    time, current, voltage = known_log(pulses(12), 0.8)
    since = np.where(current == 0, time % 420, time % 420 - 240)
    rows = (since % 30 == 29) | (since < 5)
    assert_is_the_cell(
        socfmu.fit(written(time[rows], current[rows], voltage[rows]), capacity=280, soc_start=0.8), part=0.05
    )


def test_the_log_of_a_pack_with_an_offset_and_dropouts(written):
    time, current, voltage = known_log(np.concatenate([pulses(10), pulses(10, 1)] * 2), 0.8)
    voltage[100::1000] = 0.0
    fit = socfmu.fit(written(time, current + 2.8, 200 * voltage), capacity=CAPACITY, soc_start=0.8, series=200)
    assert_is_the_cell(fit)
    assert "seems to read 2.8 A at rest" in " ".join(fit.notes) and "17 voltages are far" in " ".join(fit.notes)


def test_several_files_are_placed_by_their_voltage_or_as_told(written):
    logs = [written(*known_log(pulses(8, sign), soc), f"{soc}.csv") for soc, sign in ((0.9, -1), (0.2, 1))]
    for soc_start in (0.9, [0.9, 0.2]):
        fit = socfmu.fit(logs, capacity=CAPACITY, soc_start=soc_start)
        assert_is_the_cell(fit)
        assert fit.soc_range == pytest.approx((0.2, 0.9), abs=0.003)
    apart = written(*known_log(pulses(4), 0.35), "apart.csv")
    with pytest.raises(socfmu.SocfmuError, match=r"apart\.csv shares no range of voltage"):
        socfmu.fit([logs[0], apart], capacity=CAPACITY, soc_start=0.9)


def test_charge_that_passes_in_a_gap_is_not_made_up(written):
    time, current, voltage = known_log(np.concatenate([pulses(12), pulses(12, 1)]), 0.8)
    rows = (time < 4500) | (time > 6600)
    fit = socfmu.fit(written(time[rows], current[rows], voltage[rows]), capacity=CAPACITY, soc_start=0.8)
    assert_is_the_cell(fit, volts=0.004, part=0.05)
    assert "1 gap(s) under load, the first at 4499 s" in " ".join(fit.notes)


@pytest.mark.parametrize("chemistry", ["li-ion", "lfp"])
def test_on_a_later_part_it_is_as_good_as_plain_least_squares(written, chemistry):
    log, first = reference(chemistry, "duty").measured(), slice(0, 21_600, 5)
    time = np.arange(len(log.soc))

    def terms(tau):
        knots = np.linspace(log.soc[first].min(), log.soc[first].max(), 21)
        return np.c_[
            np.array([np.interp(log.soc, knots, row) for row in np.eye(21)]).T, log.current, lagged(log.current, tau)
        ]

    def errors(tau):
        matrix = terms(tau)
        return matrix @ np.linalg.lstsq(matrix[first], log.voltage[first])[0] - log.voltage

    plain = errors(
        optimize.minimize_scalar(lambda tau: errors(tau)[first].std(), bounds=(10, 1000), options={"xatol": 5}).x
    )
    early = log[:21_600]
    cell = socfmu.fit(written(time[:21_600], early.current, early.voltage), capacity=log.capacity, soc_start=0.6).cell
    model = np.interp(log.soc, cell.ocv_soc, cell.ocv) + cell.r_series * log.current
    ours = model + cell.r_rc * lagged(log.current, cell.tau_rc) - log.voltage
    assert np.linalg.norm(ours[21_600:]) < 1.25 * np.linalg.norm(plain[21_600:])


@pytest.mark.parametrize(("chemistry", "bound"), [("li-ion", 0.01), ("lfp", 0.04)])
def test_a_pulse_test_gives_a_model_that_the_filter_works_with(written, chemistry, bound):
    test, duty = reference(chemistry, "pulses"), reference(chemistry, "duty").measured(0.01)
    log = written(np.arange(len(test.soc)), test.current, test.voltage)
    cell = socfmu.fit(log, capacity=test.capacity, soc_start=0.98).cell
    model = {"ocv_soc": cell.ocv_soc, "r_battery": cell.r_series, "r_rc": cell.r_rc, "tau_rc": cell.tau_rc}
    v_nominal = CHEMISTRIES[chemistry].cell_voltage
    ocv = [voltage / v_nominal for voltage in cell.ocv]
    outputs = played(duty, **model, ocv=ocv, v_nominal=v_nominal, capacity=1.1 * cell.capacity, soc_start=0.4)
    assert np.sqrt(np.mean((outputs["soc"] - duty.soc) ** 2)) < bound and not outputs["status"].any()


def spoiled(how):
    time, current, voltage = known_log(np.concatenate([pulses(8), pulses(8, 1)]), 0.8)
    noise = np.random.default_rng(1).normal(size=len(time))
    return {
        "short": (time[:20], current[:20], voltage[:20]),
        "rest": known_log(np.zeros(500), 0.8),
        "steady": known_log(np.full(2000, -1.0), 0.8),
        "steady with noise": (time[:2000], -CAPACITY + noise[:2000], known_log(np.full(2000, -1.0), 0.8)[2]),
        "steady between rests": known_log(np.repeat([0.0, -1.0, 0.0], [300, 2000, 300]), 0.8),
        "one pulse": known_log(np.tile(np.repeat([0.0, -1.0], [60, 10]), 10), 0.8),
        "sparse": (time[::150], current[::150], voltage[::150]),
        "no sign": (time, np.abs(current), voltage),
        "frozen": (time, current, np.full(len(time), 3.7)),
        "milliamperes": (time, 1000 * current, voltage),
        "negative": (time, current, -voltage),
        "good": (time, current, voltage),
    }[how]


@pytest.mark.parametrize(
    ("how", "changes", "message"),
    [
        ("short", {}, "too short"),
        ("rest", {}, "has no current"),
        ("steady", {}, "needs pulses, rests or a changing load"),
        ("steady with noise", {}, "needs pulses, rests or a changing load"),
        ("steady between rests", {}, "only one current at most states of charge"),
        ("one pulse", {}, "needs a log of 10 points or more"),
        ("sparse", {}, "rows are 150 s apart"),
        ("no sign", {}, "with its sign|has its sign"),
        ("frozen", {}, "that the voltage answers"),
        ("milliamperes", {}, "the current's unit"),
        ("negative", {}, "Check the column, and its sign"),
        ("good", {"capacity": None}, "Give --capacity\\.$"),
        ("good", {"soc_start": None}, "Give --soc-start\\.$"),
        ("good", {"capacity": None, "soc_start": None}, "Give --capacity and --soc-start"),
        ("good", {"soc_start": 80}, "such as 0.8 for 80 %"),
        ("good", {"soc_start": 0.2}, "from -20 % to 20 %"),
        ("good", {"soc_start": [0.8, 0.5]}, "one for each file"),
        ("good", {"capacity": float("nan")}, "above 0"),
        ("good", {"series": 0}, "from 1 up"),
    ],
)
def test_a_log_that_leaves_the_model_open_is_refused_with_what_is_missing(written, tmp_path, how, changes, message):
    log = written(*spoiled(how))
    with pytest.raises(socfmu.SocfmuError, match=message):
        socfmu.fit(log, **{"capacity": CAPACITY, "soc_start": 0.8, "out": tmp_path / "cell.toml"} | changes)
    assert list(tmp_path.iterdir()) == [log]


def test_the_command_writes_the_file_and_its_plots_and_spares_the_users_files(written, tmp_path):
    time, current, voltage = known_log(pulses(12), 0.8)
    log, out = written(time, 1000 * current, voltage, "a&b.csv", "Time (s),Current,Voltage (V)"), tmp_path / "cell.toml"
    command = [
        "fit",
        str(log),
        "--capacity",
        "280",
        "--soc-start",
        "0.8",
        "--set",
        "units.current=mA",
        "--out",
        str(out),
    ]
    for _ in range(2):
        result = CliRunner().invoke(app, command)
        assert result.exit_code == 0 and "20 % to 80 %" in result.stdout
    table, page = tomllib.loads(out.read_text()), out.with_suffix(".html").read_text("utf-8")
    assert set(table) == {"format", "capacity", "ocv_soc", "ocv", "r_series", "r_rc", "tau_rc", "fit"}
    assert (table["format"], table["capacity"]) == (1, 280) and table["r_series"] == pytest.approx(R_SERIES, rel=0.03)
    assert "Model less measured voltage" in page and "a&amp;b.csv" in page
    out.write_text("cells = 4\n")
    assert "socfmu did not write it" in str(CliRunner().invoke(app, command).exception)
    assert out.read_text() == "cells = 4\n"
