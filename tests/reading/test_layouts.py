"""Each layout of flows, on made-up rows."""

import json
import math
from datetime import UTC, datetime
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.reading.figures import doubts, listed, says, totals
from twin.base.errors import InputError
from twin.reading.flows.overview import describe
from twin.reading.values.options import parse_time

ZERO, HOLDER, UNKNOWN = "0x" + "0" * 40, "0x" + "a" * 40, "0x" + "b" * 40
USDC = "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48"
DAI = "0x6B175474E89094C44Da98b954EedeAC495271d0F"
NOON = "2023-03-10 12:00"


def transfers(*rows):
    header = "contract_address,evt_tx_hash,evt_index,evt_block_time,from,to,value"
    lines = [f"{token},0x1,{index},{NOON},{a},{b},{value}" for index, token, a, b, value in rows]
    return "\n".join([header, *lines])


def plain(*rows):
    return "\n".join(["time,kind,amount", *rows])


def test_only_transfers_with_one_end_at_zero_are_flows(read):
    content = transfers(
        (1, USDC, ZERO, HOLDER, 700_000_000),
        (2, USDC, HOLDER, ZERO, 200_000_000),
        (3, USDC, HOLDER, HOLDER, 900_000_000),
        (4, USDC, ZERO, ZERO, 900_000_000),
    )
    assert totals(read(content)) == (700_00, 200_00)


def test_an_unknown_contract_needs_its_decimals(read):
    content = transfers((1, UNKNOWN, ZERO, HOLDER, 123_456_789_012_345_678_901_234_567))
    with pytest.raises(InputError, match="--decimals"):
        read(content)
    assert totals(read(content, decimals=18)) == (123_456_789_01, 0)


def test_several_tokens_need_a_choice_by_symbol_or_address(read):
    content = transfers((1, USDC, ZERO, HOLDER, 500 * 10**6), (2, DAI, ZERO, HOLDER, 300 * 10**18))
    with pytest.raises(InputError, match=r"--symbol.*USDC.*DAI"):
        read(content)
    with pytest.raises(InputError, match="no row is of USDT"):
        read(content, symbol="USDT")
    assert totals(read(content, symbol="usdc")) == (500_00, 0)
    assert totals(read(content, symbol=DAI.upper())) == (300_00, 0)


def test_an_explorers_reply_states_its_own_decimals(read):
    row = {"timeStamp": "1678449600", "from": ZERO, "to": HOLDER, "value": "25000000000"}
    reply = {"result": [row | {"contractAddress": UNKNOWN, "tokenDecimal": "8"}]}
    assert totals(read(json.dumps(reply))) == (250_00, 0)


def test_an_explorers_export_is_in_coins_and_its_failures_are_left_out(read):
    rows = [f"{status},1,{NOON},{ZERO},{HOLDER},5000" for status in ("Success", "Fail")]
    content = "\n".join(["Status,BlockNo,DateTime (UTC),From,To,Amount", *rows])
    assert totals(read(content, time_zone="Asia/Tokyo")) == (5000_00, 0)


