"""The stresses and closures of a scenario, to shade and to list."""

from collections.abc import Iterator, Sequence
from itertools import cycle, pairwise
from typing import NamedTuple

from twin.base.units import HOUR_US
from twin.config.incidents import INCIDENT_KINDS, Regime
from twin.config.scenario import Scenario
from twin.model.timetable import timetable_of
from twin.report.parts.chart import GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, YELLOW, Layer

_CLOSED = "Wires closed for a day or more"
_COLOURS = (ORANGE, 0.2), (VERMILION, 0.1), (INK, 0.3), (PURPLE, 0.3), (GREEN, 0.25), (YELLOW, 0.35)
_TINTS = {_CLOSED: (GREY, 0.14)} | dict(zip((it.title for it in INCIDENT_KINDS), cycle(_COLOURS)))


class Episode(NamedTuple):
    """A stress or a closure, from `since` to `until` in hours from the start.

    Routine closures have no `words`. An instant event ends as it begins.
    """

    kind: str
    since: float
    until: float
    words: str


def periods_of(scenario: Scenario, *, recorded_flows: bool = False) -> list[Episode]:
    """List the stresses and closures that touch the run, in order of time.

    Regimes are left out for recorded flows, which they do not affect.
    """
    episodes = [
        Episode(kind, since_us / HOUR_US, until_us / HOUR_US, words)
        for kind, (since_us, until_us), words in _spans(scenario, recorded_flows)
        if since_us < scenario.end_us and (until_us > 0 or since_us == 0)
    ]
    return sorted(episodes, key=lambda period: period.since)


def shading(periods: Sequence[Episode]) -> list[Layer]:
    """Return a shaded layer for each kind of episode."""
    return [
        Layer("shade", [p.since for p in of], [p.until for p in of], colour, kind, opacity=opacity)
        for kind, (colour, opacity) in _TINTS.items()
        if (of := [period for period in periods if period.kind == kind])
    ]


def _spans(scenario: Scenario, recorded_flows: bool) -> Iterator[tuple[str, tuple[int, int], str]]:
    for _, it in scenario.incidents():
        is_idle = recorded_flows and isinstance(it, Regime)
        if it.touches(scenario.origin, scenario.end_us) and not is_idle:
            yield it.title, it.span_us(scenario.origin), it.words()
    for (_, closes), (opens, _) in pairwise([(0, 0), *timetable_of(scenario).wire_hours]):
        # The short break of each evening would only stripe the charts.
        if opens - closes >= 24 * HOUR_US:
            yield _CLOSED, (closes, opens), ""
