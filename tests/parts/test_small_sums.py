"""Sums that run for ever stay small, so that single precision can still add to them."""

import pytest

from socfmu.controllers.balancing.energy_window import EnergyWindow


@pytest.mark.parametrize("samples", [12.5, 200.0, 166.67])
def test_the_energy_window_forgets_what_lies_laps_back(samples):
    """A power of k in sample k has the energy k (k + 1) / 2 until then."""
    window = EnergyWindow(n=1)
    window.setup(1.0, samples)
    for k in range(1, 3000):
        window.total[0] += k
        window.advance(0)
        start = max(k - samples, 0.0)
        assert window.so_far(0) == pytest.approx((k * (k + 1) - start * (start + 1)) / 2, abs=window.stride**2 / 2)
        assert window.total[0] <= 64 * window.stride * k
