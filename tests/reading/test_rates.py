"""Files of rates, the curves that they merge into, and what a backtest earns on them."""

import csv
from datetime import date, datetime

import pytest

import twin
from tests.reading.figures import says
from twin.base.errors import InputError
from twin.model.bills import price
from twin.reading.markets.curves import read_curves
from twin.reading.markets.rates import Quote, simple_yield
from twin.reading.values.options import FileOptions, parse_time
from twin.reading.values.times import to_microseconds

H15 = '"Series Description","A bill"\n"Unit:","Percent:_Per_Year"\n"Time Period","{}"\n'
SOFR = "observation_date,SOFR\n2024-05-13,3.60\n2024-05-14,7.20\n"
BILL = "observation_date,DGS3MO\n2024-05-13,4\n2024-05-15,5\n"
IDLE = "time,kind,amount\n2024-05-13 09:00,mint,0.01\n2024-08-11 09:00,burn,0.01\n"


class Hold(twin.Policy):
    def decide(self, obs):
        return twin.Decision(0.0)


def us(day):
    return to_microseconds(parse_time(day))


@pytest.fixture
def curves(save):
    def curves(*contents, **options):
        files = [save(content, f"rates{n}.csv") for n, content in enumerate(contents)]
        return read_curves(files, FileOptions.of(**options).rates)

    return curves


def on(curves, day):
    """The curve at the end of that day, when its closing yields are known."""
    end_us = us(f"{day}T23:59")
    return curves.between(end_us, end_us)[0][1]


def of_discount(rate, days):
    paid = 1 - rate * days / 360
    return (1 - paid) / paid * 365 / days


@pytest.mark.parametrize(
    ("content", "curve"),
    [
        (SOFR, {1: 0.0365}),
        ("Effective Date,Rate Type,Rate (%),Volume\n05/10/2024,SOFR,3.6,1500\n", {1: 0.0365}),
        (
            "Effective Date,Rate Type,Rate (%)\n05/13/2024,EFFR,4.25\n05/13/2024,SOFRAI,\n"
            "05/13/2024,SOFR,3.6\n",
            {1: 0.0365},
        ),
        (
            '{"refRates":[{"effectiveDate":"2024-05-13","type":"SOFR","percentRate":3.6}]}',
            {1: 0.0365},
        ),
        (H15.format("RIFLGFCM03_N.B") + "2024-05-10,4.31\n2024-05-13,ND\n", {91: 0.0431}),
        (H15.format("RIFSGFSW04_N.B") + "2024-05-13,4.31\n", {28: of_discount(0.0431, 28)}),
        (H15.format("RIFLGFCM03_N.M") + "2024-04,4.31\n2024-05,1.00\n", {91: 0.0431}),
        ("DATE,DTB3\n2024-05-10,-0.01\n2024-05-13,.\n", {91: of_discount(-0.0001, 91)}),
        ("DATE,DTB3,DGS3MO,SOFR\n2024-05-10,4,4.1,\n2024-05-13,,,3.6\n", {1: 0.0365, 91: 0.041}),
        ("date,series_id,value\n2024-05-13,DGS1MO,4\n2024-05-13,DGS6MO,5\n", {30: 0.04, 182: 0.05}),
        ("DATE,BENCHMARK NAME,RATE (PERCENT)\n05/13/2024,SOFR,3.6\n", {1: 0.0365}),
        ("observation_date,DTB3_20240601\n2024-05-13,4\n", {91: of_discount(0.04, 91)}),
        (
            "date,sofr_rate,yield_1m,3-Month Treasury Yield\n2024-05-13,3.6,4,5",
            {1: 0.0365, 30: 0.04, 91: 0.05},
        ),
        ("date,days,yield\n2024-05-13,30,4\n2024-05-13,91,5\n", {30: 0.04, 91: 0.05}),
        ("date,days,yield\n2024-05-13,30.0,4\n2024-05-13,91.0,5\n", {30: 0.04, 91: 0.05}),
        ("date,0.25Y,.5Y,2.5 Mo\n2024-05-13,4,5,3\n", {76: 0.03, 91: 0.04, 182: 0.05}),
        ("date;tenor;yield\n2024-05-13;0,25Y;4\n", {91: 0.04}),
        ("date,yield_0_5y\n2024-05-13,4\n", {182: 0.04}),
        ("date,yield_bps\n2024-05-13,40\n", {91: 0.004}),
        ("date,SOFR\n2024-02-01,9\n2024-04-01,3.6\n2024-05-01,9\n", {1: 0.0365}),
        (",yield\n2024-05-13,4.30\n", {91: 0.043}),
        ("date;yield\n2024-05-13;5,25", {91: 0.0525}),
        ("date,rate\n2024-05-13,0.05%", {91: 0.0005}),
        ("Date,1.5 Month,1 Yr\n05/10/2024,4,4\n", {46: 0.04, 365: 1.02**2 - 1}),
        ("Date,4 Wk Bank Discount Rate,4 Wk Coupon Equiv\n05/10/2024,4,4.07\n", {28: 0.0407}),
        (
            "Price,Close,High,Low,Open\nTicker,^IRX,^IRX,^IRX,^IRX\nDate,,,,\n2024-05-13,4,5,3,4\n",
            {91: of_discount(0.04, 91)},
        ),
    ],
)
def test_a_publishers_file_is_read_with_no_option(curves, content, curve):
    assert on(curves(content), "2024-05-13") == pytest.approx(curve)


