"""Fitting one side to daily totals, by their mean, variance and autocorrelation.

With exponential sizes of mean z, a rate λ, a day of Δ hours, q = 1/(1 − branching)² − 1 and
β = decay × (1 − branching), a day's total has

    mean                 z·λ·Δ
    variance             z²·λ·(2Δ + q·(Δ − (1 − e^(−βΔ))/β))
    covariance at lag k  z²·λ·q·(1 − e^(−βΔ))²·e^(−βΔ(k − 1))/(2β)
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from twin.calibration.fits import MAX_BRANCHING, Arrivals, Seasonality, Sizes
from twin.config.units import HOURS_PER_WEEK
from twin.model.compiled import Floats

MIN_DAYS = 28
ASSUMPTIONS = (
    "The file has totals, not events, so the fit matches their mean, their variance and their "
    "autocorrelation, net of the days of the week. It assumes exponential sizes and no clustering "
    "but the kind that lasts from day to day. The rate and the mean size are those that give "
    "such totals, not counts of real flows; there is no likelihood, standard error or test."
)
_DAY = 24
_MAX_LAGS = 14
_FASTEST_FADE = 1 / 12  # an hour: a faster one shows at lag 1 alone, which cannot fix it


def fit_totals(
    totals_usd: Floats, first_weekday: int, seasonality: Seasonality
) -> tuple[Arrivals, Sizes]:
    """`totals_usd` has every day of the window, from one whose weekday is given (Monday is 0)."""
    mean, days = float(totals_usd.mean()), len(totals_usd)
    if days < MIN_DAYS or np.count_nonzero(totals_usd) < MIN_DAYS // 4:
        reason = (
            f"Too few days to fit: {days}, of which {np.count_nonzero(totals_usd)} have flows. "
            "Poisson flows with the totals' mean and variance stand in."
        )
        arrivals = Arrivals("too-few", 0.0, warnings=(reason,))
        return _match_moments(arrivals, mean, float(totals_usd.var()))
    weekday = (first_weekday + np.arange(days)) % 7
    by_weekday = np.bincount(weekday, totals_usd) / np.bincount(weekday)
    residuals = totals_usd - by_weekday[weekday]
    arrivals = _fit_clustering(residuals)
    if seasonality == "weekly":
        arrivals = replace(arrivals, weekly_profile=_profile(by_weekday, arrivals))
    return _match_moments(arrivals, mean, float(residuals @ residuals) / (days - 7))


def _fit_clustering(residuals: Floats) -> Arrivals:
    days = len(residuals)
    lags = np.arange(1, min(_MAX_LAGS, days // 4) + 1)
    products = np.array([residuals[lag:] @ residuals[:-lag] for lag in lags])
    observed = products / max(float(residuals @ residuals), 1e-9)
    if observed[0] < 2 / math.sqrt(days):
        reason = "One day's total says little of the next: the fit is Poisson flows."
        return Arrivals("no-clustering", 0.0, warnings=(reason,))

    def misfit(point: Floats) -> Floats:
        branching, fade = point[0], math.exp(point[1])
        first = _surplus(branching) * math.expm1(-fade * _DAY) ** 2 / (2 * fade)
        modelled = first * np.exp(-fade * _DAY * (lags - 1)) / _variance_hours(branching, fade)
        return np.asarray(modelled - observed)

    slowest, fastest = math.log(4 / (days * _DAY)), math.log(_FASTEST_FADE)
    bounds = ([0, slowest], [MAX_BRANCHING, fastest])
    starts = np.linspace(slowest, fastest, 6)[1:-1]
    best = min(
        (least_squares(misfit, [0.5, s], bounds=bounds) for s in starts), key=lambda f: f.cost
    )
    if not best.success:
        reason = "The fit to the autocorrelation did not converge. Poisson flows stand in."
        return Arrivals("unconverged", 0.0, warnings=(reason,))
    branching, fade = float(best.x[0]), math.exp(best.x[1])
    at_limit = "The fit is poor: the clustering is at a limit of what daily totals can show."
    warnings = (at_limit,) if best.active_mask.any() else ()
    return Arrivals("moments", 0.0, branching, fade / (1 - branching), warnings=warnings)


def _surplus(branching: float) -> float:
    return 1 / (1 - branching) ** 2 - 1


def _variance_hours(branching: float, fade: float) -> float:
    """A day's variance over z²·λ."""
    return 2 * _DAY + _surplus(branching) * (_DAY + math.expm1(-fade * _DAY) / fade)


def _match_moments(arrivals: Arrivals, mean: float, variance: float) -> tuple[Arrivals, Sizes]:
    """Set the baseline and the mean size. Totals that hardly vary get a flow a minute at most."""
    unprompted = 1 - arrivals.branching
    hours = _variance_hours(arrivals.branching, arrivals.decay * unprompted)
    size = max(variance / mean * _DAY / hours, mean / (_DAY * 60), 0.01) if mean else 0.01
    return replace(arrivals, baseline=unprompted * mean / size / _DAY), Sizes("exponential", size)


def _profile(by_weekday: Floats, arrivals: Arrivals) -> tuple[float, ...]:
    """Each weekday's flows less those that earlier ones caused, flat within the day."""
    hourly = np.repeat(by_weekday, _DAY)
    frequencies = 2 * np.pi * np.fft.rfftfreq(HOURS_PER_WEEK)
    response = arrivals.branching * arrivals.decay / (arrivals.decay + 1j * frequencies)
    baseline = np.fft.irfft(np.fft.rfft(hourly) * (1 - response))
    daily = np.maximum(baseline.reshape(7, _DAY).mean(axis=1), 0)
    return tuple(np.repeat(daily / daily.mean(), _DAY).tolist())