def test_a_mint_logged_also_as_a_transfer_counts_once(read):
    content = f"""event_name,timestamp,contract_address,from,to,amount,value
Mint,{NOON},{USDC},,{HOLDER},900000000,
Transfer,{NOON},{USDC},{ZERO},{HOLDER},,900000000
Approval,{NOON},{USDC},{ZERO},{HOLDER},,5
Burn,{NOON},{USDC},,,400000000,
Transfer,{NOON},{USDC},{HOLDER},{ZERO},,400000000
Transfer,{NOON},{USDC},{HOLDER},{ZERO},,100000000"""
    history = read(content)
    assert totals(history) == (900_00, 500_00)
    assert says(history.notes, "Approval (1)")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (plain(f"{NOON},mint,5000000000000000000000"), {}, "--decimals"),
        (plain(f"{NOON},mint,12.5"), {"decimals": 6}, "leave out --decimals"),
        (plain(f"{NOON},swap,1"), {}, 'line 2: "swap"'),
        (plain(f"{NOON},mint,-1"), {}, "line 2: the sign"),
        (plain(f"{NOON},burn,5", f"{NOON},burn,6", f"{NOON},burn,-5"), {}, "line 4: the sign"),
        (f"time,amount\n{NOON},1", {}, "--kind-column"),
        (f"time,kind,amount,contract\n{NOON},mint,1000000,{USDC}", {}, "--decimals"),
        (f"time,Net ($m)\n{NOON},1.5", {"net_column": "Net ($m)"}, "-6 for millions"),
        ("date,mints,burns\n2023-03-10,1,1\n2023-03-10,2,1", {}, "line 3.*time of line 2"),
        ("date,supply\n2023-03-10,1", {}, "two values or more"),
    ],
)
def test_what_cannot_be_read_is_an_error(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_an_unknown_event_with_an_amount_is_a_doubt(read):
    content = f"event_name,time,amount\nMint,{NOON},5.5\nWithdrawal,{NOON},2.5\nPause,{NOON},"
    assert [(it.name, it.usd) for it in read(content).doubts] == [("Withdrawal", 2.5)]


def test_raw_units_that_could_pass_for_dollars_are_a_doubt(read):
    assert says(doubts(read(plain(f"{NOON},mint,250000000000"))), "--decimals")


def test_negative_decimals_read_millions(read):
    history = read(f"time,Net ($m)\n{NOON},1.5", net_column="Net ($m)", decimals=-6)
    assert totals(history) == (1_500_000_00, 0)


def test_a_mistaken_mint_and_its_burn_are_refused(read):
    usual = [f"2023-03-0{day} 12:00,mint,{day}000000" for day in range(1, 9)]
    mistake = [f"{NOON},mint,300000000000000", "2023-03-10 12:22,burn,300000000000000"]
    with pytest.raises(InputError, match=r"--skip-lines 10,11$"):
        read(plain(*usual, *mistake))
    assert totals(read(plain(*usual, *mistake), skip_lines="10,11")) == (36_000_000_00, 0)


def test_a_repeat_is_dropped_only_if_its_log_index_proves_it(read):
    row = (1, USDC, ZERO, HOLDER, 500 * 10**6)
    proven, alike = read(transfers(row, row)), read(plain(*[f"{NOON},mint,500"] * 2))
    assert (totals(proven), totals(alike)) == ((500_00, 0), (1000_00, 0))
    assert (proven.doubts, proven.left_out[0].usd) == ((), 500)
    assert says(doubts(alike), "overlapping downloads")


@pytest.mark.parametrize(
    "content",
    [
        "day,minted,burned\n2023-03-10,100.01,\n2023-03-11,0,-48",
        "day,minted,burned\n2023-03-10 23:59:59,100.01,-\n2023-03-11 23:59:59,,48",
        plain("2023-03-10,mint,100", "2023-03-10,mint,0.01", "2023-03-11,burn,48"),
    ],
)
def test_a_daily_total_is_spread_over_its_day_to_the_cent(read, content):
    history = read(content)
    flows = listed(history)
    assert [second for second, _, _ in flows] == list(range(1_678_408_200, 1_678_579_200, 3600))
    assert {cents for _, _, cents in flows[:24]} == {416, 417}
    assert totals(history) == (100_01, 48_00)
    assert (history.resolution, describe(history).redemptions) == ("daily", 1)
    assert says(history.notes, "spread over its day")


def test_a_change_of_supply_belongs_to_the_time_between_its_snapshots(read):
    history = read("date,supply\n2023-03-13,900\n2023-03-10,1000\n2023-03-11,1200\n2023-03-12,")
    assert history.resolution == "net"
    assert totals(history.between(None, parse_time("2023-03-11"))) == (200_00, 0)
    assert totals(history.between(parse_time("2023-03-12"), None)) == (0, 150_00)


def test_a_depeg_in_the_market_value_is_no_redemption(read):
    series = {
        "prices": [[1678406400000, 1.0], [1678492800000, 0.9]],
        "market_caps": [[1678406400000, 1000], [1678492800000, 900]],
    }
    assert totals(read(json.dumps(series))) == (0, 0)
    assert says(doubts(read("date,market_cap\n2023-03-10,10\n2023-03-11,9")), "depeg")


def test_a_window_must_run_forward(read):
    with pytest.raises(InputError, match="must be after --from"):
        read(plain(f"{NOON},mint,1")).between(parse_time("2023-03-11"), parse_time("2023-03-10"))


@settings(
    max_examples=100,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.tuples(st.integers(1, 6), st.booleans(), st.integers(0, 10**20)), min_size=1),
    st.integers(1, 6),
)
def test_any_window_has_its_exact_totals_rounded_once_in_any_row_order(read, flows, first):
    rows = [
        f"2023-03-10 0{hour}:00,{'burn' if redeems else 'mint'},{raw}"
        for hour, redeems, raw in flows
    ]
    history = read(plain(*rows), decimals=18)
    exact = [
        Fraction(
            sum(raw for hour, redeems, raw in flows if hour >= first and redeems == side), 10**16
        )
        for side in (False, True)
    ]
    window = history.between(datetime(2023, 3, 10, first, tzinfo=UTC), None)
    assert totals(window) == tuple(math.floor(cents + Fraction(1, 2)) for cents in exact)
    assert (window.amount_cents >= 0).all()
    assert listed(read(plain(*reversed(rows)), decimals=18)) == listed(history)


@pytest.mark.parametrize("status", ["Declined", "void", "Reversed", "Processing", "0"])
def test_a_flow_that_did_not_take_place_is_left_out(read, status):
    rows = f"2024-01-01T01:00Z,mint,100,Completed\n2024-01-01T02:00Z,mint,900,{status}\n"
    assert len(read(f"time,type,amount,status\n{rows}").times_us) == 1


def test_an_unknown_status_is_not_guessed_at(read):
    with pytest.raises(InputError, match=r"line 2.*does not say if the flow took place"):
        read("time,type,amount,status\n2024-01-01T01:00Z,mint,100,Under review\n")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,kind,amount,Timezone\n2024-01-01 09:00,mint,5,America/New_York\n", {}),
        ("Time (ET),kind,amount\n2024-01-01 09:00,mint,5\n", {"time_column": "Time (ET)"}),
    ],
)
def test_a_file_that_names_another_zone_needs_the_option(read, text, options):
    with pytest.raises(InputError, match="pass --time-zone"):
        read(text, **options)
    (time_us,) = read(text, **options, time_zone="America/New_York").times_us
    assert time_us % 86_400_000_000 == 14 * 3_600_000_000