@pytest.mark.parametrize("name", ["TB3MS", "DTB3"])
def test_a_months_average_holds_from_the_next_month(curves, name):
    rates = curves(f"observation_date,{name}\n2024-01-01,5\n2024-02-01,5\n2024-03-01,0.3\n")
    assert on(rates, "2024-03-31") == pytest.approx({91: of_discount(0.05, 91)})
    assert on(rates, "2024-04-01") == pytest.approx({91: of_discount(0.003, 91)})
    assert not rates.gaps(us("2024-02-01"), us("2024-04-30"))


@pytest.mark.parametrize("title", ["yield_3m", "SOFR rate"])
def test_a_small_rate_under_a_title_of_ones_own_could_be_a_fraction(curves, title):
    with pytest.raises(InputError, match="--rate-unit"):
        curves(f"date,{title}\n2024-05-13,0.05\n")


@pytest.mark.parametrize("days", ["x", "3650"])
def test_a_column_of_days_with_no_known_tenor_is_refused(curves, days):
    with pytest.raises(InputError, match=f'no tenor is known among "{days} days"'):
        curves(f"date,days,yield\n2024-05-13,{days},4\n")


def test_files_merge_into_a_curve_for_each_moment_that_a_quote_is_known(curves):
    found = curves(SOFR, BILL).between(us("2024-05-13T22:45"), us("2024-06-01"))
    assert [time for time, _ in found] == [us(f"2024-05-{day}T22:45") for day in (13, 14, 15)]
    expected = [{1: 0.0365, 91: 0.04}, {1: 0.073, 91: 0.04}, {1: 0.073, 91: 0.05}]
    assert [curve for _, curve in found] == [pytest.approx(each) for each in expected]


def test_files_may_continue_a_tenor_but_not_dispute_it(curves):
    later = "Date,3 Mo\n05/15/2024,5\n05/16/2024,6\n"
    assert on(curves(BILL, later), "2024-05-16") == {91: 0.06}
    with pytest.raises(InputError, match=r"rates0\.csv and rates1\.csv .* 91 days"):
        curves(BILL, later.replace(",5", ",5.1"))


def test_a_gap_is_carried_forward_with_a_warning_if_the_period_meets_it(curves):
    rates = curves(BILL + "2024-06-20,6\n")
    assert on(rates, "2024-06-10") == {91: 0.05}
    assert says(rates.gaps(us("2024-06-01"), us("2024-06-21")), "2024-05-15 and 2024-06-20")
    assert not rates.gaps(us("2024-05-14"), us("2024-05-20"))


