"""Flows and limits are read rightly, doubted or refused, and each doubt can be settled."""

import random
import shlex
import string
from datetime import UTC, datetime

import pytest

from tests.reading.figures import listed, totals
from twin.base.errors import InputError
from twin.reading.limits import read_limits
from twin.reading.markets.prices import read_prices
from twin.reading.markets.rates import read_rates
from twin.reading.values.options import ReadOptions

ZERO, OWN, ANN, BOB = ("0x" + digit * 40 for digit in "0789")


def timed(header, *rows):
    """A table with a row a day from 1 May, at ten past nine."""
    lines = (f"2025-05-{day:02}T09:10Z,{row}" for day, row in enumerate(rows, 1))
    return "\n".join([f"time,{header}", *lines])


def dated(header, *rows, days=range(1, 32)):
    lines = (f"2025-05-{day:02},{row}" for day, row in zip(days, rows, strict=False))
    return "\n".join([f"date,{header}", *lines])


def at_once(header, *rows):
    return "\n".join([f"time,{header}", *(f"2025-05-01T09:10Z,{row}" for row in rows)])


def noted(title, cell, usual=""):
    return timed(f"kind,amount,{title}", f"mint,700,{usual}", f"burn,300,{cell}")


def dollars(history):
    return tuple(cents / 100 for cents in totals(history))


def left_out(history):
    return [(it.why, it.events, it.usd) for it in history.left_out]


PREMINT = timed("from,to,value", f"{ZERO},{OWN},900.5", f"{OWN},{ANN},60", f"{BOB},{OWN},25")
BRIDGED = [("moved between chains", 1, 300)]


@pytest.mark.parametrize(
    "content",
    [
        noted("route", "bridge_transfer", "standard"),
        noted("memo", "Cross-chain transfer to Base"),
        noted("protocol", "CCTP v2"),
        noted("is_bridge", "true", "false"),
        noted("bridged", "1", "0"),
        noted("from_chain,to_chain", "base,tron", "base,base"),
        timed("kind,amount", "mint,700", "Bridge out,300"),
        timed("event_name,amount", "Mint,700.00", "CrosschainBurn,300.00"),
        at_once(
            "event,tx_hash,amount",
            "Mint,0x1,700.00",
            "Burn,0x2,300.00",
            "DepositForBurn,0x2,300.00",
        ),
        at_once(
            "event,tx_hash,amount", "Mint,0x1,700.00", "Burn,0x2,300.00", "DepositForBurn,0x2,"
        ),
    ],
)
def test_a_coin_that_crosses_a_bridge_is_no_flow(read, content):
    history = read(content)
    assert (dollars(history), left_out(history), history.doubts) == ((700, 0), BRIDGED, ())


def test_coins_are_issued_when_they_leave_the_issuers_wallet(read):
    history = read(PREMINT, own_wallet=[OWN.upper()])
    assert (dollars(history), history.doubts) == ((60, 25), ())
    assert left_out(history) == [("within the issuer's own wallets", 1, 900.5)]


def test_a_burn_from_the_issuers_wallet_is_no_redemption_though_it_is_logged_twice(read):
    rows = f"Transfer,{BOB},{OWN},25.5", "Burn,,,90", f"Transfer,{OWN},{ZERO},90"
    assert dollars(read(at_once("event,from,to,value", *rows), own_wallet=OWN)) == (0, 25.5)


def test_destroyed_coins_are_paid_nothing(command, save):
    path = save(timed("event,amount", "Issue,700", "DestroyedBlackFunds,40", "Redeem,300"))
    answer = command("flows", path, "--json").json
    assert (answer["minted_usd"], answer["redeemed_usd"], answer["doubts"]) == (700, 300, [])
    assert answer["left_out"] == [{"why": "destroyed with no payout", "events": 1, "usd": 40}]


