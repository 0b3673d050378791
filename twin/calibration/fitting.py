"""Fitting the flow model to a recorded history."""

from datetime import datetime

import numpy as np
from threadpoolctl import threadpool_limits

from twin.calibration.arrival_fit import fit_arrivals
from twin.calibration.daily_fit import ASSUMPTIONS, fit_totals
from twin.calibration.diagnostics import (
    MIN_WEEKLY_DAYS,
    compare_activity,
    judge,
    judge_rhythm,
    period_edges,
    rescale_time,
)
from twin.calibration.fits import MIN_EVENTS, Activity, Calibration, Seasonality, SideFit, SizeLaw
from twin.calibration.likelihood import Events
from twin.calibration.sizes import fit_sizes
from twin.config.errors import InputError
from twin.config.units import DAY_US, HOURS_PER_WEEK
from twin.model.compiled import Floats
from twin.reading.flow_history import FlowHistory
from twin.reading.times import spell, to_datetime, to_microseconds

_MOST_EVENTS_MISSED = 5
_SECOND_US = 10**6
_NOTABLE_SHARE = 0.05
_WEEKLY_CAVEAT = (
    "A weekly profile absorbs some of the branching. The intervals are shifted to allow for that "
    "where the events suffice. With only hundreds, they can miss more than one time in twenty."
)


def calibrate(
    history: FlowHistory,
    *,
    seasonality: Seasonality = "none",
    since: datetime | None = None,
    until: datetime | None = None,
    sizes: SizeLaw | None = None,
) -> Calibration:
    """Fit both sides to the flows from `since` to just before `until`, and to no others.

    By default the window is the whole UTC days that hold the history, less the silent part of a
    day in which a busy one begins or ends; and each side's sizes get the law that suits them.
    """
    flows = history.between(since, until)
    if not len(flows.times_us):
        place = " between --from and --to" if len(history.times_us) else ""
        raise InputError(f"{history.name}: no mint or redemption{place}, so nothing to fit")
    has_events = flows.resolution == "events"
    if not has_events and sizes not in (None, "exponential"):
        raise InputError(f"{history.name} has totals, which show no sizes; leave out --sizes")
    since_us, until_us, warnings = _window(history, since, until)
    days = (until_us - since_us) / DAY_US
    if seasonality == "weekly" and days < MIN_WEEKLY_DAYS:
        raise InputError(
            f"{history.name}: a weekly profile needs {MIN_WEEKLY_DAYS} days, and the window has "
            f"{days:.3g}; leave out --seasonality"
        )
    if not has_events and (since_us % DAY_US or until_us % DAY_US):
        raise InputError(f"{history.name} has totals, so --from and --to must be whole UTC days")
    if not has_events and _straddles_days(flows):
        warnings.append(
            "The file's totals straddle UTC days. Spreading them makes neighbouring days alike, "
            "which overstates the branching."
        )
    fits = []
    for side in (~flows.is_redemption, flows.is_redemption):
        slots = HOURS_PER_WEEK if seasonality == "weekly" else 1
        events = Events(flows.times_us[side], since_us, until_us, slots)
        amounts = flows.amount_cents[side] / 100
        fits.append(
            _fit_events(events, amounts, sizes)
            if has_events
            else _fit_days(events, amounts, seasonality)
        )
    window = (
        f"The window is from {spell(since_us)} to just before {spell(until_us)} UTC, with no "
        "flows before it. Its quiet time counts too, so --from and --to change the fit."
    )
    method = [] if has_events else [ASSUMPTIONS]
    if has_events and seasonality == "weekly":
        method.append(_WEEKLY_CAVEAT)
    return Calibration(
        mints=fits[0],
        redemptions=fits[1],
        seasonality=seasonality,
        since=to_datetime(since_us),
        until=to_datetime(until_us),
        name=history.name,
        sha256=history.sha256,
        notes=(*history.notes, window, *method),
        warnings=(*history.warnings, *warnings),
    )


