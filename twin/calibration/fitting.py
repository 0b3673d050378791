"""Fitting both sides of the flow model to a recorded history.

It settles the period and whether sizes are shares of the supply, and hands each side to the fit
for single flows or to that for daily totals.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from twin.base.doubts import are_material
from twin.base.errors import InputError
from twin.base.units import DAY_US, HOUR_US, HOURS_PER_WEEK
from twin.base.wording import money
from twin.calibration import diagnostics, fits
from twin.calibration.arrival_fit import fit_arrivals
from twin.calibration.daily_fit import METHOD, MIN_DAYS, fit_totals
from twin.calibration.diagnostics import MIN_WEEKLY_DAYS
from twin.calibration.fits import FlowFit, Seasonality, SideFit, SizeLaw
from twin.calibration.likelihood import Events
from twin.calibration.reliability import by_side
from twin.calibration.sizes import describe_sizes, fit_sizes
from twin.reading.flows.history import FlowHistory
from twin.reading.values.times import spell, to_datetime, to_microseconds
from twin.runtime.compiled import Floats, Integers

TINY_SHARE = 0.25
"""Under this share of its final supply a coin is tiny: one flow can be many times the whole."""
_ROUNDING = 0.1  # how far a supply given in round figures may take the path below zero


@dataclass(frozen=True, eq=False)
class SupplyPath:
    """The coin's supply over time.

    `levels` has the dollars of coins before each of `times_us`, and then after the last.
    """

    times_us: Integers
    levels: Floats

    @property
    def final(self) -> float:
        return float(self.levels[-1])

    def before(self, times_us: Integers) -> Floats:
        """The supply just before each of these times."""
        return self.levels[self.times_us.searchsorted(times_us)]

    def divisors(self, times_us: Integers) -> Floats:
        """What a flow at each time is a share of: the supply, but never a tiny one."""
        return np.maximum(self.before(times_us), TINY_SHARE * self.final)

    def grown_from(self, since_us: int, latest_us: int) -> int:
        """The midnight, up to `latest_us`, that best parts a tiny coin's days from the later ones.

        It is not simply the first or the last crossing, which one wrong value would move.
        """
        midnights = np.arange((since_us // DAY_US + 1) * DAY_US, latest_us + 1, DAY_US)
        starts = np.append(since_us, midnights)
        votes = np.where(self.before(starts[:-1]) < TINY_SHARE * self.final, 1, -1)
        return int(starts[np.append(0, np.cumsum(votes)).argmax()])

    def objection(self) -> str | None:
        """Why no flow can be a share of this supply, if that is so."""
        lowest = float(self.levels.min())
        if self.final < 1:
            return "The supply ends at nothing. For shares, end the period earlier with --to."
        if lowest < -_ROUNDING * self.final:
            return (
                f"Worked back from {money(self.final)}, the supply would have been "
                f"{money(lowest)}. For shares, --supply must be the supply at the end of the "
                f"fitted period, which these flows put above {money(self.final - lowest)}."
            )
        return None


def supply_path(flows: FlowHistory, final_usd: float | None) -> SupplyPath | None:
    """The supply through a history: the file's own, or else worked back from `final_usd`.

    None if there is neither.
    """
    signed = np.where(flows.is_redemption, -flows.amount_cents, flows.amount_cents)
    change = np.append(0, np.cumsum(signed)) / 100
    if flows.opening_supply_usd is not None:
        return SupplyPath(flows.times_us, flows.opening_supply_usd + change)
    if final_usd is not None:
        return SupplyPath(flows.times_us, final_usd + (change - change[-1]))
    return None


_MOST_EVENTS_MISSED = 5
_SECOND_US = 10**6
_NOTABLE_SHARE = 0.05
_WEEKLY_CAVEAT = (
    "A weekly profile absorbs some of the branching. The intervals are shifted to allow for that "
    "where the events suffice. With only hundreds, they can miss more than one time in twenty."
)
_OR_DOLLARS = "If dollars are what you want, pass --dollars."
_STRADDLING = (
    "The file's totals straddle UTC days. Spreading them makes neighbouring days alike, which "
    "overstates the branching and hides the worst day. Use single flows, or a total for each UTC "
    "day, if you have them."
)


def calibrate(
    history: FlowHistory,
    *,
    supply: float | None = None,
    dollars: bool = False,
    seasonality: Seasonality = "none",
    since: datetime | None = None,
    until: datetime | None = None,
    sizes: SizeLaw | None = None,
) -> FlowFit:
    """Fit both sides to the flows from `since` to just before `until`, and to no others.

    By default the period is the whole UTC days that hold the history, less the silent part of a
    day in which a busy one begins or ends. Unless `dollars`, sizes are shares of the supply where
    the file has it, or `supply` gives it at the period's end.
    """
    flows = history.between(since, until)
    if not len(flows.times_us):
        place = " between --from and --to" if len(history.times_us) else ""
        raise InputError(f"{history.name}: no mint or redemption{place}, so nothing to fit")
    since_us, until_us, doubts = _period(history, since, until)
    _check_request(flows, (since_us, until_us), seasonality, sizes)
    notes, path = list(history.notes), supply_path(flows, supply)
    if path and (objection := path.objection()):
        doubts += [] if dollars else [f"Sizes are kept in dollars. {objection} {_OR_DOLLARS}"]
        path = None
    if path and supply is None:
        supply = round(path.final, 2)
    amounts, has_events = flows.amount_cents / 100, flows.resolution == "events"
    if path and supply and not dollars:
        grown_us = path.grown_from(since_us, min(until_us - MIN_DAYS * DAY_US, flows.times_us[-1]))
        notes += _share_notes(path, since_us, grown_us)
        since_us, flows = grown_us, flows.between(to_datetime(grown_us), None)
        measured_at = flows.times_us if has_events else flows.times_us // DAY_US * DAY_US
        amounts = flows.amount_cents / 100 * supply / path.divisors(measured_at)
    follows_supply = path is not None and not dollars
    # A test of the whole law hardly sees its tail, which is what drains a reserve.
    law = sizes or ("observed" if follows_supply else None)
    whole = supply if follows_supply else None
    fit_sides = _fit_single_flows if has_events else partial(_fit_days, supply=whole)
    mints, redemptions = fit_sides(flows, amounts, (since_us, until_us), seasonality, law)
    notes.append(
        f"The period is from {spell(since_us)} to just before {spell(until_us)} UTC, with no "
        "flows before it. Its quiet time counts too, so --from and --to change the fit."
    )
    if not has_events or seasonality == "weekly":
        notes.append(_WEEKLY_CAVEAT if has_events else METHOD)
    notes += by_side(mints.notes, redemptions.notes)
    if not has_events and _straddles_days(flows):
        doubts.append(_STRADDLING)
    if are_material(history.doubts, supply or 0.0):
        doubts += (f"{it.text} To settle it: {it.to_settle}" for it in history.doubts)
    return FlowFit(
        mints=mints,
        redemptions=redemptions,
        has_events=has_events,
        supply=supply,
        follows_supply=follows_supply,
        daily=_daily_net(flows, (since_us, until_us), path),
        seasonality=seasonality,
        since=to_datetime(since_us),
        until=to_datetime(until_us),
        name=history.name,
        sha256=history.sha256,
        notes=tuple(notes),
        doubts=tuple(doubts),
        cautions=flows.warnings,
    )


def _check_request(
    flows: FlowHistory,
    period_us: tuple[int, int],
    seasonality: Seasonality,
    sizes: SizeLaw | None,
) -> None:
    days = (period_us[1] - period_us[0]) / DAY_US
    if seasonality == "weekly" and days < MIN_WEEKLY_DAYS:
        raise InputError(
            f"{flows.name}: a weekly profile needs {MIN_WEEKLY_DAYS} days, and the period has "
            f"{days:.3g}; leave out --seasonality"
        )
    if flows.resolution == "events":
        return
    if sizes == "lognormal":
        raise InputError(f"{flows.name} has totals, which fix no lognormal law; leave out --sizes")
    if any(end % DAY_US for end in period_us):
        raise InputError(f"{flows.name} has totals, so --from and --to must be whole UTC days")


def _share_notes(path: SupplyPath, since_us: int, grown_us: int) -> list[str]:
    notes = [
        f"Sizes are fitted as shares of the supply, which goes from {money(path.levels[0])} to "
        f"{money(path.final)}. --dollars keeps them in dollars."
    ]
    if grown_us > since_us:
        notes.append(
            f"The {(grown_us - since_us) / DAY_US:,.0f} days before {spell(grown_us)} are left "
            f"out: the coin was tiny, under {TINY_SHARE:.0%} of its final supply."
        )
    return notes


def _period(
    history: FlowHistory, since: datetime | None, until: datetime | None
) -> tuple[int, int, list[str]]:
    """The start and end of the period to fit, and a doubt if it reaches far beyond the file."""
    first, _ = _days_covered(history.between(None, until))  # later flows must not shape the fit
    _, last = _days_covered(history)
    since_us = to_microseconds(since) if since else first
    until_us = to_microseconds(until) if until else last
    uncovered = max(first - since_us, 0) + max(until_us - last, 0)
    if uncovered <= _NOTABLE_SHARE * (until_us - since_us):
        return since_us, until_us, []
    doubt = (
        f"The period reaches {uncovered / DAY_US:,.0f} days beyond the file's flows, which run "
        f"from {spell(first)} to {spell(last)}. That time is fitted as quiet, which lowers "
        "the rates. Bring --from and --to within the file, or use a file that covers them."
    )
    return since_us, until_us, [doubt]


def _days_covered(history: FlowHistory) -> tuple[int, int]:
    """The period that a history covers: whole UTC days, unless it was plainly cut within one.

    Hours of silence in a busy history are so unlikely that a fit would bend far to explain them.
    """
    first, last = int(history.times_us[0]), int(history.times_us[-1])
    if history.observed_us:
        since_us, until_us = history.observed_us
        first, last = min(first, since_us + HOUR_US), max(last, until_us - HOUR_US)
    midnight_before, midnight_after = first // DAY_US * DAY_US, (last // DAY_US + 1) * DAY_US
    if history.resolution != "events" or len(history.times_us) < fits.MIN_EVENTS or first == last:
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


def _by_day(flows: FlowHistory, amounts: Floats, period_us: tuple[int, int]) -> Floats:
    """The total of each UTC day that the period touches."""
    first, last = period_us[0] // DAY_US, (period_us[1] - 1) // DAY_US
    totals = np.bincount(flows.times_us // DAY_US - first, amounts, last - first + 1)
    return totals.astype(np.float64)


def _daily_net(
    flows: FlowHistory, period_us: tuple[int, int], path: SupplyPath | None
) -> fits.DailyNet:
    signs = np.where(flows.is_redemption, 1.0, -1.0)
    outflow = _by_day(flows, signs * flows.amount_cents, period_us) / 100
    midnights = (period_us[0] // DAY_US + np.arange(len(outflow))) * DAY_US
    supply = path.divisors(midnights) if path else None
    return fits.DailyNet(to_datetime(period_us[0]).date(), outflow, supply)


def _fit_single_flows(
    flows: FlowHistory,
    amounts_usd: Floats,
    period_us: tuple[int, int],
    seasonality: Seasonality,
    law: SizeLaw | None,
) -> Iterator[SideFit]:
    slots = HOURS_PER_WEEK if seasonality == "weekly" else 1
    for side in (~flows.is_redemption, flows.is_redemption):
        events, amounts = Events(flows.times_us[side], *period_us, slots), amounts_usd[side]
        # The matrices are small, and on a busy machine BLAS threads make a fit ten times slower.
        with threadpool_limits(1, "blas"):
            arrivals = fit_arrivals(events)
        sizes = fit_sizes(amounts, law)
        test = (
            diagnostics.rescale_time(events, arrivals) if len(amounts) >= fits.MIN_EVENTS else None
        )
        doubts, notes = diagnostics.judge(events, arrivals, test) if test else ([], [])
        yield SideFit(
            count=len(amounts),
            arrivals=arrivals,
            sizes=sizes,
            seen=describe_sizes(amounts),
            week=diagnostics.real_week(events),
            activity=diagnostics.compare_activity(events, arrivals),
            rescaling=test,
            doubts=(*arrivals.doubts, *doubts, *sizes.doubts),
            notes=(*arrivals.notes, *notes),
        )


def _fit_days(
    flows: FlowHistory,
    amounts_usd: Floats,
    period_us: tuple[int, int],
    seasonality: Seasonality,
    law: SizeLaw | None,
    supply: float | None,
) -> Iterator[SideFit]:
    first_weekday, edges = to_datetime(period_us[0]).weekday(), diagnostics.period_edges(*period_us)
    for side in (~flows.is_redemption, flows.is_redemption):
        events, amounts = Events(flows.times_us[side], *period_us, 1), amounts_usd[side]
        totals, opposite = (_by_day(flows, amounts_usd * each, period_us) for each in (side, ~side))
        arrivals, sizes = fit_totals(totals, opposite, first_weekday, seasonality, law, supply)
        observed = np.diff(np.append(0, np.cumsum(amounts))[events.times_us.searchsorted(edges)])
        fitted = totals.mean() * np.diff(edges) / DAY_US
        series = (tuple(each.tolist()) for each in (edges, observed, fitted))
        yield SideFit(
            count=int(np.count_nonzero(totals)),
            arrivals=arrivals,
            sizes=sizes,
            seen=describe_sizes(totals[totals > 0]),
            week=diagnostics.real_week(events, amounts),
            activity=fits.Activity("dollars", *series),
            rescaling=None,
            doubts=arrivals.doubts,
            notes=arrivals.notes,
        )
