"""The file in which a desk says what was done."""

from datetime import date

import pytest

from twin.reading.fills import read_fills
from twin.reading.values.options import ReadOptions


@pytest.mark.parametrize("clock", ["", " 00:00:00", "T21:00-04:00", "T00:00+01:00"])
def test_a_trade_settles_on_the_day_that_is_written_whatever_its_zone(save, clock):
    file = save(f"id,done,side,usd,settles\n,yes,buy,5,2024-06-27{clock}\n")
    (fill,) = read_fills(file, ReadOptions()).rows
    assert fill.settles == date(2024, 6, 27)
