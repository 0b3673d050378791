"""The picture of an assessment: the cash that can be had by each day, against real runs."""

from collections.abc import Iterator

import numpy as np

from twin.assessment.results import Assessment, KnownRun
from twin.report.parts.drawing import BLUE, GREY, SKY, VERMILION, Chart, Label, Layer, draw
from twin.report.parts.scales import Scale

_DAYS = 0, 1, 3, 7, 14, 30


def reach_chart(found: Assessment) -> Chart:
    """Chart the cash that can be raised by each day, against the outflows of real runs.

    Days are on a square-root scale, which gives the first few room.
    """
    reach, last = found.position.reach, _DAYS[-1]
    edges = np.sqrt(np.repeat([*(it.days for it in reach), last], 2)[1:-1])
    unsold, sold = (
        np.clip(100 * np.repeat(shares, 2), 0, 100)
        for shares in ([it.without_sales for it in reach], [it.with_sales for it in reach])
    )
    layers = [
        Layer("band", edges, unsold, BLUE, "Cash with no sale of bills", opacity=0.38),
        Layer("band", edges, sold, SKY, "With sales", base=unsold, opacity=0.22),
        Layer("line", edges, unsold, BLUE),
        *_runs(found.known_runs),
    ]
    ticks = [(float(np.sqrt(days)), str(days)) for days in _DAYS]
    onset = found.onsets[0]
    return draw(
        "Cash that can be had, against real runs",
        Scale(f"Days from {onset:%H:%M on %A} {onset.day} {onset:%B}", 0, ticks[-1][0], ticks),
        Scale("Share of the supply", 0, 102, [(v, f"{v}%") for v in range(0, 101, 25)]),
        layers,
        tags=_names(found.known_runs),
        compact=True,
    )


def _runs(runs: list[KnownRun]) -> Iterator[Layer]:
    for place, run in enumerate(runs):
        days, shares = np.transpose([(0.0, 0.0), *run.by_day])
        roots = np.union1d(np.linspace(0, np.sqrt(days[-1]), 60), np.sqrt(days))
        left = 100 * np.interp(roots**2, days, shares)
        if run.is_own:
            yield Layer("line", roots, left, VERMILION, "Our worst run")
        else:
            yield Layer("dashed", roots, left, GREY, "" if place else "Other coins' runs")


def _names(runs: list[KnownRun]) -> list[Label]:
    ends = sorted((100 * it.by_day[-1][1], it.name) for it in runs if not it.is_own)
    return [Label(float(np.sqrt(_DAYS[-1])), share, name) for share, name in ends]
