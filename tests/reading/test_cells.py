"""Spellings of times and of numbers."""

import contextlib
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.figures import listed
from twin.base.errors import InputError
from twin.reading.files.cells import AmbiguousCellError, BadCellError
from twin.reading.values.amounts import NumberReader
from twin.reading.values.options import parse_time
from twin.reading.values.times import TimeReader

quickly = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def table(times=("2023-03-10 14:30",), amounts=("1",)):
    rows = [f"{time};mint;{amount}" for time in times for amount in amounts]
    return "\n".join(["time;kind;amount", *rows])


@pytest.mark.parametrize(
    "text",
    [
        *("2023-03-15T14:30:00Z", "2023-03-15 14:30", "2023-03-15 14:30:00.000 UTC"),
        *("2023-03-15T09:30:00-05:00", "2023-03-15 20:00:00 +0530", "2023/3/15 14:30"),
        *("15.03.2023 14:30", "3/15/2023 2:30 PM", "3/15/23 14:30", "15-Mar-23 14:30"),
        *("March 15th, 2023 at 2:30 p.m.", "Mar-15-2023 02:30:00 PM +UTC", "20230315143000"),
        *("Wed, 15 Mar 2023 14:30:00 GMT", "Wed Mar 15 14:30:00 2023", "20230315T143000Z"),
        *("1678890600", "1678890600.0", "1678890600000", "1678890600000000000", "1,678,890,600"),
    ],
)
def test_the_usual_spellings_of_a_time(text):
    assert parse_time(text) == datetime(2023, 3, 15, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["", "soon", "01/02/2023", "21-03-15", "2023-02-30", "45000", "2023-03-15 14:30 CST"]
)
def test_an_unclear_time_is_refused(text):
    with pytest.raises(InputError):
        parse_time(text)


def test_day_or_month_first_is_never_guessed(read):
    content = table(["01/02/2023 10:00"])
    with pytest.raises(InputError, match=r"line 2.*--day-first or --month-first"):
        read(content, skip_bad_rows=True)
    assert listed(read(content, day_first=True))[0][0] == 1_675_245_600
    assert listed(read(content, day_first=False))[0][0] == 1_672_653_600


def test_one_date_can_show_the_order_of_all(read):
    assert listed(read(table(["01/02/2023 10:00", "13/02/2023 10:00"])))[0][0] == 1_675_245_600


def test_dates_in_both_orders_are_refused(read):
    with pytest.raises(InputError, match="--day-first"):
        read(table(["13/02/2023 10:00", "02/13/2023 10:00"]))


def test_a_time_zone_follows_its_changes_of_the_clocks(read):
    history = read(table(["2023-03-11 12:00", "2023-03-12 12:00"]), time_zone="America/New_York")
    assert [second for second, _, _ in listed(history)] == [1_678_554_000, 1_678_636_800]
    with pytest.raises(InputError, match="change of the clocks"):
        read(table(["2023-11-05 01:30"]), time_zone="America/New_York")
    with pytest.raises(InputError, match="--time-zone"):
        read(table(), time_zone="Eastern")


def test_unix_times_that_a_spreadsheet_rounded_are_refused(read):
    with pytest.raises(InputError, match="rounded"):
        read(table(["1.67889E+12"]))


@pytest.mark.parametrize(
    "text",
    [
        *("1234567.5", "1,234,567.50", "1.234.567,50", "1 234 567,5", "1\u202f234\u202f567,5"),
        *("1'234'567.50", "12,34,567.50", "$1,234,567.50", "1234567.50 USDC", "1.2345675E+6"),
    ],
)
def test_the_usual_spellings_of_an_amount(read, text):
    assert listed(read(table(amounts=[text])))[0][2] == 1_234_567_50


@pytest.mark.parametrize("text", ["", "NaN", "inf", "#REF!", "1.2.3", "1,23,4", "5M", "--5", "1_0"])
def test_what_is_not_an_amount_is_a_bad_row(read, text):
    with pytest.raises(InputError, match=r"line 3.*column amount"):
        read(table(amounts=["1.5", text]))


@pytest.mark.parametrize(
    ("text", "comma", "point"), [("1,250", 125, 125000), ("1.250", 125000, 125)]
)
def test_a_decimal_mark_is_never_guessed(read, text, comma, point):
    with pytest.raises(InputError, match="--decimal-comma or --decimal-point"):
        read(table(amounts=[text]))
    assert listed(read(table(amounts=[text]), decimal_comma=True))[0][2] == comma
    assert listed(read(table(amounts=[text]), decimal_comma=False))[0][2] == point
    assert listed(read(table(amounts=[text, "0,5"])))[1][2] == comma


def test_a_number_with_the_other_decimal_mark_is_a_bad_row(read):
    with pytest.raises(InputError, match=r"line 4.*decimal point"):
        read(table(amounts=["1.5", "2.5", "3,5"]))


def test_another_currency_is_not_passed_off_as_dollars(read):
    with pytest.raises(InputError, match="amounts in €"):
        read(table(amounts=["12,50 €"]))


@quickly
@given(st.integers(-(10**30), 10**30), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_number_is_read_back_exactly(cents, marks):
    text = f"{'-' * (cents < 0)}{abs(cents) // 100:,}.{abs(cents) % 100:02}"
    text = text.translate(str.maketrans(",.", marks))
    numerator, denominator = NumberReader([text], None, False)(text).as_integer_ratio()
    assert numerator * 100 == cents * denominator


@quickly
@given(st.text("0123456789-+/.,:' ()$eETZmar", max_size=25))
def test_no_cell_crashes_a_reader(text):
    for reader in (NumberReader([text], None, False), TimeReader([text], UTC, None)):
        with contextlib.suppress(BadCellError, AmbiguousCellError):
            reader(text)
