"""Drawing a chart's data as SVG.

The page sets titles, ticks and legends around the picture as HTML, so they keep their size on a
phone, and are escaped like any other text.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.report.parts.chart import MARKERS, Chart, Fitted, Label, Layer, Scale, Values, segments

_COLUMNS = 600
_WIDE, _COMPACT = (1000, 200), (400, 280)
_STROKES = {
    "line": 'stroke-width="1.5"',
    "dashed": 'stroke-width="1.5" stroke-dasharray="6 2.5"',
    "thin": 'stroke-width=".9"',
    "stems": 'stroke-width="1.6"',
    "dots": 'stroke-width="4" stroke-linecap="round"',
    "shade": 'stroke-width="2.5" stroke-opacity=".6"',
}


class Drawing(NamedTuple):
    """A chart's SVG, and the text to set around it, in percent of the picture from lower left."""

    svg: str
    x_unit: str
    y_unit: str
    x_ticks: list[Label]
    y_ticks: list[Label]
    tags: list[Label]
    legend: list[Layer]


def draw(chart: Chart) -> Drawing:
    """Fit a chart's scales to its data, and draw its layers: fills first, and the rest on top."""
    data = [layer for layer in chart.layers if layer.kind != "shade"]
    heights = [layer.y for layer in data] + [layer.base for layer in data if layer.kind == "band"]
    across, up = _fit(chart.x, [layer.x for layer in data]), _fit(chart.y, heights)
    canvas = _Canvas(across, up, *(_COMPACT if chart.compact else _WIDE))
    layers = sorted(chart.layers, key=lambda layer: layer.kind not in ("shade", "band"))
    view = f'viewBox="0 0 {canvas.width} {canvas.height}" preserveAspectRatio="none"'
    return Drawing(
        svg=f'<svg {view} aria-hidden="true">{"".join(map(canvas.layer, layers))}</svg>',
        x_unit=across.unit,
        y_unit=up.unit,
        x_ticks=[canvas.placed(Label(value, up.low, text)) for value, text in across.ticks],
        y_ticks=[canvas.placed(Label(across.low, value, text)) for value, text in up.ticks],
        tags=[canvas.placed(tag) for tag in chart.tags],
        legend=[layer for layer in data if layer.label and np.size(layer.x)],
    )


def extremes(x: Values, *series: Values) -> NDArray[np.intp]:
    """Thin a long series, and return the indices of the points to draw.

    It keeps both ends, the edges of each gap, and each series' lowest and highest point in each
    column of the picture. Separate strokes, as `segments` makes, are all kept.
    """
    if len(x) <= 2 * _COLUMNS or np.isnan(x).any():
        return np.arange(len(x))
    column = ((x - x.min()) / (np.ptp(x) or 1) * _COLUMNS).astype(int)
    starts = np.flatnonzero(np.diff(np.sort(column), prepend=-1))
    kept = [np.lexsort((sign * y, column))[starts] for y in series for sign in (1, -1)]
    edges = np.flatnonzero(np.diff(np.isfinite(series).all(axis=0)))
    return np.unique(np.concatenate([*kept, edges, edges + 1, [0, len(x) - 1]]))


def _fit(scale: Scale | Fitted, series: Sequence[ArrayLike]) -> Scale:
    if isinstance(scale, Scale):
        return scale
    values = np.concatenate([np.empty(0), *(np.asarray(each, float).ravel() for each in series)])
    values = values[np.isfinite(values)]
    return scale(float(values.min()), float(values.max())) if len(values) else scale(0, 0)


class _Canvas(NamedTuple):
    """Two scales on a picture of this size."""

    across: Scale
    up: Scale
    width: int
    height: int

    def placed(self, label: Label) -> Label:
        x, y = self.across.share(label.x), self.up.share(label.y)
        return Label(round(100 * float(x), 2), round(100 * float(y), 2), label.text)

    def layer(self, layer: Layer) -> str:
        x, y, base = np.broadcast_arrays(
            *(np.array(it, float, ndmin=1) for it in (layer.x, layer.y, layer.base))
        )
        if layer.kind == "shade":
            return self._shade(layer, x, y)
        kept = extremes(x, y, base) if np.ndim(layer.base) else extremes(x, y)
        x, y, base = x[kept], y[kept], base[kept]
        if layer.kind == "band":
            known = np.isfinite(y + base)
            x, y, base = x[known], y[known], base[known]
            return self._fill(layer, np.append(x, x[::-1]), np.append(y, base[::-1]))
        if layer.kind == "marker":
            return self._markers(layer, x, y)
        if layer.kind == "stems":
            x, y = segments(x, base, x, y)
        elif layer.kind == "dots":  # strokes of no length, as the page never stretches a stroke
            x, y = segments(x, y, x, y)
        return self._stroke(layer, x, y, layer.opacity)

    def _shade(self, layer: Layer, since: Values, until: Values) -> str:
        low, high = self.up.low, self.up.high
        x = np.column_stack((since, since, until, until)).ravel()
        shaded = self._fill(layer, x, np.tile((low, high, high, low), len(since)))
        at = since[since == until]  # what happens at once has no width to shade
        upright = segments(at, np.full(len(at), low), at, np.full(len(at), high))
        return shaded + self._stroke(layer, *upright, opacity=1.0)

    def _fill(self, layer: Layer, x: Values, y: Values) -> str:
        paint = f'fill="{layer.colour}" opacity="{layer.opacity:g}"'
        return f'<path d="{self._path(x, y)}" {paint}/>' if len(x) else ""

    def _stroke(self, layer: Layer, x: Values, y: Values, opacity: float) -> str:
        paint = f'fill="none" stroke="{layer.colour}" opacity="{opacity:g}" {_STROKES[layer.kind]}'
        return f'<path d="{self._path(x, y)}" {paint}/>' if len(x) else ""

    def _markers(self, layer: Layer, x: Values, y: Values) -> str:
        """Each is a little see-through, since two policies may land on one spot."""
        centred = 'text-anchor="middle" dominant-baseline="central"'
        paint = f'fill="{layer.colour}" opacity=".75" font-size="13" {centred}'
        return "".join(
            f'<text x="{right:.1f}" y="{down:.1f}" {paint}>{MARKERS[layer.marker]}</text>'
            for right, down, _ in self._points(x, y)
        )

    def _path(self, x: Values, y: Values) -> str:
        return "".join(
            f"{'M' if is_first else ' '}{right:.1f} {down:.1f}"
            for right, down, is_first in self._points(x, y)
        )

    def _points(self, x: Values, y: Values) -> Iterator[tuple[float, float, bool]]:
        """The place of each known point, from the upper left, and whether it follows a gap."""
        right, down = self.width * self.across.share(x), self.height * (1 - self.up.share(y))
        known = np.isfinite(right + down)
        is_first = np.append(True, ~known[:-1])[: len(known)]
        return zip(*(it[known].tolist() for it in (right, down, is_first)), strict=True)