def _window(
    history: FlowHistory, since: datetime | None, until: datetime | None
) -> tuple[int, int, list[str]]:
    first, _ = _days_covered(history.between(None, until))  # later flows must not shape the fit
    _, last = _days_covered(history)
    since_us = to_microseconds(since) if since else first
    until_us = to_microseconds(until) if until else last
    uncovered = max(first - since_us, 0) + max(until_us - last, 0)
    if uncovered <= _NOTABLE_SHARE * (until_us - since_us):
        return since_us, until_us, []
    warning = (
        f"The window reaches {uncovered / DAY_US:,.0f} days beyond the file's flows, which run "
        f"from {spell(first)} to {spell(last)}. That time is fitted as quiet."
    )
    return since_us, until_us, [warning]


def _days_covered(history: FlowHistory) -> tuple[int, int]:
    """Whole days, unless the file was plainly cut within one.

    Hours of silence in a busy history are so unlikely that a fit would bend far to explain them.
    """
    first, last = int(history.times_us[0]), int(history.times_us[-1])
    midnight_before, midnight_after = first // DAY_US * DAY_US, (last // DAY_US + 1) * DAY_US
    if history.resolution != "events" or len(history.times_us) < MIN_EVENTS or first == last:
        return midnight_before, midnight_after
    likely_silence = _MOST_EVENTS_MISSED * (last - first) / len(history.times_us)
    return (
        midnight_before if first - midnight_before <= likely_silence else first,
        midnight_after if midnight_after - last <= likely_silence else last + _SECOND_US,
    )


def _straddles_days(flows: FlowHistory) -> bool:
    """Whether many UTC days begin in the middle of a total that was spread."""
    opens_day = np.diff(flows.times_us // DAY_US, prepend=-1) > 0
    return bool((flows.file_rows[opens_day] == 0).mean() > _NOTABLE_SHARE)


def _fit_events(events: Events, amounts_usd: Floats, law: SizeLaw | None) -> SideFit:
    # The matrices are small, and on a busy machine BLAS threads make a fit ten times slower.
    with threadpool_limits(1, "blas"):
        arrivals = fit_arrivals(events)
    sizes, count = fit_sizes(amounts_usd, law), len(amounts_usd)
    test = rescale_time(events, arrivals) if count >= MIN_EVENTS else None
    verdicts = (*judge(test), *judge_rhythm(events, arrivals)) if test else ()
    warnings = [*arrivals.warnings, *verdicts, *sizes.warnings]
    tied = np.count_nonzero(np.diff(events.times_us) == 0)
    if test and tied > _NOTABLE_SHARE * count:
        warnings.append(
            f"{tied / count:.0%} of the events share their time with another. Those are taken not "
            "to cause each other, so batches of flows do not count as branching."
        )
    activity = compare_activity(events, arrivals)
    total = float(amounts_usd.sum())
    return SideFit(count, total, arrivals, sizes, activity, test, tuple(warnings))


def _fit_days(events: Events, amounts_usd: Floats, seasonality: Seasonality) -> SideFit:
    days = (events.until_us - events.since_us) // DAY_US
    totals = np.bincount((events.times_us - events.since_us) // DAY_US, amounts_usd, days)
    first_weekday = to_datetime(events.since_us).weekday()
    arrivals, sizes = fit_totals(totals.astype(np.float64), first_weekday, seasonality)
    edges = period_edges(events.since_us, events.until_us)
    observed = np.diff(np.append(0, np.cumsum(amounts_usd))[events.times_us.searchsorted(edges)])
    fitted = totals.mean() * np.diff(edges) / DAY_US
    activity = Activity("dollars", *(tuple(each.tolist()) for each in (edges, observed, fitted)))
    count, total = int(np.count_nonzero(totals)), float(totals.sum())
    return SideFit(count, total, arrivals, sizes, activity, None, arrivals.warnings)
