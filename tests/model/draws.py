"""Arrivals on their own, and their compensator worked out from the model's definition."""

import math

import numpy as np

from twin.base.units import HOUR_US, REDEMPTION
from twin.model.flow_law import flow_laws
from twin.model.hawkes import arrivals
from twin.model.streams import Stream, generator


def redemptions(scenario, path=0):
    """Hours and dollars."""
    laws = flow_laws(scenario, generator(0, path, Stream.FACTORS))
    rng = generator(0, path, Stream.REDEMPTIONS)
    rows = np.concatenate([np.empty((0, 2)), *arrivals(laws, REDEMPTION, scenario.end_us, rng)])
    return rows[:, 0] / HOUR_US, rows[:, 1] / 100


def rescaled_gaps(hours, baseline_integral, branching_at, decay):
    """∫λ between arrivals. If the law is right, these are unit exponentials."""
    gaps, excitation, previous = [], 0.0, 0.0
    for hour in hours.tolist():
        left = excitation * math.exp(-decay * (hour - previous))
        baseline = baseline_integral(hour) - baseline_integral(previous)
        gaps.append(baseline + (excitation - left) / decay)
        excitation, previous = left + branching_at(hour) * decay, hour
    return np.array(gaps)
