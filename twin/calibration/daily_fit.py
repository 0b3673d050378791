"""Fitting one side to daily totals, by their mean, variance and autocorrelation, and their tail.

With sizes of mean z and mean square m·z², a rate λ, a day of Δ hours, q = 1/(1 − branching)² − 1
and β = decay × (1 − branching), a day's total has

    mean                 z·λ·Δ
    variance             z²·λ·(m·Δ + q·(Δ − (1 − e^(−βΔ))/β))
    covariance at lag k  z²·λ·q·(1 − e^(−βΔ))²·e^(−βΔ(k − 1))/(2β)

The autocorrelation gives β, and parts the variance into its two terms: that of the sizes and that
of the clustering. Sizes are then exponential (m = 2), or cut from the totals themselves.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from twin.calibration.fits import MAX_BRANCHING, Arrivals, Seasonality, SizeLaw, Sizes
from twin.calibration.sizes import condense, smooth
from twin.calibration.weekly import baseline_for
from twin.runtime.compiled import Floats, Integers

MIN_DAYS = 28
METHOD = (
    "The file has totals, not events, so the fit matches their mean, their variance and their "
    "autocorrelation, net of the days of the week. It sees no clustering but the kind that lasts "
    "from day to day. The rate and the sizes are those that give such totals, not counts of real "
    "flows; there is no likelihood or standard error."
)
_DAY = 24
_MAX_LAGS = 14
_FASTEST_FADE = 1 / 12  # an hour: a faster one shows at lag 1 alone, which cannot fix it
_LONGEST_BURST_DAYS = 7
_MOST_IN_LUMPS = 0.9  # of the sizes' variance
_MOST_PIECES_A_DAY = 24


def fit_totals(
    totals_usd: Floats,
    opposite_usd: Floats,
    first_weekday: int,
    seasonality: Seasonality,
    law: SizeLaw | None,
    supply: float | None,
) -> tuple[Arrivals, Sizes]:
    """Fit one side's arrivals and sizes to its daily totals.

    `opposite_usd` has the other side's totals. Both have every day of the period, beginning on
    `first_weekday` (Monday is 0).
    """
    days, busy = len(totals_usd), np.count_nonzero(totals_usd)
    keeps_tail = law == "observed" and busy > 0
    variance, by_weekday = float(totals_usd.var()), None
    if days < MIN_DAYS or busy < MIN_DAYS // 4:
        reason = (
            f"Too few days with flows to fit: {busy} of {days}. Poisson flows with the "
            "totals' mean and variance stand in. Fit a longer history, if there is one."
        )
        arrivals = Arrivals("too-few", 0.0, doubts=(reason,))
    else:
        weekday = (first_weekday + np.arange(days)) % 7
        if keeps_tail:
            alike = weekday if seasonality == "weekly" else np.zeros_like(weekday)
            totals_usd, opposite_usd = _steady_offsets(totals_usd, opposite_usd, alike)
            variance = float(totals_usd.var())
        by_weekday = _weekday_means(totals_usd, weekday)
        residuals = totals_usd - by_weekday[weekday]
        # A run starts with no excitation, so a burst that took months to build would leave it calm.
        arrivals = _fit_clustering(residuals, _LONGEST_BURST_DAYS if keeps_tail else math.inf)
        if seasonality == "weekly" or not keeps_tail:
            variance = float(residuals @ residuals) / (days - 7)
    if keeps_tail:
        variance *= _netting(totals_usd, opposite_usd)
        arrivals, sizes = _match_tail(arrivals, totals_usd, variance, supply)
    else:
        arrivals, sizes = _match_moments(arrivals, float(totals_usd.mean()), variance)
    if seasonality == "weekly" and by_weekday is not None:
        arrivals = replace(arrivals, weekly_profile=_profile(by_weekday, arrivals))
    return arrivals, sizes


def _weekday_means(totals: Floats, weekday: Integers) -> Floats:
    return np.bincount(weekday, totals) / np.bincount(weekday)


def _steady_offsets(totals: Floats, opposite: Floats, weekday: Integers) -> tuple[Floats, Floats]:
    """Both sides' totals, with the part that offsets within a day smoothed if they move together.

    The twin's sides are unrelated, so it would take a day on which a billion was minted and a
    billion redeemed for a run. Each day's net flow and each side's sum stay as they were.
    """
    own, other = (each - _weekday_means(each, weekday)[weekday] for each in (totals, opposite))
    if own @ other <= 2 * math.sqrt((own @ own) * (other @ other) / len(own)):
        return totals, opposite
    offset = np.minimum(totals, opposite)
    steady = _weekday_means(offset, weekday)[weekday]
    return totals - offset + steady, opposite - offset + steady


def _fit_clustering(residuals: Floats, longest_days: float) -> Arrivals:
    """Fit the branching and the decay to the autocorrelation of the daily totals."""
    days = len(residuals)
    lags = np.arange(1, min(_MAX_LAGS, days // 4) + 1)
    products = np.array([residuals[lag:] @ residuals[:-lag] for lag in lags])
    observed = products / max(float(residuals @ residuals), 1e-9)
    if observed[0] < 2 / math.sqrt(days):
        reason = "One day's total says little of the next: the fit is Poisson flows."
        return Arrivals("no-clustering", 0.0, notes=(reason,))

    def misfit(point: Floats) -> Floats:
        branching, fade = point[0], math.exp(point[1])
        first = _surplus(branching) * math.expm1(-fade * _DAY) ** 2 / (2 * fade)
        modelled = first * np.exp(-fade * _DAY * (lags - 1)) / _variance_hours(branching, fade)
        return np.asarray(modelled - observed)

    slowest, fastest = -math.log(min(days / 4, longest_days) * _DAY), math.log(_FASTEST_FADE)
    bounds = ([0, slowest], [MAX_BRANCHING, fastest])
    starts = np.linspace(slowest, fastest, 6)[1:-1]
    best = min(
        (least_squares(misfit, [0.5, s], bounds=bounds) for s in starts), key=lambda f: f.cost
    )
    if not best.success:
        reason = (
            "The fit to the autocorrelation did not converge, and Poisson flows stand in. Try "
            "another --from or --to."
        )
        return Arrivals("unconverged", 0.0, doubts=(reason,))
    branching, fade = float(best.x[0]), math.exp(best.x[1])
    at_limit = (
        "The bursts are shorter or longer than daily totals can measure, so the decay is only "
        "rough. A file of single flows would measure it."
    )
    notes = (at_limit,) if best.active_mask.any() else ()
    return Arrivals("moments", 0.0, branching, fade / (1 - branching), notes=notes)


def _surplus(branching: float) -> float:
    return 1 / (1 - branching) ** 2 - 1


def _variance_hours(branching: float, fade: float) -> float:
    """A day's variance over z²·λ, with exponential sizes."""
    return 2 * _DAY + _surplus(branching) * _clustered_hours(fade)