def test_a_tenor_that_is_no_longer_published_leaves_the_curve(curves):
    rates = curves("Date,1 Mo,3 Mo\n2024-01-02,1,2\n2024-05-13,,4\n")
    assert on(rates, "2024-05-13") == {91: 0.04}


def test_the_flows_options_break_no_file_of_rates(curves):
    options = {"day_first": True, "decimal_comma": True, "time_column": "Wann", "sheet": "Flows"}
    table = 'Date,"13 WEEKS COUPON EQUIVALENT"\n05/02/2024,2.040\n05/01/2024,1.020'
    assert on(curves(table, **options), "2024-05-01") == pytest.approx({91: 0.0102})
    assert on(curves("Wann;rate\n01/05/2024;4,250", **options), "2024-05-01") == {91: 0.0425}


def test_an_option_for_one_file_of_rates_breaks_no_other(curves):
    own = "from,to,ours\n01/05/2024,02/05/2024,4\n"
    rates = curves(SOFR, own, rate_column="ours", rates_time_column="from", rates_day_first=True)
    assert on(rates, "2024-05-13") == pytest.approx({1: 0.0365, 91: 0.04})


@pytest.mark.parametrize("year", [2023, 2025])
def test_an_auctions_published_rate_gives_back_its_price(real_files, year):
    with (real_files / f"auctions-{year}.csv").open() as file:
        for row in csv.DictReader(file):
            dates = (row["Issue Date"], row["Maturity Date"])
            issued, matures = (datetime.strptime(each, "%m/%d/%Y").date() for each in dates)
            days = (matures - issued).days
            simple = simple_yield(
                float(row["Investment Rate"]), Quote(days, "a bill's yield"), issued
            )
            assert 100 * price(simple, days) == pytest.approx(float(row["Price"]), abs=6e-4)


def test_the_treasurys_year_has_366_days_while_a_leap_day_lies_within_it():
    days = date(2023, 2, 27), date(2023, 3, 1), date(2024, 2, 28), date(2024, 3, 1)
    years = [365 * 0.05 / simple_yield(0.05, Quote(91, "a bill's yield"), day) for day in days]
    assert years == pytest.approx([365, 366, 366, 365])


@pytest.mark.parametrize(
    ("name", "day", "days", "published", "year"),
    [
        ("par-curve-2021-2025.csv", "2023-05-26", 30, 6.02, 365),
        ("bill-rates-2002-2023.csv", "2023-05-26", 28, 5.90, 366),
        ("bill-rates-2002-2023.csv", "2020-03-26", 91, -0.05, 365),
        ("fred-sofr.csv", "2019-09-17", 1, 5.25, 360),
    ],
)
def test_real_files_give_their_published_rates(real_files, name, day, days, published, year):
    rate = on(read_curves(real_files / name), day)[days]
    assert 100 * rate * year / 365 == pytest.approx(published)


def test_a_bill_held_to_maturity_earns_its_quoted_yield(save, tmp_path):
    rates = [save(SOFR, "sofr.csv"), save("date,DGS3MO\n2024-05-13,5\n", "bill.csv")]
    settings = {"reserve.cash_share": 0}
    options = {"settings": settings, "engine": "fast", "report": False, "out": tmp_path / "run"}
    summary = twin.backtest(save(IDLE), 1e8, Hold(), rates=rates, **options)
    assert summary.carry_usd == pytest.approx(1e8 * 0.05 * 91 / 365, abs=2)


def test_stale_rates_are_a_doubt_before_the_figures(command, save):
    words = ("--supply", "1e6", "--to", "2024-05-15", "--policy", "max-liquidity", "--no-report")
    rates = save("date,DGS3MO\n2022-03-10,0.4\n", "old.csv")
    text = command("backtest", save(IDLE), *words, "--rates", rates).out
    assert text.index("The rates are stale") < text.index("The reserve earned")
