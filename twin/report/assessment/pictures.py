"""An assessment's two pictures: each counterparty's loss, and the cash that can be had by day."""

from collections.abc import Iterator

import numpy as np

from twin.assessment.results import Assessment, Failure, KnownRun
from twin.assessment.weaknesses import cents_words
from twin.base.wording import money
from twin.config.failure_run import bearable_loss_usd
from twin.report.assessment.tables import BORNE
from twin.report.parts.chart import BLUE, GREY, SKY, VERMILION, Chart, Label, Layer, Scale
from twin.report.parts.document import Band, Bar, Bars, badge, note, shortened

_DAYS = 0, 1, 3, 7, 14, 30
_MOST_BARS = 8


def loss_bars(assessment: Assessment) -> Bars:
    """The losses that matter most, in front of the surplus and the capital that would bear them."""
    position, bands = assessment.position, []
    if position.supply_usd:
        surplus, capital = position.surplus_usd or 0.0, position.capital_usd
        bearable = bearable_loss_usd(surplus, capital, position.supply_usd)
        spare = max(surplus, 0.0)
        own = min(spare + capital, bearable)
        bands = [
            Band(f"{title}: {money(usd) if usd else 'none'}", colour, usd)
            for title, colour, usd in (
                ("Surplus", "#9fd4bd", spare),
                ("Capital", "#a9cdea", own - spare),
                ("Half a cent a coin", "#f7e1a0", bearable - own),
            )
        ]
    ranked = sorted(assessment.counterparties, key=lambda it: (it.outcome != "fails", -it.loss_usd))
    return Bars("Its loss", [_bar(it, assessment) for it in ranked[:_MOST_BARS]], bands)


def _bar(failure: Failure, assessment: Assessment) -> Bar:
    effects = [f"{money(failure.late_payouts_usd)} paid late"] if failure.late_payouts_usd else []
    if failure.min_backing is not None and failure.min_backing < 1:
        before = ", before our capital" if assessment.position.capital_usd else ""
        effects.append(f"backed by {cents_words(failure.min_backing)}{before}")
    effect = (", ".join(effects) or "paid on time") if failure.run else "cannot fail"
    loss = f"loses {money(failure.loss_usd)}" if failure.loss_usd else "no loss"
    name = shortened(failure.name or "Not named", 40), note(f"holds {money(failure.usd)}")
    return Bar(name, failure.loss_usd, f"{loss}; {effect}", badge(BORNE[failure.outcome]))


def reach_chart(assessment: Assessment) -> Chart:
    """Chart the cash that can be raised by each day, against the outflows of real runs.

    Days are on a square-root scale, which gives the first few room.
    """
    reach, last = assessment.position.reach, _DAYS[-1]
    edges = np.sqrt(np.repeat([*(it.days for it in reach), last], 2)[1:-1])
    unsold, sold = (
        np.clip(100 * np.repeat(shares, 2), 0, 100)
        for shares in ([it.without_sales for it in reach], [it.with_sales for it in reach])
    )
    layers = [
        Layer("band", edges, unsold, BLUE, "Cash with no sale of bills", opacity=0.38),
        Layer("band", edges, sold, SKY, "With sales", base=unsold, opacity=0.22),
        Layer("line", edges, unsold, BLUE),
        *_runs(assessment.known_runs),
    ]
    ticks = [(float(np.sqrt(days)), str(days)) for days in _DAYS]
    onset = assessment.onsets[0]
    return Chart(
        "Cash that can be had, against real runs",
        Scale(f"Days from {onset:%H:%M on %A} {onset.day} {onset:%B}", 0, ticks[-1][0], ticks),
        Scale("Share of the supply", 0, 102, [(v, f"{v}%") for v in range(0, 101, 25)]),
        layers,
        caption="This picture counts the deposits, the repo and funds once called, and the bills "
        "as they mature or are sold up to the limit at each cut-off. Each run is its coin's worst "
        "day, week and month, played from one start. Where a run is above the cash, holders wait.",
        tags=_names(assessment.known_runs),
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
