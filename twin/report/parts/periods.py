"""The stresses and closures of a scenario, to shade and to list."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from twin.base.units import HOUR_US
from twin.base.wording import money
from twin.config.incidents import LARGEST_BANK, Freeze, Outflow, RateShock, Regime, Strain, Uniform
from twin.config.scenario import Scenario
from twin.model.timetable import timetable_of
from twin.report.parts.chart import GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, YELLOW, Layer

_CLOSED = "Wires closed for a day or more"
_TINTS = {
    _CLOSED: (GREY, 0.14),
    "Stress on mints": (SKY, 0.22),
    "Stress on redemptions": (ORANGE, 0.2),
    "Stated outflow": (VERMILION, 0.1),
    "Cash frozen": (PURPLE, 0.3),
    "Yields move": (GREEN, 0.25),
    "Bill market strained": (YELLOW, 0.35),
    "Outage": (INK, 0.3),
}
_MOST_POINTS = 6
_RAILS = {"funds": "Wires stop", "securities": "Bills cannot settle", "both": "Both rails close"}


class Episode(NamedTuple):
    """From `since` to `until`, in hours from the start. Routine closures have no `words`.

    Something that happens at once ends as it begins.
    """

    kind: str
    since: float
    until: float
    words: str


def periods_of(scenario: Scenario, *, recorded_flows: bool = False) -> list[Episode]:
    """Those that touch the run, in order of time. Regimes do nothing to recorded flows."""
    found = [
        Episode(kind, since_us / HOUR_US, until_us / HOUR_US, words)
        for kind, (since_us, until_us), words in _spans(scenario, recorded_flows)
        if since_us < scenario.end_us and (until_us > 0 or since_us == 0)
    ]
    return sorted(found, key=lambda period: period.since)


def shading(periods: Sequence[Episode]) -> list[Layer]:
    return [
        Layer("shade", [p.since for p in of], [p.until for p in of], colour, kind, opacity=opacity)
        for kind, (colour, opacity) in _TINTS.items()
        if (of := [period for period in periods if period.kind == kind])
    ]


def _spans(scenario: Scenario, recorded_flows: bool) -> Iterator[tuple[str, tuple[int, int], str]]:
    origin = scenario.origin
    for regime in () if recorded_flows else scenario.regimes:
        yield f"Stress on {regime.side}", regime.span_us(origin), _regime_words(regime)
    for outflow in scenario.outflows:
        if outflow.touches(origin, scenario.end_us):
            yield "Stated outflow", outflow.span_us(origin), _outflow_words(outflow)
    for shock in scenario.rate_shocks:
        if shock.touches(origin, scenario.end_us):
            yield "Yields move", shock.span_us(origin), _shock_words(shock)
    for strain in scenario.strains:
        yield "Bill market strained", strain.span_us(origin), _strain_words(strain)
    for freeze in scenario.freezes:
        yield "Cash frozen", freeze.span_us(origin), _freeze_words(freeze)
    for outage in scenario.outages:
        notice = "announced" if outage.announced else "unannounced"
        yield "Outage", outage.span_us(origin), f"{_RAILS[outage.rail]}, {notice}."
    for (_, closes), (opens, _) in pairwise([(0, 0), *timetable_of(scenario).wire_hours]):
        # The short break of each evening would only stripe the charts.
        if opens - closes >= 24 * HOUR_US:
            yield _CLOSED, (closes, opens), ""


def _regime_words(regime: Regime) -> str:
    factor, changes = regime.baseline_factor, []
    if isinstance(factor, Uniform):
        changes.append("baseline × {:g} to {:g}, drawn for each path".format(*factor.uniform))
    elif factor != 1 or regime.branching is None:
        changes.append(f"baseline × {factor:g}")
    if changes and regime.fade_days:
        changes.append(f"then fading with a {regime.fade_days:g}-day time constant")
    if regime.branching is not None:
        changes.append(f"branching of {regime.branching:g}")
    return ", ".join(changes).capitalize() + "."


def _outflow_words(outflow: Outflow) -> str:
    if outflow.share is not None:
        return f"One redemption of {100 * outflow.share:g}% of the supply."
    points = [f"{100 * share:g}% by day {day:g}" for day, share in outflow.by_day]
    shown = (
        points if len(points) <= _MOST_POINTS else [*points[: _MOST_POINTS - 1], "…", points[-1]]
    )
    usual = "on top of the usual flows" if outflow.on_top else "while the usual flows pause"
    return f"Of the supply, holders redeem {', '.join(shown)}, {usual}."


def _shock_words(shock: RateShock) -> str:
    pace = f"in daily steps over {shock.over_days:g} days" if shock.over_days else "at once"
    return (
        f"The whole curve {'falls' if shock.bp < 0 else 'rises'} by {abs(shock.bp):g} bp, {pace}."
    )


def _strain_words(strain: Strain) -> str:
    return (
        f"Trading bills costs {strain.cost_factor:g} times as much, and "
        f"{100 * strain.limit_factor:g}% of the usual limit is left."
    )


def _freeze_words(freeze: Freeze) -> str:
    if freeze.holding:
        name = "The largest bank" if freeze.holding == LARGEST_BANK else freeze.holding
        what = f"{name} pays nothing"
    elif freeze.share is None:
        what = f"Up to {money(freeze.amount or 0)} of the cash"
    else:
        what = f"{freeze.share:.1%} of the cash"
    end = f"{freeze.loss:.1%} is written off" if freeze.loss else "all of it comes back"
    return f"{what}; the market expects to lose {freeze.expected_loss:.1%}. In the end {end}."