@pytest.mark.parametrize(
    ("content", "flows"),
    [
        (dated("total_supply,unreleased", "900,200", "950,250", "950,280"), (0, 30)),
        (dated("supply,Treasury balance", "900,200", "900,150"), (50, 0)),
        (dated("circulating,unreleased", "900,200", "900,150"), (0, 0)),
        (
            dated(
                "chain,supply,bridged_in",
                "tron,80,",
                "base,5,5",
                "tron,80,",
                "base,9,9",
                days=(1, 1, 2, 2),
            ),
            (0, 0),
        ),
        (dated("subscriptions,redemptions", "30,1", "2,50"), (32, 51)),
        (at_once("Ticket ID,kind,amount", "T1,mint,70", "T2,mint,70", "T1,mint,70"), (140, 0)),
        (at_once("customer,kind,amount", "Fenwick,mint,70", "Harlow,mint,70"), (140, 0)),
        (noted("notes", "Wire to Fenwick Trading LLC on 2 May; ref TKT-1041"), (700, 300)),
        (noted("Client name", "Bridge Street Partners"), (700, 300)),
        (noted("is_error", "0", "0"), (700, 300)),
        (noted("Order", "order_8fk2", "po_77"), (700, 300)),
    ],
)
def test_what_is_clear_raises_no_doubt(read, content, flows):
    history = read(content)
    assert (dollars(history), history.doubts) == (flows, ())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (noted("currency", "JPY", "JPY"), "amounts in JPY"),
        (timed("kind,amount,symbol", "mint,7,EURC"), "amounts in EURC"),
        (timed("kind,amount,symbol,ccy", "mint,7,USDC,USD", "mint,7,USDC,GBP"), "amounts in GBP"),
        ("All figures in euros\n" + timed("kind,amount", "mint,7"), "amounts in euros"),
        (dated("market_cap,price", "800,0.011", "900,0.011"), "not in dollars"),
        (dated("market_cap,price", "800,1.16", "900,1.17"), "not in dollars"),
        (timed("kind,amount", "mint,5", "mint,4e13", "burn,7"), "--skip-lines 3$"),
        (timed("kind,amount", "mint,5", "Burn (reversed),7"), "line 3"),
        (noted("status", "Rejected then resubmitted", "Paid"), "line 3"),
    ],
)
def test_what_would_mean_nothing_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


DOUBTFUL = [
    ("remark", noted("notes", "withdrawn by the client")),
    ("remark", noted("customer", "CANCELLED")),
    ("remark", noted("reversed", "Y", "N")),
    ("remark", noted("Settled", "no", "yes")),
    ("remark", noted("memo", "bridge loan")),
    ("remark", noted("memo", "Wire to Bridge")),
    ("remark", noted("memo", "Withdrawn By Bank")),
    ("remark", noted("memo", "hold-2025")),
    ("remark", noted("wallet", "Issuer treasury", "Fenwick")),
    ("unissued", dated("total_supply,reserve_wallet", "800,5", "810,15")),
    ("shared-id", timed("id,kind,amount,status", "A1,burn,7,Pending", "A1,burn,7,Paid")),
    ("remark", timed("kind,amount,Our notes", *(f"mint,5,qu{c}x" for c in "abcdefghijkl"))),
    ("currency", noted("ccy", "zlotys", "USD")),
    ("own-wallet", PREMINT),
    (
        "own-wallet",
        timed("from,to,to_label,value", f"{ZERO},{OWN},Treasury,9.5", f"{OWN},{ANN},,2"),
    ),
    ("unknown-event", timed("event_name,amount", "Mint,7.5", "Rebase,3")),
    ("beside-a-bridge", at_once("event,tx_hash,amount", "Burn,0x2,3.5", "DepositForBurn,0x2,3.4")),
    ("repeats", at_once("kind,amount", "mint,70", "mint,70")),
    ("shared-id", timed("id,kind,amount", "A1,mint,7", "A2,mint,8", "A1,mint,9")),
    ("giants", timed("kind,amount", "mint,5", "mint,6", "burn,7", "burn,9000")),
    ("raw-units", timed("kind,amount", "mint,7000000000")),
    ("tiny-amounts", timed("kind,amount,decimals", "mint,70,6")),
    ("never-negative", timed("net", "5", "6")),
    ("not-daily", dated("mints,burns", "5,1", "3,2", "6,1", "2,2", days=(1, 8, 15, 22))),
    ("missing-days", dated("mints,burns", "5,1", "3,2", "6,1", "2,2", days=(1, 2, 3, 22))),
    ("market-value", dated("market_cap", "800", "900")),
    ("zero-supply", dated("supply", "800", "810", "0")),
    ("dips", dated("supply", "800", "800", "500", "800", "800")),
    ("overlap", dated("supply,unreleased,treasury", "800,5,5", "810,5,5")),
    ("lone-chain", dated("chain,supply", "tron,80", "tron,81", "base,9", days=(1, 2, 2))),
    ("pending-amount", timed("kind,amount,status", "mint,7,Paid", "burn,,Pending")),
    ("pending-undated", timed("kind,amount,status", "mint,7,Paid") + "\n,burn,3,Pending"),
    ("pending-value-date", timed("kind,amount,status,value_date", "burn,3,Pending,31/31")),
    ("request-times", "Keyed,Value Date,Type,Amount\n2025-06-16 09:15,2025-06-17,Mint,5"),
    ("request-dates", "Time,Value Date,Type,Amount\n09:15,2025-06-17,Mint,5"),
    ("several-kinds", timed("type,amount", "Payout,5", "Fee,1"), "--side", "redemptions"),
    ("idle-wallet", timed("from,to,value", f"{ZERO},{ANN},9.5"), "--own-wallet", OWN),
    ("skipped-rows", timed("kind,amount", "mint,7", "burn,lots"), "--skip-bad-rows"),
]


