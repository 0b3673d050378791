"""The charts of a study: the trade-off, the sweep's curves, and bands over time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from twin.base.units import HOUR_US
from twin.config.scenario import Scenario
from twin.report.parts import chart, scales
from twin.report.parts.chart import MARKERS, Chart, Label, Layer, Values, segments
from twin.report.parts.document import Block, Detail, Section, Text, left_out
from twin.report.parts.periods import periods_of, shading
from twin.study.results import Bands, Cell, CellDesign

_MOST_GROUPS, _MOST_BANDS = 12, 40  # on a page
_COLOURS = (
    chart.BLUE,
    chart.VERMILION,
    chart.GREEN,
    chart.ORANGE,
    chart.PURPLE,
    chart.SKY,
    chart.INK,
)
_MOST_TAGS = 8
_REVENUE = scales.dollars("Net revenue, US dollars", from_zero=False)
_PEAK = scales.decades("Peak deviation, basis points", 1.0)


class CellResult(NamedTuple):
    """A cell's design, paired with its results."""

    design: CellDesign
    cell: Cell


@dataclass(frozen=True)
class _Group:
    """Cells that differ only in their policy, and in the value of any swept `key`."""

    title: str
    key: str | None
    results: list[CellResult]

    @property
    def scenario(self) -> Scenario:
        return self.results[0].design.scenario

    def setting(self, cell: Cell) -> str:
        """Return the cell's value of the swept key as text, or "" with no sweep."""
        return str(cell.sweep[self.key]) if self.key else ""

    def name(self, result: CellResult) -> str:
        """Name a result by its policy, adding the swept value if the scenario varies."""
        varies = any(other.design.scenario != self.scenario for other in self.results)
        suffix = f" ({self.key} = {self.setting(result.cell)})" if self.key and varies else ""
        return result.cell.policy + suffix

    def distinct(self) -> list[CellResult]:
        """List the results by policy, once for one that lacks the swept parameter."""
        results = chain.from_iterable(self._by_policy().values())
        place = {"sweep", "against", "first_point"}
        return list({it.design.model_dump_json(exclude=place): it for it in results}.values())

    def curves(self) -> list[tuple[str, list[Cell]]]:
        """Each policy's name, and its cells."""
        return [(name, [r.cell for r in of]) for name, of in self._by_policy().items()]

    def _by_policy(self) -> dict[str, list[CellResult]]:
        swept = f"{self.key}=".removeprefix("policy.")
        groups: dict[str, list[CellResult]] = {}
        for result in self.results:
            parts = (part for part in result.cell.policy.split(",") if not part.startswith(swept))
            groups.setdefault(",".join(parts), []).append(result)
        return groups


class _Curve(NamedTuple):
    """One policy's figures, in the order of the sweep."""

    name: str
    colour: str
    marker: str
    settings: list[str]
    places: Values
    revenue: Values
    revenue_low: Values
    revenue_high: Values
    median_peak: Values
    worst_peak: Values
    yield_kept: Values
    wait_or_breach: Values

    def through(self, x: Values, y: Values) -> list[Layer]:
        points = Layer("marker", x, y, self.colour, self.name, marker=self.marker)
        return [Layer("line", x, y, self.colour), points]

    def intervals(self, x: Values) -> Layer:
        return Layer("thin", *segments(x, self.revenue_low, x, self.revenue_high), self.colour)


