"""Data frames in place of files."""

import io
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

import twin
from tests.places import EXAMPLES
from tests.reading.figures import listed, totals
from twin.base.errors import InputError
from twin.ledger.storage.run_reader import open_run
from twin.reading.flows.reader import read_flows
from twin.reading.holdings.reader import read_holdings
from twin.reading.markets.prices import read_prices

TEXT = "time,kind,amount\n2024-05-01T14:30:00Z,mint,1234.1\n2024-05-02T09:05:00Z,burn,20\n"
DAYS = pd.date_range("2024-05-01", periods=3)


def frame():
    return pd.read_csv(io.StringIO(TEXT), parse_dates=["time"])


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f,
        lambda f: f.set_index("time"),
        lambda f: f.set_index("time", drop=False),
        lambda f: f.set_index(["time", "kind"]),
        lambda f: f.set_index("time").rename_axis(None).tz_convert("America/New_York"),
        lambda f: f.assign(time=f.time.dt.tz_localize(None)),
        lambda f: f.astype({"amount": "float32", "kind": "category"}),
        lambda f: f.convert_dtypes(),
        lambda f: f.assign(amount=[Decimal("1234.10"), Decimal("2E+1")]),
        lambda f: f.iloc[::-1],
        lambda f: f.reindex([0, 7, 1]),
    ],
)
def test_a_frame_gives_the_flows_of_its_file(read, change):
    assert listed(read_flows(change(frame()))) == listed(read(TEXT))


def test_a_series_with_a_missing_value_is_a_supply():
    assert totals(read_flows(pd.Series([50, None, 40], DAYS, name="supply"))) == (0, 10_00)


def test_midnights_in_another_zone_are_days():
    days = pd.DataFrame({"mints": [24, 0, 0], "burns": 0}, DAYS.tz_localize("America/New_York"))
    assert read_flows(days).resolution == "daily"


def test_the_hash_follows_the_contents_alone():
    same = [frame(), frame().set_index("time"), frame().convert_dtypes(), frame().set_axis([7, 9])]
    assert len({read_flows(each).sha256 for each in same}) == 1
    assert read_flows(frame().replace(20, 21)).sha256 != read_flows(frame()).sha256


def test_a_missing_amount_is_a_bad_row_named_by_its_position():
    with pytest.raises(InputError, match="data frame, row 1: the cell in column amount"):
        read_flows(frame().replace(20, float("nan")))


def test_two_levels_of_columns_as_yfinance_gives():
    columns = pd.MultiIndex.from_product([["Close", "Low"], ["TD-USD"]], names=["Price", "Ticker"])
    assert read_prices(pd.DataFrame([[1, 0.9]] * 3, DAYS, columns)).values.min() == 0.9


def test_holdings_from_a_frame():
    path = EXAMPLES / "holdings.csv"
    read = read_holdings(pd.read_csv(path, parse_dates=["as_of", "maturity"]))
    assert (read.as_of, read.by_kind) == (date(2024, 6, 28), read_holdings(path).by_kind)


def test_backtests_and_advice_take_frames(tmp_path):
    rates, prices = pd.Series(5.0, DAYS, name="DGS3MO"), pd.DataFrame({"price": 0.99}, DAYS)
    options = {"rates": rates, "prices": prices, "report": False, "out": tmp_path}
    summary = twin.backtest(frame(), 1e6, "max-yield", **options)
    with open_run(summary.run_dir) as run:
        assert [file.role for file in run.manifest.inputs] == ["flows", "rates", "prices"]
        assert run.manifest.inputs[0].sha256 == read_flows(frame()).sha256
    assert summary.minted_usd == 1234.1
    balances = {"cash": 1e5, "bills": 9e5, "supply": 1e6, "policy": "max-yield"}
    advice = twin.advise(frame(), at="2024-05-03", rates=[rates], **balances)
    assert advice.decision.observation["bill_rate"] == pytest.approx(0.0497, abs=1e-4)


def test_reading_a_file_loads_neither_pandas_nor_numba():
    program = (
        "import sys; from twin.cli import main; main(['holdings', sys.argv[1]]); "
        "main(['flows', sys.argv[2]]); sys.exit('pandas' in sys.modules or 'numba' in sys.modules)"
    )
    files = (EXAMPLES / "holdings.csv", EXAMPLES / "flows.csv")
    assert not subprocess.run(
        [sys.executable, "-c", program, *files], capture_output=True
    ).returncode
