"""Testing fitted arrivals against the events that they were fitted to, for `fitting`."""

import math

import numpy as np
from scipy.stats import chi2, kstest

from twin.base.units import DAY_US, HOUR_US, HOURS_PER_WEEK
from twin.calibration.fits import Activity, Arrivals, Rescaling
from twin.calibration.likelihood import Events
from twin.runtime.compiled import Floats, Integers

POOR_FIT_PVALUE = 0.01
MIN_WEEKLY_DAYS = 14
_RHYTHM_PVALUE = 0.001
_RHYTHM_BLOCK_HOURS = 4
_SMALL_DISTANCE = 0.02
_NOTABLY_TIED = 0.05
_MAX_PERIODS = 120
_MAX_QUANTILES = 200


def period_edges(since_us: int, until_us: int) -> Integers:
    """The edges of a chart's periods: hours, days or weeks, the shortest of which all fit."""
    span = until_us - since_us
    weeks = 7 * DAY_US * math.ceil(span / (7 * DAY_US * _MAX_PERIODS))
    length = next(each for each in (HOUR_US, DAY_US, weeks) if span <= each * _MAX_PERIODS)
    return np.append(np.arange(since_us, until_us, length), until_us)


def compare_activity(events: Events, fit: Arrivals) -> Activity:
    """Events in each period, and those that the model expects given the ones before."""
    edges = period_edges(events.since_us, events.until_us)
    observed = np.diff(np.searchsorted(events.times_us, edges))
    fitted = np.diff(_expected_count(events, fit, edges))
    return Activity("events", *(tuple(each.tolist()) for each in (edges, observed, fitted)))


def rescale_time(events: Events, fit: Arrivals) -> Rescaling:
    """The time-rescaling test: Kolmogorov–Smirnov, of the rescaled waits against Exp(1)."""
    times = events.times_us
    if events.has_ties:
        # The clock has rounded these times, and waits of zero alone would fail the test.
        within_tick = np.random.default_rng(0).integers(0, events.tick_us, len(times))
        times = np.sort(times + within_tick)
        events = Events(times, events.since_us, events.until_us, events.slots)
    waits = np.sort(np.diff(_expected_count(events, fit, times), prepend=0))
    test = kstest(waits, "expon")
    points = min(len(waits), _MAX_QUANTILES)
    levels = (np.arange(points) + 0.5) / points
    return Rescaling(
        float(test.statistic),
        float(test.pvalue),
        tuple((-np.log1p(-levels)).tolist()),
        tuple(waits[(levels * len(waits)).astype(int)].tolist()),
    )


def real_week(events: Events, weights: Floats | None = None) -> tuple[float, ...]:
    """The pace in each hour of the week, as a multiple of its mean; 0 in an hour never seen."""
    weekly = Events(events.times_us, events.since_us, events.until_us, HOURS_PER_WEEK)
    pace = np.bincount(weekly.slot, weights, HOURS_PER_WEEK) / np.maximum(weekly.exposure, 1)
    return tuple((pace / (pace.mean() or 1)).tolist())


def judge(events: Events, fit: Arrivals, test: Rescaling) -> tuple[list[str], list[str]]:
    """The doubts and notes from the time-rescaling test, a missed rhythm and tied times."""
    doubts, notes = [], []
    misses_rhythm = _misses_rhythm(events, fit)
    found = f"(p = {test.ks_pvalue:.2g}, distance {test.ks_distance:.3f})"
    if test.ks_pvalue < POOR_FIT_PVALUE and test.ks_distance < _SMALL_DISTANCE:
        notes.append(
            f"The time-rescaling test rejects the model, though the misfit is small {found}."
        )
    elif test.ks_pvalue < POOR_FIT_PVALUE:
        remedy = (
            "Fit again with --seasonality weekly."
            if misses_rhythm
            else "Try a more recent period with --from. If it is still rejected, rely on twin "
            "backtest for what happens within a day."
        )
        doubts.append(
            f"The fit is poor: the time-rescaling test rejects the model {found}, so real flows "
            f"are not timed as the twin's are, and the intervals do not hold. {remedy}"
        )
    if misses_rhythm:
        doubts.append(
            "The flows keep a weekly rhythm, which a flat baseline misses and can mistake for "
            "branching. Fit again with --seasonality weekly."
        )
    tied = np.count_nonzero(np.diff(events.times_us) == 0) / len(events.times_us)
    if tied > _NOTABLY_TIED:
        notes.append(
            f"{tied:.0%} of the events share their time with another. Those are taken not to "
            "cause each other, so batches of flows do not count as branching."
        )
    return doubts, notes


def _misses_rhythm(events: Events, fit: Arrivals) -> bool:
    """Whether a flat baseline misses the same hours week after week.

    The time-rescaling test can pass such a fit, whose excitation mimics the working day.
    """
    if fit.weekly_profile or events.hours < 24 * MIN_WEEKLY_DAYS:
        return False
    step = _RHYTHM_BLOCK_HOURS * HOUR_US
    edges = np.append(np.arange(events.since_us, events.until_us, step), events.until_us)
    block = np.arange(len(edges) - 1) % (HOURS_PER_WEEK // _RHYTHM_BLOCK_HOURS)
    observed = np.bincount(block, np.diff(np.searchsorted(events.times_us, edges)))
    expected = np.bincount(block, np.diff(_expected_count(events, fit, edges)))
    misfit = ((observed - expected) ** 2 / expected).sum()
    return bool(chi2.sf(misfit, len(expected) - 1) < _RHYTHM_PVALUE)


def _expected_count(events: Events, fit: Arrivals, at: Integers) -> Floats:
    rates = fit.baseline * np.array(fit.weekly_profile or (1.0,))
    return events.expected_count(rates, fit.branching, fit.decay, at)
