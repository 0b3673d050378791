"""Made-up files of flows and supply, in the layouts of the vendors' exports."""

import io
import json
from datetime import UTC, datetime

import openpyxl
import pytest

from tests.reading.figures import doubts, listed, says, totals
from twin.base.errors import InputError

M = 100_000_000  # cents in a million dollars
TRON_ZERO = "T9yD14Nj9j7xAB4dbGeiX9h8unkKHxuWwb"
PYUSD = "0x6c3ea9036406852006290770BEdFcAbA0e23A0e8"
CHAINS = """Timestamp,Date,TotalCirculating,Ethereum,Tron,Flow
1714521600,2024-05-01,,300000000,90000000,4000000
1714608000,2024-05-02,,260000000,90000000,3000000
"""
LONG = """date,{},market_cap
2024-05-01 00:04:00,{b},70000000
2024-05-01 00:04:09,{a},30000000
2024-05-02 00:06:00,{b},71000000
2024-05-02 00:06:05,{a},27000000
2024-05-03 00:05:00,{b},72000000
2024-05-03 00:05:02,{a},28000000
"""


def daily(header, *rows):
    """A table that begins on 1 May 2024."""
    return f"{header}\n" + "".join(f"2024-05-{n:02},{row}\n" for n, row in enumerate(rows, 1))


def llama(*supplies):
    days = enumerate(supplies, 19_844)
    return {"tokens": [{"date": 86_400 * n, "circulating": {"peggedUSD": s}} for n, s in days]}


SUMS_TO_DATE = daily("day,total_minted,total_burned,supply", "6e7,1e7,5e7", "62e6,21e6,41e6")


def days_of(history):
    return {datetime.fromtimestamp(second, UTC).day for second, _, _ in listed(history)}


