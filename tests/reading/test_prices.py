"""Recorded prices, in the layouts of the vendors' exports."""

import pytest

from twin.base.errors import InputError
from twin.reading.markets.prices import read_prices
from twin.reading.values.options import FileOptions
from twin.reading.values.times import spell

COINMARKETCAP = (
    "\ufefftimeOpen;timeClose;timeLow;name;open;high;low;close;timestamp\n"
    '"2024-05-02T00:00:00.000Z";"2024-05-02T23:59:59.999Z";"2024-05-02T07:40:00.000Z";"1";'
    '1;1;0.88;0.97;"2024-05-02T23:59:59.999Z"\n'
)
ONE_TICKER = "Price,Close,Low\nTicker,TD-USD,TD-USD\nDate,,\n2024-05-02,0.97,0.88\n"
TWO_TICKERS = "Ticker,A-USD,A-USD,TD-USD,TD-USD\nPrice,Low,Close,Low,Close\nDate,,,,\n"
LONG = "date,name,price\n2024-05-02,A,0.5\n2024-05-02,TD,0.88\n2024-05-03,A,1\n2024-05-03,TD,1\n"


@pytest.mark.parametrize(
    ("content", "options", "when"),
    [
        (COINMARKETCAP, {}, "2024-05-02 07:40:00"),
        (ONE_TICKER, {}, "2024-05-02"),
        ("Date,Close,Low\n,TD-USD,TD-USD\n2024-05-02,0.97,0.88\n", {}, "2024-05-02"),
        ("Date,Close_TD-USD,Low_TD-USD\n2024-05-02,0.97,0.88\n", {}, "2024-05-02"),
        ("""Date,"('Low', 'TD-USD')"\n2024-05-02,0.88\n""", {}, "2024-05-02"),
        ("date,a_price,td_price\n2024-05-02,0.5,0.88\n", {"symbol": "TD"}, "2024-05-02"),
        (TWO_TICKERS + "2024-05-02,0.5,0.6,0.88,0.97\n", {"symbol": "TD"}, "2024-05-02"),
        (LONG, {"symbol": "A", "prices_symbol": "TD"}, "2024-05-02"),
        ("Date,A,TD\n2024-05-02,0.5,0.88\n", {"symbol": "TD"}, "2024-05-02"),
        ("snapped_at,price\n2024-05-01,0\n2024-05-02,0.88\n2024-05-03,\n", {}, "2024-05-02"),
        ("Date,Low,Close\n2024-05-02,0.5,0.88\n", {"price_column": "close"}, "2024-05-02"),
        (
            ",price\n2024-05-02 10:00,0.88\n",
            {"prices_time_zone": "Asia/Tokyo"},
            "2024-05-02 01:00:00",
        ),
    ],
)
def test_the_lowest_price_and_its_time(save, content, options, when):
    prices = read_prices(save(content), FileOptions.of(**options).prices)
    assert (prices.values.min(), spell(prices.times_us[prices.values.argmin()])) == (0.88, when)


def test_another_coins_price_is_refused(save):
    with pytest.raises(InputError, match="line 2: the price"):
        read_prices(save("time,close\n2023-03-10,20150.5"))


def test_the_prices_of_another_dollar_coin_are_a_doubt(save):
    path = save("date,symbol,price\n2024-05-02,USDT,0.99")
    (doubt,) = read_prices(path, FileOptions.of(symbol="USDC").prices).record.doubts
    assert doubt.text == 'Its prices are of "USDT", not of USDC.'


def test_a_backtests_json_has_the_recorded_low(command, save):
    flows, prices = save("time,kind,amount\n2024-05-02 10:00,mint,5"), save(COINMARKETCAP, "p.csv")
    words = ("--supply", "1e6", "--policy", "max-liquidity", "--no-report", "--json")
    result = command("backtest", flows, "--prices", prices, *words).json
    assert result["recorded_low_usd"] == 0.88
    assert result["recorded_low_at_utc"] == "2024-05-02T07:40:00+00:00"
