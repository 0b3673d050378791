"""Drawing a chart.

matplotlib draws the data and no text. The page sets titles, ticks and legends around the picture
as HTML, so they keep their size on a phone, and are escaped like any other text.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from twin.report.parts.chart import Chart, Fitted, Label, Layer, Scale, Values, segments

_COLUMNS = 600
_WIDE, _COMPACT = (1000, 200), (400, 280)
_STYLE = {"path.simplify": False, "path.snap": False, "svg.hashsalt": "twin"}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_IDLE: dict[bool, list[tuple[Figure, Axes]]] = {False: [], True: []}  # by whether it is compact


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
    """Draw a chart, in the same way whatever the user's settings for matplotlib."""
    data = [layer for layer in chart.layers if layer.kind != "shade"]
    heights = [layer.y for layer in data] + [layer.base for layer in data if layer.kind == "band"]
    size = np.array(_COMPACT if chart.compact else _WIDE)
    with matplotlib.style.context(["default", _STYLE]), _blank(chart.compact) as (figure, axes):
        across, up = _fit(chart.x, [layer.x for layer in data]), _fit(chart.y, heights)
        for scale, set_scale in ((across, axes.set_xscale), (up, axes.set_yscale)):
            if scale.linear_within:
                set_scale("symlog", linthresh=scale.linear_within)
        axes.set(xlim=(across.low, across.high), ylim=(up.low, up.high))
        for layer in chart.layers:
            _add(axes, layer)
        figure.savefig(svg := io.StringIO(), format="svg", metadata=_NO_METADATA)

        def placed(labels: Sequence[Label]) -> list[Label]:
            points = axes.transData.transform(np.reshape([each[:2] for each in labels], (-1, 2)))
            places = (100 * points / size).round(2).tolist()
            return [Label(x, y, label.text) for (x, y), label in zip(places, labels, strict=True)]

        return Drawing(
            svg=_inline(svg.getvalue(), *size),
            x_unit=across.unit,
            y_unit=up.unit,
            x_ticks=placed([Label(value, up.low, text) for value, text in across.ticks]),
            y_ticks=placed([Label(across.low, value, text) for value, text in up.ticks]),
            tags=placed(chart.tags),
            legend=[layer for layer in data if layer.label and np.size(layer.x)],
        )


@contextmanager
def _blank(compact: bool) -> Iterator[tuple[Figure, Axes]]:
    """Lend an empty figure with linear axes. Making one takes longer than most drawings."""
    try:
        figure, axes = _IDLE[compact].pop()
    except IndexError:
        size = np.array(_COMPACT if compact else _WIDE)
        figure = Figure(figsize=tuple(size / 72), dpi=72, frameon=False)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
    yield figure, axes
    if axes.get_xscale() == axes.get_yscale() == "linear":
        for drawn in (*axes.lines, *axes.patches, *axes.collections):
            drawn.remove()
        _IDLE[compact].append((figure, axes))


def extremes(x: Values, *series: Values) -> NDArray[np.intp]:
    """Thin a long series, and return the indices of the points to draw.

    It keeps both ends, and each series' lowest and highest point in each column of the picture.
    """
    if len(x) <= 2 * _COLUMNS:
        return np.arange(len(x))
    column = ((x - x.min()) / (np.ptp(x) or 1) * _COLUMNS).astype(int)
    starts = np.flatnonzero(np.diff(np.sort(column), prepend=-1))
    kept = [np.lexsort((sign * y, column))[starts] for y in series for sign in (1, -1)]
    return np.unique(np.concatenate([*kept, [0, len(x) - 1]]))


def _fit(scale: Scale | Fitted, series: Sequence[ArrayLike]) -> Scale:
    if isinstance(scale, Scale):
        return scale
    values = np.concatenate([np.empty(0), *(np.asarray(each, float).ravel() for each in series)])
    values = values[np.isfinite(values)]
    return scale(float(values.min()), float(values.max())) if len(values) else scale(0, 0)


def _add(axes: Axes, layer: Layer) -> None:
    x, y, base = np.broadcast_arrays(
        *(np.asarray(v, float) for v in (layer.x, layer.y, layer.base))
    )
    colour, opacity = layer.colour, layer.opacity
    if layer.kind == "shade":
        corners = np.column_stack((x, x, y, y)).ravel(), np.tile((0, 1, 1, 0), len(x))
        across = axes.get_xaxis_transform()
        axes.fill(*corners, color=colour, alpha=opacity, linewidth=0, transform=across)
        if len(at := x[x == y]):  # what happens at once has no width to shade
            upright = segments(at, np.zeros(len(at)), at, np.ones(len(at)))
            axes.plot(*upright, color=colour, alpha=0.6, linewidth=2.5, transform=across)
        return
    kept = extremes(x, y, base) if np.ndim(layer.base) else extremes(x, y)
    x, y, base = x[kept], y[kept], base[kept]
    if layer.kind == "band":
        axes.fill_between(x, base, y, color=colour, alpha=opacity, linewidth=0)
    elif layer.kind == "marker":
        see_through = to_rgba(colour, 0.55)  # two policies may land on one spot
        axes.plot(x, y, layer.marker, color=colour, markersize=9, markerfacecolor=see_through)
    elif layer.kind == "stems":
        axes.plot(*segments(x, base, x, y), color=colour, linewidth=1.6, solid_capstyle="butt")
    elif layer.kind == "dots":  # strokes of no length, as the page never stretches a stroke
        axes.plot(*segments(x, y, x, y), color=colour, linewidth=4, solid_capstyle="round")
    else:
        width = 0.9 if layer.kind == "thin" else 1.5
        style = "--" if layer.kind == "dashed" else "-"
        axes.plot(x, y, color=colour, alpha=opacity, linewidth=width, linestyle=style)


def _inline(document: str, width: int, height: int) -> str:
    """Strip an SVG document for use in a page: no prologue, group ids or needless digits."""
    body = document[document.index(">", document.index("<svg")) + 1 :]
    body = re.sub(r"<style.*?</style>|(?<=<g) id=\"[^\"]*\"", "", body, flags=re.DOTALL)
    body = " ".join(re.sub(r"(?<=\.\d\d)\d+", "", body).split())
    view = f'viewBox="0 0 {width} {height}" preserveAspectRatio="none"'
    return f'<svg {view} aria-hidden="true">{body}'