@pytest.mark.parametrize(
    ("content", "options", "minted", "redeemed"),
    [
        (daily("date,total_supply,circulating_supply", "9e7,8e7", "14e7,7e7"), {}, 0, 10),
        (daily(",supply", "5e7", "4e7"), {}, 0, 10),
        (daily("Unnamed: 0,supply", "5e7", "4e7"), {}, 0, 10),
        (daily("Tag,supply", "1700000000", "1690000000"), {}, 0, 10),
        (daily(",USDC", "5e7", "4e7"), {"symbol": "USDC"}, 0, 10),
        (daily("Date,USDT,USDC,USD+", "9e7,4e7,", "8e7,3e7,2e6"), {"symbol": "usdc"}, 0, 10),
        (daily("Date,USDC.e,USDC,USD+", "9e7,4e7,1e6", "8e7,3e7,2e6"), {"symbol": "USD+"}, 1, 0),
        (daily("Date,supply,USD Coin", "9e7,4e7", "6e7,3e7"), {"symbol": "USDC"}, 0, 10),
        (daily("day,usdt_supply,usdc_supply", "9e7,4e7", "6e7,3e7"), {"symbol": "USDC"}, 0, 10),
        (daily("Time,USDC / Current Supply", "4e7", "3e7"), {}, 0, 10),
        (CHAINS, {"supply_column": "Ethereum"}, 0, 40),
        (LONG.format("coin_name", a="USDC", b="Tether"), {"symbol": "USDC"}, 1, 3),
        (LONG.format("id", a="usd-coin", b="tether"), {"symbol": "USDC"}, 1, 3),
        (LONG.format("product", a="Ours", b="Theirs"), {"symbol": "ours"}, 1, 3),
        (daily("Time,Mints (USD),Mints (Native),Burns (Native)", "9,2e6,-1e6"), {}, 2, 1),
        (daily("day,mints,burns", "2e6,<nil>", ",1e6"), {}, 2, 1),
        (
            "day,blockchain,minted,burned\n2024-05-01,ethereum,5e6,1e6\n2024-05-01,base,5e6,1e6\n"
            "2024-05-02,ethereum,2e6,0\n2024-05-02,base,1e6,3e6\n",
            *({}, 13, 5),
        ),
        (
            "day,venue,minted,burned\n2024-05-01,Tron,5e6,1e6\n2024-05-01,Sui,1e6,0\n"
            "2024-05-01,Total,6e6,1e6\n",
            *({}, 6, 1),
        ),
        (
            "day,chain,supply\n2024-05-01,a,9e7\n2024-05-01,b,5e7\n2024-05-02,a,8e7\n"
            "2024-05-02,b,6e7\n2024-05-03,a,7e7\n",
            *({}, 0, 10),
        ),
        (
            "Txn Hash,Time(UTC),From,To,Token Symbol,Amount/TokenID,Result,Status\n"
            f"a,2024-05-01 09:00:00,{TRON_ZERO},TAbc,TD,3000000,SUCCESS,CONFIRMED\n"
            f"b,2024-05-01 10:00:00,TAbc,{TRON_ZERO},TD,1000000,SUCCESS,CONFIRMED\n"
            f"c,2024-05-01 11:00:00,TAbc,{TRON_ZERO},TD,9000000,REVERT,CONFIRMED\n",
            *({}, 3, 1),
        ),
        (
            f"address,event,timestamp,value\n{PYUSD},SupplyIncreased,1714554000,3000000000000\n",
            *({}, 3, 0),
        ),
        (
            "Signature,Block Time,Action,From,To,Amount,Flow,Value,Decimals,Token Address\n"
            "a,1714554000,MINT,,Abc,3000000000000,in,3000000,6,Mnt\n"
            "b,1714555000,SPL_BURN,Abc,,1000000000000,out,1000000,6,Mnt\n"
            "c,1714556000,CREATE ACCOUNT,Abc,Def,2039280,out,0.3,9,Sol\n",
            *({"symbol": "Mnt"}, 3, 1),
        ),
        (daily("Date,USDT+,USDT", "1e6,5e7", "2e6,4e7"), {"symbol": "USDT"}, 0, 10),
        (daily("Date,USDp,USDP", "1e6,5e7", "2e6,4e7"), {"symbol": "USDP"}, 0, 10),
        (
            daily("Date,A,M", "1,50\u202f000\u202f000", "2,40\u202f000\u202f000"),
            {"symbol": "M"},
            0,
            10,
        ),
        (
            daily("date,totalCirculating", "{'peggedUSD': 5e7}", "{}", "{'peggedUSD': 4e7}"),
            {},
            0,
            10,
        ),
        (json.dumps({"chainBalances": {"Tron": llama(2e7, 2e7)}, **llama(5e7, 4e7)}), {}, 0, 10),
        (
            daily("time,CapMrktEstUSD,ReferenceRate", "5e7,1", "36e6,1", "4e7,0.9", "4e7,1"),
            {},
            0,
            10,
        ),
        (daily("date,circulating_usd", "5e7", "4e7"), {}, 0, 10),
        (daily("day,mint_count,daily_mint_volume_usd,burnedAmountUSDC", "7,2e6,1e6"), {}, 2, 1),
        (daily("day,Mints \uff08Native\uff09,Burns (Native)", "2e6,1e6"), {}, 2, 1),
        (daily("day,mints,burns", "2e6,1e6") + "Total,2e6,1e6\n", {}, 2, 1),
        ("memo,time,kind,amount\n,2024-05-01 10:00,mint,2e6\nTotal,,,2e6\n", {}, 2, 0),
        (SUMS_TO_DATE, {"running_totals": True}, 2, 11),
        ("day,chain,net\n2024-05-01,a,-2e6\n2024-05-01,b,1e6\n2024-05-01,All,-1e6\n", {}, 0, 1),
        (
            "time,chain,symbol,decimals,from,to,value\n"
            f"2024-05-01 10:00,ethereum,TD,6,0x0,0xa,{2 * 10**12}\n"
            f"2024-05-01 11:00,bsc,TD,18,0xa,0x0,{10**24}\n",
            *({}, 2, 1),
        ),
        (
            "block_ts,from_address,to_address,quant,decimals,status,finalResult\n"
            f"1714554000000,{TRON_ZERO},TAbc,3000000000000,6,0,SUCCESS\n",
            *({}, 3, 0),
        ),
        (
            "DateTime (UTC),From,To,Quantity,Asset\n2024-05-01 10:00,0x0,0xa,3e6,Tether USD(USDT)\n"
            "2024-05-01 11:00,0x0,0xa,9e6,Claim a prize (USDT)\n",
            *({"symbol": "USDT"}, 3, 0),
        ),
        ("when,what,amount\n2024-05-01 10:00,mint,3e6\n2024-05-01 11:00,burn,1e6\n", {}, 3, 1),
    ],
)
def test_an_export_gives_its_totals(read, content, options, minted, redeemed):
    assert totals(read(content, **options)) == (minted * M, redeemed * M)


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (CHAINS, "--supply-column"),
        (CHAINS.replace("TotalCirculating", "Aptos"), "--supply-column"),
        (daily("Date,USDT,USD+", "9e7,1e6", "8e7,-2e6"), "--symbol"),
        (LONG.format("coin_name", a="USDC", b="Tether"), "--symbol"),
        (LONG.format("product", a="Ours", b="Theirs"), "--symbol"),
        (
            "day,mints,burns\n" + "2024-05-01,1,2\n2024-05-01,3,4\n2024-05-01,5,6\n",
            "several series",
        ),
        ("Flows, in $ millions\n" + daily("day,mints,burns", "5,1"), "--decimals -3"),
        (SUMS_TO_DATE, "--running-totals"),
        (daily("day,mints,burns", *(f"{9 * n},{n}" for n in range(5))), "--running-totals"),
        (LONG.format("memo", a="", b=""), "several series"),
        ("day,desk,net\n2024-05-01,A,5\n2024-05-01,B,6\n2024-05-02,A,-5\n2024-05-02,B,6", "apart"),
        ("time,product,net\n2024-05-01 10:00,USDC,-5\n2024-05-01 11:00,EURC,7", "2 tokens"),
        (daily("day,mints,burns", "n/a,5"), "line 2"),
        ("date,supply\n2024-05,5e7\n2024-06,4e7\n", "whole months"),
        ("Time (UTC+8),kind,amount\n2024-05-01 10:00,mint,5", "--time-zone"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, advice):
    with pytest.raises(InputError, match=advice):
        read(content)


