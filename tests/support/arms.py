"""Sinusoidal operating points, and the disparity limit straight from its definition."""

import itertools

import numpy as np

from socfmu.controllers.arm import Arm
from socfmu.controllers.balancing.disparity import DisparityLimit


def sinusoids(v_peak, i_peak, lag=0.0, samples=200):
    angle = 2 * np.pi * (np.arange(samples) + 0.5) / samples
    return v_peak * np.sin(angle), i_peak * np.sin(angle - lag)


def most_power(w, w_arm, voltage, current):
    """Full bridges with DC voltages that sum to w: the mean of |i| min(w, sign(i) v + W - w)."""
    return np.mean(np.abs(current) * np.minimum(w, np.sign(current) * voltage + w_arm - w))


def measured_limit(w_arm, voltage, current, m_min=-1.0):
    """A DisparityLimit that has seen one period."""
    arm, limit = Arm(n=1), DisparityLimit()
    arm.total_voltage, arm.m_min = w_arm, m_min
    limit.setup(1.0, float(len(voltage)))
    for v, i in zip(voltage.tolist(), current.tolist(), strict=True):
        limit.observe(arm, v, i)
    return limit


def proper_sets(count):
    """One row of zeros and ones for each set of modules but the empty and the whole one."""
    return np.array(list(itertools.product((0.0, 1.0), repeat=count))[1:-1]).reshape(-1, count)


def window_means(power, samples):
    """The mean of each column over every window of this many samples, which need not be a whole number."""
    totals = np.vstack([np.zeros(power.shape[1]), power.cumsum(axis=0)])
    ends = np.arange(len(totals))
    starts = np.column_stack([np.interp(ends - samples, ends, column) for column in totals.T])
    return (totals - starts) / samples
