"""Real batteries under a BMS, at the corners of what docs/real-soc.md promises. The benchmarks have a finer grid."""

import numpy as np
import pytest

import socfmu
from benchmarks.closed_loop import closed_loop
from benchmarks.coarse_soc import EXACT, SETTLED, WITH_CELLS, WITH_INDICES, Bms, Store, speed_and_end
from socfmu.controllers import status

WORST = Bms(0.01, 2.0, 0.001)
NOISY = Bms(0.0, 2.0, 0.001)
CORNERS = {
    "1 %, 2 s, noisy": (WORST, 50.0, 60.0, -1.0),
    "1 %, 0.1 s, noisy": (Bms(0.01, 0.1, 0.001), 300.0, 50.0, 0.5),
    "1 %, 2 s": (Bms(0.01, 2.0), 300.0, 50.0, 1.0),
    "0.1 s, noisy": (Bms(0.0, 0.1, 0.001), 300.0, 60.0, 1.0),
    "2 s, noisy": (NOISY, 50.0, 50.0, -0.5),
    "2 s, late": (Bms(0.0, 2.0, 0.0, 1.0), 300.0, 50.0, -1.0),
    "noisy at every tick": (Bms(0.0, 0.0, 0.001), 300.0, 50.0, 1.0),
}


def current_noise(controller):
    return {f"sensors.{'i_phase' if 'star' in controller else 'i_arm'}.noise": 1.0}


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("controller", WITH_INDICES)
def test_a_level_module_strays_by_under_5_percent_of_its_rating(controller, corner):
    assert Store(controller, *CORNERS[corner]).stray() < 0.05


@pytest.mark.parametrize(
    ("bms", "capacity"),
    [(Bms(0.005, 0.1, 0.001), 300.0), (Bms(0.0037, 0.1, 0.001), 8.0), (Bms(0.0, 0.2), 50.0)],
    ids=["noise reaches both edges of the step", "a capacity seems wrong by chance", "exact, but held for a period"],
)
def test_among_42_racks_the_unluckiest_strays_by_under_half_of_that(bms, capacity):
    assert Store("star_mpc", bms, capacity, load=-1.0, cells=14).stray() < 0.025


@pytest.mark.parametrize("controller", WITH_INDICES)
def test_so_it_does_at_idle_with_a_noisy_current_sensor(controller):
    assert Store(controller, WORST, 300.0, load=0.0).stray(**current_noise(controller)) < 0.05


@pytest.mark.parametrize("controller", WITH_INDICES)
def test_balancing_adds_under_2_percent_to_the_loss_of_level_batteries_at_half_load(controller):
    assert Store(controller, WORST, 300.0).loss() < 1.02


def test_so_it_is_in_the_form_that_takes_v_ref_with_p_ref_unconnected(fmu_folder):
    fmu = socfmu.build("chb_mpc", out=fmu_folder)
    store = Store("chb_mpc", WORST, 300.0)
    assert store.stray(fmu=fmu, fmu__chb_mpc__ports={"p_ref": {"scale": 0.0}}) < 0.05


def test_so_it_is_behind_boost_stages():
    boost = {"plant.v_nominal": 60.0, "plant.v_boost": 110.0, "plant.c_dc": 0.02}
    run = Store("chb_mpc", WORST, load=1.0).run(0.4, 600.0, 40.0, **boost)
    assert np.ptp(run.ticks["plant.soc"], axis=1).max() < 0.003
    assert np.std(run.means("plant.p_module")[SETTLED:], axis=1).max() < 0.05 * 3750
    assert not len(run.flagged(status.SOC_DOUBTED))


@pytest.mark.parametrize("corner", [(WORST, 50.0, 60.0, -0.5), (NOISY, 300.0, 50.0, 0.5)], ids=["1 %", "no step"])
@pytest.mark.parametrize("controller", [*WITH_INDICES, "lbridge_cell_sbs", "lstar_cell_sbs"])
def test_from_8_points_apart_it_is_95_percent_as_fast_and_ends_within_a_step_plus_noise(controller, corner):
    speed, end = speed_and_end(Store(controller, *corner))
    assert speed > 0.95 and end < 1.0