def test_coins_that_differ_only_in_letter_case_are_not_guessed_at(read):
    with pytest.raises(InputError, match="several columns could be usde"):
        read(daily("Date,USDe,USDE", "1,2", "3,4"), symbol="usde")


def test_net_flows_that_are_never_negative_may_be_a_supply(read):
    assert says(doubts(read(daily("Date,Flow", "5e7", "4e7"))), "--supply-column")


def test_a_symbol_is_found_however_far_down_its_rows_begin(read):
    rows = [f"2023-01-01 {n // 60:02}:{n % 60:02},Other,{n}" for n in range(400)]
    content = "\n".join(["date,product,supply", *rows, "2024-05-01,TD,5e7", "2024-05-02,TD,4e7"])
    assert totals(read(content, symbol="TD")) == (0, 10 * M)


@pytest.mark.parametrize(
    ("header", "before", "after", "day"),
    [
        ("time,AdrActCnt,SplyCur", "7,5e7", "9,4e7", 2),
        ("time,PriceUSD,CapMrktCurUSD", "1,5e7", "1,4e7", 2),
        ("Date,High,Low,Open,Close,Marketcap", "1,1,1,1,5e7", "1,0.8,1,0.8,32e6", 2),
        ("Time,TD / Market Cap (USD)", "5e7", "4e7", 2),
        ("Start,Open,High,Low,Close,Market Cap", "1,1,1,1,5e7", "1,1,1,1,4e7", 2),
        ("timeOpen,quote.high,quote.low,quote.close,quote.marketCap", "1,1,1,5e7", "1,1,1,4e7", 2),
        ("snapped_at,price,market_cap", "1,5e7", "1,4e7", 1),
        ("date,supply", "5e7", "4e7", 1),
    ],
)
def test_a_change_of_supply_lands_on_the_day_that_its_vendor_means(
    read, header, before, after, day
):
    history = read(daily(header, before, after))
    assert (totals(history), days_of(history)) == ((0, 10 * M), {day})
    assert says(history.notes, f"at the {'end' if day == 2 else 'start'} of its day")
    for end, stated_day in (("start", 1), ("end", 2)):
        assert days_of(read(daily(header, before, after), supply_at=end)) == {stated_day}


