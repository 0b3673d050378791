from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest

from twin.report.parts import scales
from twin.report.parts.chart import BLUE, Chart, Layer, Scale, segments
from twin.report.parts.drawing import draw, extremes


def test_thinning_a_long_series_keeps_a_single_spike():
    x, y = np.arange(100_000.0), np.random.default_rng(0).normal(size=100_000)
    y[[12_345, 67_890]] = 50, -50
    kept = extremes(x, y)
    assert {0, 12_345, 67_890, 99_999} <= set(kept)
    assert len(kept) < 1300


def test_thinning_keeps_the_gaps_of_a_line():
    x, y = np.arange(3000.0), np.ones(3000)
    y[101::300] = np.nan
    drawing = draw(Chart("", scales.numbers(""), scales.numbers(""), [Layer("thin", x, y, BLUE)]))
    assert drawing.svg.count("M") == 11


def test_many_separate_strokes_are_all_drawn():
    x = np.arange(500.0)
    bars = Layer("thin", *segments(x, x, x, x + 9), BLUE)
    assert draw(Chart("", scales.numbers(""), scales.numbers(""), [bars])).svg.count("M") == 500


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


def test_a_line_is_drawn_where_its_scales_put_it_and_a_gap_breaks_it():
    across, up = Scale("", 0, 10, []), Scale("", -100, 100, [(50, "fifty")])
    line = Layer("line", [0, 5, 6, 7, 10], [-100, 0, np.nan, 50, 100], BLUE)
    drawing = draw(Chart("", across, up, [line]))
    assert 'd="M0.0 200.0 500.0 100.0M700.0 50.0 1000.0 0.0"' in drawing.svg
    assert drawing.y_ticks == [(0, 75, "fifty")]


def test_each_decade_beyond_the_linear_part_is_as_long_as_that_part():
    scale = Scale("", -100, 100, [], linear_within=1)
    assert list(6 * scale.share([-100, -10, -1, 0, 0.5, 1, 10])) == [0, 1, 2, 3, 3.5, 4, 5]


@pytest.mark.parametrize("hours", [0.001, 0.3, 5, 30, 200, 2208, 9000, 40_000, 400_000])
def test_any_span_of_time_has_a_few_ticks_that_differ(hours):
    ticks = scales.dates(datetime(2025, 8, 30, tzinfo=UTC), hours)(0, 0).ticks
    assert 3 <= len(ticks) <= 10
    assert all(before[1] != after[1] for before, after in pairwise(ticks))
