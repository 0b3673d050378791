"""Fitting the law of one side's sizes, and listing the observed ones. Each keeps their mean."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import expon, goodness_of_fit, norm

from twin.calibration.diagnostics import POOR_FIT_PVALUE
from twin.calibration.fits import MIN_EVENTS, SizeLaw, Sizes, SizesSeen
from twin.runtime.compiled import Floats

_BANDS = (1000, 4000, 16_000, 64_000)
_SQUARES_KEPT = 0.95
_COPIES = 5
_MAX_SIGMA = 4.0
_MAX_TESTED = 5000
_SIMULATED_SAMPLES = 299
_FEWEST_TESTED = 3
_SMALLEST_MEAN = 0.01


def fit_sizes(amounts_usd: Floats, law: SizeLaw | None) -> Sizes:
    """Fit the law of one side's sizes.

    With no `law` stated, it is the exponential or the log-normal, whichever tests better, or the
    observed sizes if both are rejected. Too few sizes to test are taken as exponential.
    """
    if not amounts_usd.any():
        return Sizes("exponential", _SMALLEST_MEAN)
    amounts = np.sort(amounts_usd)
    mean = max(float(amounts.mean()), _SMALLEST_MEAN)
    logs = np.log(amounts[amounts > 0])
    sigma = min(float(logs.std()), _MAX_SIGMA)
    pvalues = {} if law == "observed" else _pvalues(np.maximum(amounts, _SMALLEST_MEAN / 2))
    if law is None and len(amounts) < MIN_EVENTS:
        law = "exponential"
    if law is None:
        best = max(pvalues, key=pvalues.__getitem__)
        law = best if pvalues[best] >= POOR_FIT_PVALUE else "observed"
    is_rejected = pvalues.get(law, 1) < POOR_FIT_PVALUE
    return Sizes(
        law,
        mean,
        sigma if law == "lognormal" else None,
        condense(amounts) if law == "observed" else (),
        {str(name): pvalue for name, pvalue in pvalues.items()},
        (f"The sizes are not {law}. Fit again with --sizes observed.",) if is_rejected else (),
    )


def _pvalues(ordered: Floats) -> dict[SizeLaw, float]:
    """How well each law fits these sorted sizes, allowing for its having been fitted to them."""
    if len(ordered) < _FEWEST_TESTED:
        return {}
    logs = np.log(ordered)
    can_be_lognormal = 1e-9 < logs.std() <= _MAX_SIGMA
    return {
        "exponential": _pvalue(expon, ordered / ordered.mean(), {"loc": 0.0}),
        "lognormal": _pvalue(norm, logs, {}) if can_be_lognormal else 0.0,
    }


def _pvalue(family: Any, ordered: Floats, known: dict[str, float]) -> float:
    """The worse of two tests: Anderson–Darling's, and that of the largest size alone.

    One giant among thousands hardly moves a test of the whole law, and can drain a reserve.
    """
    # Evenly spaced ranks, or a test would reject a law for a fault too small to matter.
    step = math.ceil(len(ordered) / _MAX_TESTED)
    whole = goodness_of_fit(
        family,
        ordered[step // 2 :: step],
        known_params=known,
        statistic="ad",
        n_mc_samples=_SIMULATED_SAMPLES,
        random_state=np.random.default_rng(0),
    )
    all_smaller = len(ordered) * family.logcdf(ordered[-1], *whole.fit_result.params)
    return min(float(whole.pvalue), -math.expm1(all_smaller))


def describe_sizes(amounts_usd: Floats) -> SizesSeen:
    if not len(amounts_usd):
        return SizesSeen()
    median, p99, largest = np.quantile(amounts_usd, (0.5, 0.99, 1)).tolist()
    return SizesSeen(median=median, mean=float(amounts_usd.mean()), p99=p99, largest=largest)


def smooth(amounts_usd: Floats, sample_usd: Floats, supply: float | None) -> Floats:
    """Spread each amount into a row of equally likely sizes, which have it for their mean.

    Drawn as they are, a year's few large days could never be passed, though the next year is as
    likely as not to have a larger one. This is a smoothed bootstrap of the logarithms, with
    Silverman's bandwidth. That is taken from the sample's upper half, as days of a few dollars
    would widen it, and it narrows as a size nears the whole supply.
    """
    above = np.log(sample_usd / np.median(sample_usd))
    bandwidth = 0.9 * math.sqrt(np.mean(above[above >= 0] ** 2)) * len(above) ** -0.2
    factors = np.exp(bandwidth * ndtri((np.arange(_COPIES) + 0.5) / _COPIES))
    shares = np.minimum(amounts_usd / (supply or math.inf), 1)[:, None]
    factors = factors / (1 + shares * (factors - 1))
    return np.asarray(amounts_usd[:, None] * factors / factors.mean(axis=1, keepdims=True))


def condense(ordered: Floats) -> tuple[float, ...]:
    """Shorten a long list of sorted sizes to the means of equally likely bands of them.

    A band hides its largest among the others, so heavy tails get more bands.
    """
    running = np.append(0, np.cumsum(ordered))
    for bands in _BANDS:
        edges = np.linspace(0, len(ordered), min(len(ordered), bands) + 1)
        means = np.diff(np.interp(edges, np.arange(len(running)), running)) / np.diff(edges)
        if np.mean(means**2) >= _SQUARES_KEPT * np.mean(ordered**2):
            break
    return tuple(np.maximum(np.round(means, 2), _SMALLEST_MEAN).tolist())