def test_coingeckos_market_value_goes_with_the_close_of_the_day_before(read):
    rows = "1,-1", "0.9,5e7", "1,45e6", ",5e7"
    assert totals(read(daily("event_date,close_price_usd,market_cap_usd", *rows))) == (0, 0)


@pytest.mark.parametrize("column", ["supply", "market_cap"])
def test_a_supply_of_zero_between_two_values_is_no_value(read, column):
    history = read(daily(f"date,{column}", "5e7", "0", "0.0", "53e6", "52e6"))
    assert totals(history) == (3 * M, M)
    assert says(history.notes, "2 rows, the first on 2024-05-02")


def test_a_coin_may_begin_at_zero_but_its_market_value_does_not(read):
    assert totals(read(daily("date,supply", 0, "5e7"))) == (50 * M, 0)
    assert totals(read(daily("date,market_cap", 0, "5e7", "51e6", 0))) == (M, 0)


@pytest.mark.parametrize("glitch", [["7e7"], ["7e7", "7e7"], ["13e7"]])
def test_a_dip_that_reverses_counts_with_a_doubt_unless_it_is_left_out(read, glitch):
    content = daily("date,supply", *["1e8"] * 4, *glitch, *["1e8"] * 4)
    assert totals(read(content)) == (30 * M, 30 * M)
    assert says(doubts(read(content)), "2024-05-05")
    assert totals(read(content, skip_dips=True)) == (0, 0)


def test_only_the_dips_of_the_period_are_named(command, save):
    path = save(daily("date,supply", *(["1e8"] * 4 + ["7e7"] + ["1e8"] * 5) * 2))
    text = " ".join(command("flows", path, "--from", "2024-05-10").out.split())
    assert "within two days, on 2024-05-15 (-30.0%)." in text
    assert "2024-05-05" not in text


def test_a_run_that_lasts_is_no_dip(read):
    history = read(daily("date,supply", "1e8", "1e8", "8e7", "7e7", "7e7", "7e7"), skip_dips=True)
    assert totals(history) == (0, 30 * M)


@pytest.mark.parametrize(
    ("symbol", "days"),
    [("USDC", "2023-03-12 2024-04-18 2024-11-29"), ("TUSD", "2024-09-13 2024-11-07 2024-12-07")],
)
def test_the_dips_in_real_supplies_are_named(read, real_files, symbol, days):
    history = read((real_files / "supply-four-coins.csv").read_bytes(), symbol=symbol)
    assert all(says(doubts(history), day) for day in days.split())


def test_a_formula_with_no_saved_value_is_a_bad_row(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["day", "mints", "burns"], ["2024-05-01", 5, 1], ["2024-05-02", 5, "=2+2"]):
        book.active.append(row)
    book.save(saved)
    with pytest.raises(InputError, match=r"row 3.*in a spreadsheet and save it"):
        read(saved.getvalue())


def test_a_mistaken_mint_and_its_burn_are_left_out_and_the_run_records_it(command, save):
    rows = [f"2024-05-01 {hour:02}:00,mint,1000" for hour in range(1, 9)]
    rows[3:3] = ["2024-05-01 03:10,mint,3e14", "2024-05-01 03:30,burn,3e14"]
    path = save("\n".join(["time,kind,amount", *rows]))
    assert "--skip-lines 5,6" in command("flows", path).err
    words = ("--supply", "1e6", "--skip-lines", "5-6", "--no-report", "--out", "run", "--json")
    result = command("backtest", path, "--policy", "max-liquidity", *words).json
    assert (result["minted_usd"], result["redeemed_usd"]) == (8000, 0)
    assert "--skip-lines 5-6: 2 rows" in (path.parent / "run" / "audit.jsonl").read_text()
