"""The figures on limits, also while the limits change."""

import numpy as np
import pytest

from socfmu.metrics.balance import SocRange
from socfmu.metrics.power_limits import PowerLimits
from socfmu.simulation.loop import Chunk


def figures(analysis, cuts, **signals):
    """After the analysis has seen these signals, in chunks that end at the cuts."""
    edges = np.cumsum([0, *(values.shape[1] for values in signals.values())])
    columns = {name.replace("_", ".", 1): slice(*edges[k : k + 2]) for k, name in enumerate(signals)}
    for piece in np.split(np.hstack(list(signals.values())), cuts):
        analysis.observe(Chunk(np.arange(len(piece), dtype=float), piece, columns, False))
    return {metric.key: metric.value for metric in analysis.metrics()}


@pytest.mark.parametrize("seed", range(10))
def test_power_limits_agree_with_a_convolution_however_the_run_is_cut(seed):
    rng = np.random.default_rng(seed)
    samples, power = rng.uniform(5, 30), 90 + np.cumsum(rng.normal(0, 1.5, (1500, 3)), axis=0)
    cuts = np.sort(rng.choice(np.arange(1, 1500), 12, replace=False))
    found = figures(PowerLimits([-100.0] * 3, [100.0] * 3, samples, 1.0), cuts, plant_p_module=power)
    beyond = np.zeros(1500, dtype=bool)
    for count, allowed in ((1, 0.05), (10, 0.01)):
        kernel = np.append(np.ones(int(count * samples)), count * samples % 1) / (count * samples)
        excess = np.max([np.abs(np.convolve(each, kernel)[:1500]) for each in power.T], axis=0) / 100 - 1
        assert found[f"power_excess_{count}"] == pytest.approx(max(excess.max(), 0), abs=1e-9)
        beyond |= excess > allowed
    assert found["power_violation_time"] == beyond.sum()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("periods_late", "violates"), [(0, False), (4, False), (5, True)])
def test_a_new_power_limit_must_hold_after_four_periods(sign, periods_late, violates):
    ticks = np.arange(600)[:, np.newaxis]
    limit, power = (sign * np.where(ticks < turn, 100.0, 50.0) for turn in (200, 200 + 10 * periods_late))
    tuned = {"tuned_p_max" if sign > 0 else "tuned_p_min": limit}
    found = figures(PowerLimits([-100.0], [100.0], 10.0, 1.0), [190, 215, 400], plant_p_module=power, **tuned)
    assert (found["power_violation_time"] > 0) == violates


@pytest.mark.parametrize(("soc_end", "excess"), [(0.7, 0.0), (0.6, 0.0), (0.75, 0.05)])
def test_a_soc_limit_that_falls_below_the_soc_is_passed_only_by_charging_on(soc_end, excess):
    soc = np.concatenate([np.linspace(0.6, 0.7, 100), np.linspace(0.7, soc_end, 100)])[:, np.newaxis]
    limit = np.repeat([[0.9], [0.65]], 100, axis=0)
    found = figures(SocRange([0.6], 0.1, 0.9), [70, 150], plant_soc=soc, tuned_soc_max=limit)
    assert found["soc_excess"] == pytest.approx(excess, abs=1.1e-3)
