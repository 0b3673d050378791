"""Bill rates and prices."""

from datetime import date

import pytest

from twin.config.errors import InputError
from twin.reading.options import ReadOptions
from twin.reading.series import discount_to_yield, read_prices, read_rates


def test_a_discount_becomes_the_treasurys_worked_yield():
    assert discount_to_yield(0.0793, 20, date(1990, 6, 1)) == pytest.approx(0.08076, abs=5e-6)


def test_the_year_has_366_days_while_a_leap_day_lies_within_it():
    days = date(2023, 2, 27), date(2023, 3, 1), date(2024, 2, 28), date(2024, 3, 1)
    yields = [discount_to_yield(0.05, 91, day) for day in days]
    assert [365 * each / yields[0] for each in yields] == pytest.approx([365, 366, 366, 365])


def test_an_old_fred_download_with_holidays_and_a_negative_rate(save):
    rates = read_rates(save("DATE,DTB3\n2021-01-04,3.60\n2021-01-05,.\n2021-01-06,-0.01\n"))
    price = 100 * (1 - 0.036 * 91 / 360)
    assert rates.values[0] == pytest.approx((100 - price) / price * 365 / 91)
    assert len(rates.values) == 2
    assert rates.values[1] < 0


def test_the_treasurys_table_is_month_first_whatever_the_flows_need(save):
    content = (
        'Date,"13 WEEKS BANK DISCOUNT","13 WEEKS COUPON EQUIVALENT"\n'
        "02/02/2021,2.00,2.04\n02/01/2021,1.00,1.02"
    )
    options = ReadOptions(day_first=True, decimal_comma=True, time_column="Wann", decimals=6)
    rates = read_rates(save(content), options)
    assert rates.times_us.tolist() == [1_612_137_600 * 10**6, 1_612_224_000 * 10**6]
    assert rates.values.tolist() == [0.0102, 0.0204]


def test_percent_or_fraction_is_never_guessed(save):
    with pytest.raises(InputError, match="--rate-unit"):
        read_rates(save("date,rate\n2021-01-04,0.05"))
    fraction = ReadOptions(rate_unit="fraction")
    assert read_rates(save("date,rate\n2021-01-04,0.05"), fraction).values == [0.05]
    assert read_rates(save("date,rate\n2021-01-04,0.05%")).values == [0.0005]
    assert read_rates(save("date;yield\n2021-01-04;5,25")).values == [0.0525]


def test_another_coins_price_is_refused(save):
    with pytest.raises(InputError, match="line 2: the price"):
        read_prices(save("time,close\n2023-03-10,20150.5"))
