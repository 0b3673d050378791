"""The charts of a study: the trade-off, the sweep's curves, and bands over time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from twin.base.units import HOUR_US
from twin.config.scenario import Scenario
from twin.report.parts import drawing as chart
from twin.report.parts import scales
from twin.report.parts.drawing import MARKERS, Chart, Label, Layer, Values, draw, segments
from twin.report.study.sections import StudySection
from twin.study.results import Bands, Cell

MOST_POLICIES = len(MARKERS)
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


def comparison_charts(section: StudySection) -> list[Chart]:
    """Chart what is earned against the risk and, in a sweep, revenue and the peak by the key."""
    curves = list(_curves(section))
    if not curves:
        return []
    is_real = all(np.isfinite(it.yield_kept + it.wait_or_breach).all() for it in curves)
    first = (_yield_and_trouble if is_real else _trade_off)(section, curves)
    return [first, *(_sweep(section.key, curves) if section.key else ())]


def band_charts(bands: Bands, scenario: Scenario, shades: Sequence[Layer]) -> list[Chart]:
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
        draw("Peak deviation", time, scales.numbers("Basis points"), peg),
        draw("Cash", time, scales.dollars(), spread(bands.cash_usd, chart.BLUE)),
    ]


def _curves(section: StudySection) -> Iterator[_Curve]:
    values = {
        section.setting(cell): cell.sweep.get(section.key or "") for _, cell in section.results
    }
    if all(type(value) in (int, float) for value in values.values()):
        places = {setting: float(setting) for setting in values}
    else:
        places = {setting: float(index) for index, setting in enumerate(values)}
    for (name, unsorted), colour, marker in zip(section.curves(), _COLOURS, MARKERS, strict=False):
        finished = (cell for cell in unsorted if cell.runs)
        if cells := sorted(finished, key=lambda cell: places[section.setting(cell)]):
            settings = list(map(section.setting, cells))
            figures = np.array(list(map(_figures, cells)), float).T
            yield _Curve(
                name, colour, marker, settings, np.array([places[s] for s in settings]), *figures
            )


def _figures(cell: Cell) -> tuple[float | None, ...]:
    revenue, peak = cell.metrics["net_revenue_usd"], cell.metrics["peak_deviation_bp"]
    real = (it.mean if it else None for it in (cell.metrics.get("yield_kept"), cell.wait_or_breach))
    return revenue.mean, *(revenue.ci95 or (None, None)), peak.median, peak.max, *real


def _yield_and_trouble(section: StudySection, curves: list[_Curve]) -> Chart:
    layers, tags = [], []
    for curve in curves:
        across, up = 100 * curve.wait_or_breach, 100 * curve.yield_kept
        layers += curve.through(across, up)
        tags += _tags(curve, across, up)
    caption = (
        "Higher and further left is better. A marker is at the mean yield kept, and the share of "
        "paths on which a payout waited for cash or a rule was broken."
    )
    caption += f" Labels give {section.key}." if tags else ""
    axes = scales.percent("Paths with a wait or a breach", 10), scales.percent("Yield kept", 1)
    title = "Yield kept against waits and breaches"
    return draw(title, *axes, layers, caption=caption, tags=tags, compact=True)


def _tags(curve: _Curve, x: Values, y: Values) -> list[Label]:
    """Label some of a sweep's points with their settings, unless they are all in one place."""
    chosen = np.unique(np.linspace(0, len(x) - 1, _MOST_TAGS).round().astype(int))
    labels = [Label(x.item(i), y.item(i), curve.settings[i]) for i in chosen]
    return labels if np.ptp(x) or np.ptp(y) else []


def _trade_off(section: StudySection, curves: list[_Curve]) -> Chart:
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
        title, caption = f"The frontier: {title.lower()}", f"{caption} Labels give {section.key}."
    return draw(title, _PEAK, _REVENUE, layers, caption=caption, tags=tags, compact=True)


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
        draw(f"Net revenue by {key}", across, _REVENUE, revenue, caption=means, compact=True),
        draw(f"Peak deviation by {key}", across, _PEAK, peak, caption=peaks, compact=True),
    ]
