from datetime import UTC, datetime

import numpy as np

from twin.report.parts import scales
from twin.report.parts.chart import BLUE, Chart, Layer
from twin.report.parts.drawing import draw, extremes


def test_thinning_a_long_series_keeps_a_single_spike():
    x, y = np.arange(100_000.0), np.random.default_rng(0).normal(size=100_000)
    y[[12_345, 67_890]] = 50, -50
    kept = extremes(x, y)
    assert {0, 12_345, 67_890, 99_999} <= set(kept)
    assert len(kept) < 1300


def test_ten_years_of_hours_make_a_small_picture():
    hours = np.arange(87_600.0)
    time = scales.dates(datetime(2025, 1, 1, tzinfo=UTC), hours[-1])
    chart = draw(Chart("", time, scales.numbers(""), [Layer("line", hours, np.sin(hours), BLUE)]))
    assert len(chart.svg) < 30_000
    assert "2030" in [tick.text for tick in chart.x_ticks]


def test_dates_stand_at_their_hours_from_the_start():
    scale = scales.dates(datetime(2025, 8, 30, tzinfo=UTC), 150, since=30)(0, 0)
    assert list(scale.ticks[:2]) == [(48, "1 Sep"), (72, "2 Sep")]


def test_money_on_an_axis_is_round():
    labels = [label for _, label in scales.dollars()(-0.5e9, 1.5e9).ticks]
    assert labels == ["-$500M", "$0", "$500M", "$1bn", "$1.5bn"]


def test_the_ticks_of_a_narrow_range_of_money_differ():
    labels = [label for _, label in scales.dollars(from_zero=False)(1e9, 1e9 + 5).ticks]
    assert len(set(labels)) == len(labels) > 1


def test_a_chart_shows_nothing_of_those_drawn_before_it():
    def drawn(*layers):
        return draw(Chart("", scales.numbers(""), scales.numbers(""), layers))

    line = Layer("line", [0, 1], [0, 1], BLUE)
    first = drawn(line)
    drawn(*(Layer(kind, [3, 9], [5, 70], BLUE) for kind in ("band", "shade", "dots")))
    assert drawn(line) == first
