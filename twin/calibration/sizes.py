"""Fitting the law of one side's sizes. Every law keeps the observed mean."""

import math

import numpy as np
from scipy.special import ndtr
from scipy.stats import ks_1samp

from twin.calibration.diagnostics import POOR_FIT_PVALUE
from twin.calibration.fits import MIN_EVENTS, SizeLaw, Sizes
from twin.model.compiled import Floats

MAX_OBSERVED_SIZES = 1000
_MAX_SIGMA = 4.0
_MAX_TESTED = 20_000
_SMALLEST_MEAN = 0.01


def fit_sizes(amounts_usd: Floats, law: SizeLaw | None) -> Sizes:
    """The stated law; or else the one that a test does not reject, or the observed sizes."""
    if not amounts_usd.any():
        return Sizes("exponential", _SMALLEST_MEAN)
    amounts = np.sort(amounts_usd)
    mean = max(float(amounts.mean()), _SMALLEST_MEAN)
    logs = np.log(amounts[amounts > 0])
    sigma = min(float(logs.std()), _MAX_SIGMA)
    # Evenly spaced ranks, or a test would reject a law for a fault too small to matter.
    tested = np.maximum(amounts[:: math.ceil(len(amounts) / _MAX_TESTED)], _SMALLEST_MEAN / 2)
    standard = (np.log(tested / mean) + sigma**2 / 2) / max(sigma, 1e-9)
    pvalues: dict[SizeLaw, float] = {
        "exponential": float(ks_1samp(tested / mean, lambda x: -np.expm1(-x)).pvalue),
        "lognormal": float(ks_1samp(standard, ndtr).pvalue),
    }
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
        _condense(amounts) if law == "observed" else (),
        {str(name): pvalue for name, pvalue in pvalues.items()},
        (f"The sizes are not {law}; --sizes observed keeps their shape.",) if is_rejected else (),
    )


def _condense(ordered: Floats) -> tuple[float, ...]:
    """The sizes, or if there are many, the means of equally likely bands of them."""
    bands = min(len(ordered), MAX_OBSERVED_SIZES)
    edges = np.linspace(0, len(ordered), bands + 1)
    totals = np.interp(edges, np.arange(len(ordered) + 1), np.append(0, np.cumsum(ordered)))
    return tuple(np.round(np.diff(totals) / np.diff(edges), 2).tolist())
