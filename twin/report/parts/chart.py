"""What a chart shows: its layers of data, on two scales. `drawing.py` draws it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Values = NDArray[np.float64]
LayerKind = Literal["line", "dashed", "thin", "stems", "dots", "band", "shade", "marker"]

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY, YELLOW, INK, GREY = "#cc79a7", "#56b4e9", "#f0e442", "#1c2530", "#7a8591"
MARKERS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼", "*": "★", "P": "✚"}


class Scale(NamedTuple):
    """An axis: its unit, its range and its labelled ticks.

    Beyond `linear_within`, if that is given, the scale is logarithmic on both sides of zero.
    """

    unit: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    linear_within: float | None = None

    def share(self, values: ArrayLike) -> Values:
        """How far along the axis each value is: 0 at its low end, and 1 at its high."""
        low, high = self._stretched(self.low), self._stretched(self.high)
        return (self._stretched(values) - low) / (high - low or 1.0)

    def _stretched(self, values: ArrayLike) -> Values:
        plain = np.asarray(values, float)
        if not self.linear_within:
            return plain
        size = np.abs(plain) / self.linear_within
        return np.asarray(np.sign(plain) * (np.minimum(size, 1) + np.log10(np.maximum(size, 1))))


Fitted = Callable[[float, float], Scale]
"""A scale that waits to be drawn, and is then given the least and the greatest of its values."""


class Layer(NamedTuple):
    """One series. NaN breaks a line. With a `label` it is in the legend.

    A `band` fills from `base` to `y`. A `shade` covers the whole height from each `x` to its `y`.
    A `marker` keeps its shape only in a compact chart; `dots` stay round in any.
    """

    kind: LayerKind
    x: ArrayLike
    y: ArrayLike
    colour: str
    label: str = ""
    base: ArrayLike = 0.0
    opacity: float = 1.0
    marker: str = "o"


class Label(NamedTuple):
    """Text at a point."""

    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Chart:
    """Layers on two scales. A compact chart keeps its proportions, and any other is stretched."""

    title: str
    x: Scale | Fitted
    y: Scale | Fitted
    layers: Sequence[Layer]
    _: KW_ONLY
    caption: str = ""
    tags: Sequence[Label] = ()
    compact: bool = False


def segments(x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike) -> tuple[Values, Values]:
    """Join separate strokes into one line broken by NaN, which makes a far smaller SVG."""
    gaps = np.full(np.size(x0), np.nan)
    return np.column_stack((x0, x1, gaps)).ravel(), np.column_stack((y0, y1, gaps)).ravel()