def _clustered_hours(fade: float) -> float:
    return _DAY + math.expm1(-fade * _DAY) / fade


def _match_moments(arrivals: Arrivals, mean: float, variance: float) -> tuple[Arrivals, Sizes]:
    """Set the baseline and the mean size. Totals that hardly vary get a flow a minute at most."""
    unprompted = 1 - arrivals.branching
    hours = _variance_hours(arrivals.branching, arrivals.decay * unprompted)
    size = max(variance / mean * _DAY / hours, mean / (_DAY * 60), 0.01) if mean else 0.01
    return replace(arrivals, baseline=unprompted * mean / size / _DAY), Sizes("exponential", size)


def _netting(totals: Floats, opposite: Floats) -> float:
    """By how much each side's variance must rise for unrelated sides to give that of the net flow.

    In a series of supply a day with redemptions has no mints to offset them. In the twin it may.
    """
    apart = float(totals.var() + opposite.var())
    return max(float((totals - opposite).var()) / apart, 1) if apart else 1


def _match_tail(
    arrivals: Arrivals, totals: Floats, variance: float, supply: float | None
) -> tuple[Arrivals, Sizes]:
    """Set the baseline and the branching for sizes that are cut from the totals."""
    fade = arrivals.decay * (1 - arrivals.branching)
    of_sizes = variance * 2 * _DAY / _variance_hours(arrivals.branching, fade)
    lumps, pieces = _cut_into_flows(totals, of_sizes * len(totals))
    count, smoothed = len(lumps) + len(pieces), smooth(lumps, totals[totals > 0], supply)
    flows = np.append(smoothed, pieces.repeat(smoothed.shape[1]))
    rate, size = count / (len(totals) * _DAY), float(totals.sum()) / count
    if arrivals.branching:
        surplus = (variance - of_sizes) / (size**2 * rate * _clustered_hours(fade))
        branching = min(1 - 1 / math.sqrt(1 + surplus), MAX_BRANCHING)
        arrivals = replace(arrivals, branching=branching, decay=fade / (1 - branching))
    sizes = Sizes("observed", max(size, 0.01), observed=condense(np.sort(flows)))
    return replace(arrivals, baseline=rate * (1 - arrivals.branching)), sizes


def _cut_into_flows(totals: Floats, squares: float) -> tuple[Floats, Floats]:
    """Lumps and pieces that add up to the totals, and whose squares add up to about `squares`.

    If it can, each day is one flow. Otherwise what a day has above some level is one lump, and
    the rest of all days is cut into equal pieces. The level is the lowest at which the lumps are
    no more skewed than the totals, and leave some of the variance to the pieces.
    """
    if _MOST_IN_LUMPS * float(totals @ totals) <= squares:
        return totals[totals > 0], np.empty(0)
    skew = max(float(((totals - totals.mean()) ** 3).sum()), 0)
    for level in np.union1d(totals, np.linspace(0, totals.max(), 200)):
        lumps = totals[totals > level] - level
        if lumps @ lumps <= _MOST_IN_LUMPS * squares and (lumps**3).sum() <= skew:
            break
    rest, left = float(totals.sum() - lumps.sum()), squares - float(lumps @ lumps)
    most = _MOST_PIECES_A_DAY * len(totals)
    pieces = math.ceil(min(max(rest**2 / left, rest / level), most)) if left > 0 else most
    return lumps, np.full(pieces, rest / pieces)


def _profile(by_weekday: Floats, arrivals: Arrivals) -> tuple[float, ...]:
    """The weekly profile: each day's flows less those that earlier ones caused, flat all day."""
    baseline = baseline_for(np.repeat(by_weekday, _DAY), arrivals)
    daily = np.maximum(baseline.reshape(7, _DAY).mean(axis=1), 0)
    return tuple(np.repeat(daily / daily.mean(), _DAY).tolist())