def charts_of(results: list[CellResult], scenarios: int) -> Iterator[Block]:
    """Chart one scenario's cells, within its share of a page that has so many `scenarios`."""
    groups = _groups(results)
    charted = groups[: max(_MOST_GROUPS // scenarios, 1)]
    for group in charted:
        yield Section(group.title, _charts(group, _MOST_BANDS // (scenarios * len(charted))))
    yield left_out(len(groups) - len(charted), "more sets of charts", "The table has every row.")


def _groups(results: list[CellResult]) -> list[_Group]:
    """Group a scenario's cells. The swept key with the most values runs along the curves."""
    keys = results[0].cell.sweep
    key = max(keys, key=lambda k: len({str(r.cell.sweep[k]) for r in results}), default=None)
    groups: dict[str, _Group] = {}
    for result in results:
        others = (f"{name} = {value}" for name, value in result.cell.sweep.items() if name != key)
        title = ", ".join(others)
        groups.setdefault(title, _Group(title, key, [])).results.append(result)
    return list(groups.values())


def _charts(group: _Group, most_bands: int) -> Iterator[Block]:
    charts = _comparisons(group)
    yield Detail(charts[:1])
    yield Detail(charts[1:], side_by_side=True)
    uncharted = len(group.curves()) - len(MARKERS)
    yield left_out(uncharted, "of the policies from these charts", "The table has them all.")
    banded = [(result, result.cell.bands) for result in group.distinct() if result.cell.bands]
    panels = []
    for result, bands in banded[:most_bands]:
        shades = shading(periods_of(result.design.scenario))
        pair = Detail(_band_charts(bands, result.design.scenario, shades), side_by_side=True)
        panels.append(Section(group.name(result), [pair], legend=shades))
    if panels:
        how = (
            "Each chart has its own scale. The deviation is the peak since the point before, and "
            "the cash is that at the point itself, before any order that is due then."
        )
        yield Section("The peg and the cash over time", [Text(how, "small"), *panels])
    rest = "of the table's rows from the bands over time"
    yield left_out(len(banded) - len(panels), rest, "A smaller study would show them.")


def _comparisons(group: _Group) -> list[Chart]:
    """Chart what is earned against the risk and, in a sweep, revenue and the peak by the key."""
    curves = list(_curves(group))
    if not curves:
        return []
    is_real = all(np.isfinite(it.yield_kept + it.wait_or_breach).all() for it in curves)
    first = (_yield_and_trouble if is_real else _trade_off)(group, curves)
    return [first, *(_sweep(group.key, curves) if group.key else ())]


def _band_charts(bands: Bands, scenario: Scenario, shades: Sequence[Layer]) -> list[Chart]:
    """Chart the quantiles of the deviation and of the cash over time, for one cell."""
    time = scales.dates(scenario.origin, scenario.end_us / HOUR_US)

    def spread(quantiles: dict[str, list[float]], colour: str) -> list[Layer]:
        least, low, median, high, most = (
            np.array(quantiles[name]) for name in ("min", "p5", "p50", "p95", "max")
        )
        return [
            *shades,
            Layer("band", bands.hours, most, colour, "All paths", base=least, opacity=0.15),
            Layer("band", bands.hours, high, colour, "5% to 95%", base=low, opacity=0.35),
            Layer("line", bands.hours, median, colour, "Median"),
        ]

    peg = spread(bands.deviation_bp, chart.VERMILION)
    return [
        Chart("Peak deviation", time, scales.numbers("Basis points"), peg),
        Chart("Cash", time, scales.dollars(), spread(bands.cash_usd, chart.BLUE)),
    ]


def _curves(group: _Group) -> Iterator[_Curve]:
    values = {group.setting(cell): cell.sweep.get(group.key or "") for _, cell in group.results}
    if all(type(value) in (int, float) for value in values.values()):
        places = {setting: float(setting) for setting in values}
    else:
        places = {setting: float(index) for index, setting in enumerate(values)}
    for (name, unsorted), colour, marker in zip(group.curves(), _COLOURS, MARKERS, strict=False):
        finished = (cell for cell in unsorted if cell.runs)
        if cells := sorted(finished, key=lambda cell: places[group.setting(cell)]):
            settings = list(map(group.setting, cells))
            figures = np.array(list(map(_figures, cells)), float).T
            yield _Curve(
                name, colour, marker, settings, np.array([places[s] for s in settings]), *figures
            )


def _figures(cell: Cell) -> tuple[float | None, ...]:
    revenue, peak = cell.metrics["net_revenue_usd"], cell.metrics["peak_deviation_bp"]
    real = (it.mean if it else None for it in (cell.metrics.get("yield_kept"), cell.wait_or_breach))
    return revenue.mean, *(revenue.ci95 or (None, None)), peak.median, peak.max, *real


def _yield_and_trouble(group: _Group, curves: list[_Curve]) -> Chart:
    layers, tags = [], []
    for curve in curves:
        across, up = 100 * curve.wait_or_breach, 100 * curve.yield_kept
        layers += curve.through(across, up)
        tags += _tags(curve, across, up)
    caption = (
        "Higher and further left is better. A marker is at the mean yield kept, and the share of "
        "paths on which a payout waited for cash or a rule was broken."
    )
    caption += f" Labels give {group.key}." if tags else ""
    axes = scales.percent("Paths with a wait or a breach", 10), scales.percent("Yield kept", 1)
    title = "Yield kept against waits and breaches"
    return Chart(title, *axes, layers, caption=caption, tags=tags, compact=True)


def _tags(curve: _Curve, x: Values, y: Values) -> list[Label]:
    """Label some of a sweep's points with their settings, unless they are all in one place."""
    chosen = np.unique(np.linspace(0, len(x) - 1, _MOST_TAGS).round().astype(int))
    labels = [Label(x.item(i), y.item(i), curve.settings[i]) for i in chosen]
    return labels if np.ptp(x) or np.ptp(y) else []


def _trade_off(group: _Group, curves: list[_Curve]) -> Chart:
    layers, tags = [], []
    for curve in curves:
        peak, revenue = curve.worst_peak, curve.revenue
        reach = segments(curve.median_peak, revenue, peak, revenue)
        layers += [Layer("dashed", *reach, curve.colour, opacity=0.5), curve.intervals(peak)]
        layers += curve.through(peak, revenue)
        tags += _tags(curve, peak, revenue)
    caption = (
        "Higher and further left is better. A marker is at the mean revenue and the worst path's "
        "peak. Its upright bar is the 95% interval of the mean, and its dashes reach back to the "
        "median peak. The scale is logarithmic beyond 1 bp."
    )
    title = "Net revenue against the worst peak"
    if tags:
        title, caption = f"The frontier: {title.lower()}", f"{caption} Labels give {group.key}."
    return Chart(title, _PEAK, _REVENUE, layers, caption=caption, tags=tags, compact=True)


def _sweep(key: str, curves: list[_Curve]) -> list[Chart]:
    settings = {p: s for c in curves for p, s in zip(c.places.tolist(), c.settings, strict=True)}
    across = scales.settings(key, list(settings), list(settings.values()))
    revenue, peak = [], []
    for curve in curves:
        revenue += [curve.intervals(curve.places), *curve.through(curve.places, curve.revenue)]
        peak.append(Layer("dashed", curve.places, curve.median_peak, curve.colour))
        peak += curve.through(curve.places, curve.worst_peak)
    means = "Means, with their 95% intervals."
    peaks = (
        "Markers are the worst path, and dashes the median. The scale is logarithmic beyond 1 bp."
    )
    return [
        Chart(f"Net revenue by {key}", across, _REVENUE, revenue, caption=means, compact=True),
        Chart(f"Peak deviation by {key}", across, _PEAK, peak, caption=peaks, compact=True),
    ]
