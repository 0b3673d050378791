import csv
import math
from datetime import date, datetime

import pytest
import QuantLib
from hypothesis import given
from hypothesis import strategies as st

from twin.model.bills import Curve, days_in_year_from, price, price_from_discount, simple_yield
from twin.model.fedwire import bill_maturity, weekly_maturities


def investment_rate(bill_price, issued, matures):
    """The yield that the Treasury publishes: simple to half a year, compounded once beyond it."""
    days, year = (matures - issued).days, days_in_year_from(issued)
    if not _is_past_half_a_year(issued, matures):
        return (1 / bill_price - 1) * year / days
    square, linear = days / (2 * year) - 0.25, days / year
    gain = 1 / bill_price - 1
    return 2 * gain / (linear + math.sqrt(linear * linear + 4 * square * gain))


def _is_past_half_a_year(issued, matures):
    months = 12 * (matures.year - issued.year) + matures.month - issued.month
    return (months, matures.day) > (6, issued.day)


def test_every_auctions_rate_follows_from_its_price(real_files):
    rows = [
        row
        for name in ("auctions-2023.csv", "auctions-2025.csv")
        for row in csv.DictReader((real_files / name).read_text().splitlines())
    ]
    assert len(rows) == 192
    for row in rows:
        issued, matures = (
            datetime.strptime(row[name], "%m/%d/%Y").date()
            for name in ("Issue Date", "Maturity Date")
        )
        paid, days = float(row["Price"]) / 100, (matures - issued).days
        published = float(row["Investment Rate"])
        assert investment_rate(paid, issued, matures) == pytest.approx(published, abs=0.51e-5)
        assert price(simple_yield(paid, days), days) == pytest.approx(paid, abs=1e-12)


@given(st.floats(-0.01, 0.2), st.integers(1, 364))
def test_a_price_is_quantlibs_simple_discount_factor(rate, days):
    simple = QuantLib.InterestRate(
        rate, QuantLib.Actual365Fixed(), QuantLib.Simple, QuantLib.Annual
    )
    assert price(rate, days) == pytest.approx(simple.discountFactor(days / 365), rel=1e-13)


def test_a_discount_rate_counts_360_days():
    assert price_from_discount(0.05, 90) == pytest.approx(0.9875)


def test_a_curve_is_linear_between_its_points_and_flat_beyond():
    curve = Curve(((1, 0.04), (91, 0.049), (181, 0.04)))
    wanted = {0: 0.04, 1: 0.04, 31: 0.043, 91: 0.049, 136: 0.0445, 400: 0.04}
    assert {days: curve[days] for days in wanted} == pytest.approx(wanted)
    assert curve.shifted(0.02)[31] == pytest.approx(0.063)


@pytest.mark.parametrize(("rate", "earned"), [(0.04, 0.034), (0.001, 0.0), (-0.002, -0.002)])
def test_a_deposit_earns_below_zero_only_when_the_yield_does(rate, earned):
    assert Curve(((1, rate),)).overnight(-0.006) == pytest.approx(earned)


def test_bills_mature_on_tuesdays_and_thursdays_or_after_the_holiday():
    monday = date(2026, 11, 16)
    found = [bill_maturity(monday, days) for days in (0, 2, 3, 10, 11)]
    assert [day.day for day in found] == [17, 17, 19, 24, 27]  # Thanksgiving is the 26th
    assert [day.day for day in weekly_maturities(monday, 3)] == [19, 27, 3]
