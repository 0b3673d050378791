"""A scenario with its redemptions multiplied by a factor: what `twin stress` probes.

The factors of regimes that act at once multiply. So overlapping regimes are joined, and a fade
stops where the next regime begins. The combined factor then never passes the one asked for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin.base.errors import InputError
from twin.base.units import DAY_US
from twin.config.loading import amend
from twin.config.scenario import Scenario

_MOST_REGIMES = 200
_MOST_STEPS = 24
_FADED_AFTER = 6  # time constants, which leave a quarter of a percent


class _Span(NamedTuple):
    since_us: int
    until_us: int
    fade_days: float


def multiplied(scenario: Scenario, factor: float) -> Scenario:
    """The scenario with that factor in every redemption regime, or on days 30 to 45."""
    regimes = [regime.model_dump(mode="json", exclude_unset=True) for regime in scenario.regimes]
    for regime in regimes:
        if regime["side"] == "redemptions":
            regime["baseline_factor"] = 1
    for (since_us, until_us, fade_days), weight in _weighted_spans(scenario):
        since, until = (scenario.moment(time_us) for time_us in (since_us, until_us))
        span = {"from_time": since, "to_time": until, "fade_days": fade_days}
        share = factor if weight == 1 else 1 + (factor - 1) * weight
        regimes.append({"side": "redemptions", "baseline_factor": share, **span})
    return amend(scenario, {"regimes": regimes})


def onset_us(scenario: Scenario) -> int:
    """When the factor first acts in the run."""
    for span in _spans(scenario):
        if span.since_us < scenario.end_us and span.until_us > 0:
            return max(span.since_us, 0)
    raise InputError(
        f"{scenario.name}: no redemption regime falls within its {scenario.days:g} days (with "
        "none, days 30 to 45 are stressed); add one, or raise days"
    )


def _spans(scenario: Scenario) -> list[_Span]:
    regimes = (regime for regime in scenario.regimes if regime.side == "redemptions")
    spans: list[_Span] = []
    for span in sorted(_Span(*r.span_us(scenario.origin), r.fade_days) for r in regimes):
        if spans and span.since_us < spans[-1].until_us:
            spans[-1] = _Span(spans[-1].since_us, *max(spans[-1][1:], span[1:]))
        else:
            spans.append(span)
    return spans or [_Span(30 * DAY_US, 45 * DAY_US, 0.0)]


def _weighted_spans(scenario: Scenario) -> Iterator[tuple[_Span, float]]:
    """Spans that do not overlap, each with its share of the rise in redemptions."""
    spans = [span for span in _spans(scenario) if span.since_us < scenario.end_us]
    steps = min((_MOST_REGIMES - len(scenario.regimes)) // len(spans) - 1, _MOST_STEPS)
    for count, span in enumerate(spans, 1):
        slowest = max(earlier.fade_days for earlier in spans[:count])
        if count == len(spans) and span.fade_days == slowest:
            yield span, 1.0
            return
        yield span._replace(fade_days=0.0), 1.0
        next_us = spans[count].since_us if count < len(spans) else scenario.end_us
        faded_us = span.until_us + round(_FADED_AFTER * slowest * DAY_US)
        yield from _fade_in_steps(spans[:count], min(next_us, faded_us), steps)


def _fade_in_steps(ended: list[_Span], until_us: int, steps: int) -> Iterator[tuple[_Span, float]]:
    """Approximate a fade by steps that end at `until_us`, each at the fade's mean.

    A regime's own fade cannot be used, as it has no end.
    """
    edges = np.linspace(ended[-1].until_us, until_us, max(steps, 0) + 1).round().astype(int)
    for since, until in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        if since < until:
            yield _Span(since, until, 0.0), max(_mean_left(s, since, until) for s in ended)


def _mean_left(span: _Span, since_us: int, until_us: int) -> float:
    if not (fade_us := span.fade_days * DAY_US):
        return 0.0
    first, last = (np.exp((span.until_us - time_us) / fade_us) for time_us in (since_us, until_us))
    return float((first - last) * fade_us / (until_us - since_us))