@pytest.mark.parametrize("bms", [WORST, Bms(0.001, 1.0, 0.0005)], ids=["1 %", "0.1 %"])
@pytest.mark.parametrize("controller", ["chb_mpc", "star_mpc"])
def test_capacities_that_are_20_percent_wrong_still_end_level_and_calm(controller, bms):
    store = Store(controller, bms)
    believed = 100.0 * (1.0 + 0.2 * np.resize([1.0, -1.0, 0.0, 0.5], store.count))
    run = store.from_8_points(controller__capacity=believed.tolist())
    assert np.ptp(run.ticks["plant.soc"][-1]) < max(bms.resolution + bms.noise, 0.003)
    power = run.means("plant.p_module")[-300:]
    assert np.sqrt(np.mean((power - power.mean(axis=1, keepdims=True)) ** 2)) < 0.05 * store.rating / store.count
    assert not len(run.flagged(status.SOC_DOUBTED))


@pytest.mark.parametrize("bms", [WORST, Bms(0.0, 0.1), EXACT], ids=["1 %", "no step", "exact"])
@pytest.mark.parametrize("jump", [0.03, -0.03])
@pytest.mark.parametrize("controller", ["chb_mpc", "star_mpc", "star_adaptive"])
def test_a_reading_that_jumps_by_3_points_for_a_second_is_flagged_and_not_followed(controller, jump, bms):
    store = Store(controller, bms, 280.0, load=0.5 * np.sign(jump))
    run = store.run(0.5, 12.0, 4.0, sensors__soc__fault=[{"time": 5.0, "until": 6.0, "item": 2, "reads": 0.5 + jump}])
    share = store.load * store.rating / store.count
    assert run.means("plant.p_module")[SETTLED:] == pytest.approx(share, rel=0.15)
    flagged = run.flagged(status.SOC_DOUBTED)
    assert 5.0 < flagged[0] < 5.2 and 6.0 < flagged[-1] < 6.2 + bms.period


def test_a_jump_that_lasts_is_believed_after_soc_timeout():
    run = Store("chb_mpc", Bms(0.0, 0.1)).run(
        0.5, 20.0, 4.0, sensors__soc__fault=[{"time": 2.0, "item": 2, "reads": 0.53}]
    )
    assert run.between("plant.p_module", 2.0, 6.9)[:, 1].mean() == pytest.approx(1875, rel=0.05)
    assert run.between("plant.p_module", 10.0, 12.0)[:, 1].mean() < 0.0


def test_an_exact_soc_does_not_set_large_batteries_swinging_under_slow_carriers():
    """Three of phase a's modules are level. The ripple of 1 kHz carriers moves power between them unseen."""
    soc = [0.490, 0.505, 0.505, 0.493, 0.505, *[0.4996] * 10]
    changes = {"plant.sample_time": 1 / 6000, "plant.f_carrier": 1e3, "plant.r_battery": 0.01, "plant.soc_start": soc}
    exact = {f"sensors.soc.{key}": 0.0 for key in Bms._fields}
    power = closed_loop("star-400v", changes | exact | {"duration": 11.0}).means("plant.p_module")[50:, [1, 2, 4]]
    assert np.abs(power - power.mean(axis=1, keepdims=True)).max() < 0.1 * 2000


@pytest.mark.parametrize(
    "corner", [CORNERS["1 %, 2 s, noisy"], CORNERS["0.1 s, noisy"], (EXACT,), (WORST, 300.0, 50.0, 0.0)], ids=str
)
@pytest.mark.parametrize("controller", WITH_CELLS)
def test_level_cells_switch_as_the_modulation_needs_and_the_supplementary_circuit_rests(controller, corner):
    store = Store(controller, *corner)
    ratio, balancing_current = store.switching(**current_noise(controller) if store.load == 0.0 else {})
    assert ratio < 1.2 and balancing_current == 0.0


@pytest.mark.parametrize("bms", [WORST, NOISY, Bms(0.01, 1.0)], ids=str)
def test_off_line_the_supplementary_circuit_levels_the_cells_and_stops(bms):
    run = Store("lbridge_cell_sbs", bms, 50.0, load=0.0).run(np.linspace(0.48, 0.52, 12), 8000.0, 800.0)
    assert np.ptp(run.ticks["plant.soc"][-1]) < max(bms.resolution + bms.noise, 0.005)
    assert not run.between("plant.i_balance", 6500.0).any()


def test_an_exact_soc_needs_no_true_count():
    """A released model does not tell the controller of its plant's speed_up."""
    times = [
        closed_loop("lbridge-online", {"duration": 30.0, "controller.speed_up": told}).balancing_time(0.005)
        for told in (1000.0, 1.0)
    ]
    assert times[1] == pytest.approx(times[0], rel=0.02)