@pytest.mark.parametrize("case", DOUBTFUL, ids=lambda case: case[0])
def test_a_doubt_goes_when_its_option_is_pasted(command, save, case):
    code, content, *options = case
    words = ("flows", save(content), "--json", *options)
    (doubt,) = command(*words).json["doubts"]
    assert doubt["code"] == code
    assert command(*words, *shlex.split(doubt["to_settle"])).json["doubts"] == []


@pytest.mark.parametrize(
    ("reader", "content"),
    [
        (read_rates, "date,yield (%)\n2025-03-01,4.3\n2025-04-01,4.2\n2025-05-01,4.1"),
        (read_prices, dated("price", "1.16", "1.17")),
        (read_limits, "measure,red,note\ncash_share,7%,waived until June"),
    ],
)
def test_a_doubt_about_another_file_goes_when_it_is_accepted(save, reader, content):
    (doubt,) = reader(save(content)).record.doubts
    flag, words = shlex.split(doubt.to_settle)
    assert flag == "--accept"
    assert reader(save(content), ReadOptions(accept=words)).record.doubts == ()


def test_a_period_has_only_its_own_doubts_and_events_left_out(read):
    rows = "mint,70,query", "mint,50,bridge", "mint,30,query", "mint,10,"
    history = read(timed("kind,amount,note", *rows))
    third, fourth = (history.between(datetime(2025, 5, d, tzinfo=UTC), None) for d in (3, 4))
    assert [(it.line, it.usd) for it in (*history.doubts, *third.doubts)] == [(2, 100), (4, 30)]
    assert (len(history.left_out), third.left_out, fourth.doubts) == (1, (), ())


def with_phrases(content, seed):
    """The file with a random phrase in each cell in turn: alone, before its text, and after it."""
    draw, rows = random.Random(seed), [line.split(",") for line in content.splitlines()]
    for row in rows[1:]:
        for place, cell in enumerate(row):
            phrase = " ".join("".join(draw.choices(string.ascii_lowercase, k=6)) for _ in "ab")
            for changed in (phrase, f"{phrase} {cell}", f"{cell} ({phrase})"):
                row[place] = changed
                yield rows[0][place], "\n".join(map(",".join, rows))
            row[place] = cell


@pytest.mark.parametrize(
    "content",
    [
        timed(
            "id,kind,amount,status,currency,chain,customer,notes",
            "A1,mint,700,Settled,USD,base,Fenwick,Wire received",
            "A2,burn,300,Settled,USD,tron,Harlow,",
            "A3,burn,200,Cancelled,USD,tron,Harlow,",
            "A4,burn,100,Pending,USD,tron,Harlow,",
            "A5,burn,90,Settled,USD,tron,Harlow,bridge",
        ),
        timed(
            "event,tx_hash,from,to,value",
            f"Transfer,0x1,{ZERO},{ANN},7.5",
            f"Transfer,0x2,{BOB},{ZERO},3.5",
            "Burn,0x3,,,2.5",
        ),
        dated(
            "chain,supply,notes", "tron,80,", "base,5,", "tron,70,", "base,9,", days=(1, 1, 2, 2)
        ),
    ],
    ids=["tickets", "events", "supply"],
)
def test_an_unknown_phrase_never_changes_the_flows_in_silence(read, content):
    clean = read(content)
    assert clean.doubts == ()
    for _, changed in with_phrases(content, seed=7):
        try:
            history = read(changed)
        except InputError:
            continue
        is_same = (listed(history), history.pending) == (listed(clean), clean.pending)
        assert history.doubts or is_same, changed


def test_an_unknown_phrase_never_changes_the_limits_in_silence(save):
    content = (
        "measure,name,amber,red,owner,note\n"
        "cash_share,,9%,7%,J. Marsh,Set by the board in May 2025\n"
        "counterparty,First Bank,,$50M,J. Marsh,"
    )
    clean = read_limits(save(content))
    assert clean.record.doubts == ()
    for title, changed in with_phrases(content, seed=7):
        try:
            limits = (file := read_limits(save(changed))).on(["First Bank"])
        except InputError:
            continue
        assert file.record.doubts or (title != "note" and limits == clean.on(["First Bank"]))
