"""Laws that are easy to get wrong, each with its right value."""

import builtins
import csv
import math
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.simulating import assert_same_ledger, checked, simulate
from tests.world.reserves import FRIDAY, QUIET, Idle, Reckless, bank_and_lot, holding, trading
from twin import Decision, Policy, Trade
from twin.ledger import events
from twin.ledger.accounts import CASH
from twin.model.fedwire import bill_maturity

FLAT = QUIET | {
    "reserve.yields": {1: 0.04},
    "reserve.surplus_bp": 0,
    "trading.bill_spread_bp": 0,
    "trading.bill_impact_bp": 0,
    "holdings": [
        holding("deposit", 0.3, "Bank", spread_bp=0),
        holding("repo", 0.2, "Dealer"),
        holding("fund", 0.2, "Fund", spread_bp=0),
        holding("bills", 0.3, weeks=2),
    ],
}
SHORT = {"reserve.surplus_bp": -50, "days": 10}


def market_value(run):
    return run.ledger.position.total_cents / 100 + run.summary.distributed_usd


def compounded(days):
    return 1e9 * (1 + 0.04 / 365) ** days


def on_both_engines(policy, keys):
    """The run, once it keeps the oracle's laws and is the same on both engines."""
    fast, slow = checked("issuer", policy, keys), simulate("issuer", policy, keys, engine="events")
    assert_same_ledger(fast, slow)
    return fast


class RoundTrips(Policy):
    """Sells its shortest bills at the day's first cut-off, and buys them back at its last."""

    def decide(self, obs):
        hour = obs.cutoffs[0] % 24
        if hour < 15:
            return Decision(trades=[Trade("bills", -9e7, 0)])
        return Decision(trades=[Trade("bills", 9e7, 7)] if hour > 19 else [])


def test_cash_and_overnight_money_compound_once_a_day():
    keys = FLAT | {"days": 4, "holdings": [it | {"share": 0.5} for it in FLAT["holdings"][:2]]}
    assert market_value(simulate("issuer", Idle, keys)) == pytest.approx(compounded(4), abs=0.05)


def test_a_round_trip_between_two_closes_earns_nothing():
    keys = FLAT | {"days": 1, "holdings": [FLAT["holdings"][0], holding("bills", 0.7, weeks=1)]}
    held, traded = (market_value(simulate("issuer", it, keys)) for it in (Idle, RoundTrips))
    assert traded == pytest.approx(held, abs=0.05)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    days=st.integers(1, 12),
    lag=st.sampled_from(["same-day", "next-day"]),
    start=st.sampled_from(["2027-01-25", "2026-11-24", "2027-03-11"]),
)
def test_no_trading_beats_the_rate_compounded_daily(seed, days, lag, start):
    keys = FLAT | {"days": days, "settlement.lag": lag, "start": start}
    assert market_value(simulate("issuer", Reckless, keys, seed=seed)) <= compounded(days) + 1


def test_a_sale_for_monday_does_not_earn_the_weekend_on_friday():
    keys = FLAT | {"days": 5, "settlement.lag": "next-day"}
    sells = trading(Trade("bills", -1e8), review=13)
    held, sold = (market_value(simulate("issuer", it, keys)) for it in (Idle, sells))
    assert sold == pytest.approx(held, abs=0.05)


def test_payouts_cannot_spend_the_cash_of_a_purchase():
    keys = QUIET | {"days": 3, "settlement.lag": "next-day", "holdings": bank_and_lot("2027-03-04")}
    keys["outflows"] = [{"from_day": 0.7, "share": 0.05}]
    buys = trading(Trade("bills", 9e7))
    run = on_both_engines(buys, keys)
    assert run.ledger.balances[CASH] / 100 == pytest.approx(10.2e6, rel=0.01)
    assert run.entries(events.PayoutsLeft)[0].event.amount_cents == 50e6 * 100
    assert run.summary.paid_at_once == 0


def test_payouts_cannot_spend_what_an_opening_trade_will_take():
    held = [
        {"kind": "deposit", "name": "Bank", "amount": 1e8},
        {"kind": "unsettled", "amount": -9e7},
        {"kind": "bills", "weeks": 13, "amount": 1e9},
    ]
    keys = QUIET | {"days": 2, "holdings": held, "outflows": [{"from_day": 0.7, "share": 0.05}]}
    assert on_both_engines(Idle, keys).summary.paid_at_once == 0


def test_with_no_open_bank_nothing_is_paid_until_the_freeze_ends():
    keys = QUIET | {
        "days": 6,
        "holdings": [holding("deposit", 0.1, "Bank"), holding("repo", 0.9, "Dealer")],
        "payouts.credit_line": 1e8,
        "outflows": [{"from_day": 0.6, "share": 0.02}],
        "freezes": [{"holding": "Bank", "from_day": 0.5, "to_day": 3.75, "expected_loss": 0}],
    }
    summary = on_both_engines("keep-mix", keys).summary
    assert summary.late_payouts_usd == 2e7
    assert summary.max_payout_delay_hours == pytest.approx(24 * (3.75 - 0.6))


@pytest.mark.parametrize("policy", ["keep-mix", "ladder"])
@pytest.mark.parametrize("lag", ["same-day", "next-day"])
def test_a_reserve_with_no_deposits_pays_everyone_in_time(policy, lag):
    held = [holding("repo", 0.2, "Dealer"), holding("bills", 0.8, weeks=6)]
    keys = QUIET | {"days": 16, "holdings": held, "rules.preset": "genius", "settlement.lag": lag}
    keys["outflows"] = [{"from_day": FRIDAY, "by_day": {7: 0.3}}]
    assert simulate("issuer", policy, keys).summary.late_payouts_usd == 0


def test_keep_mix_makes_fewer_than_six_fills_a_business_day():
    run = simulate("issuer", "keep-mix")
    fills = [fill for entry in run.entries(events.OrderExecuted) for fill in entry.event.fills]
    assert len(fills) / (run.summary.decisions / 3) < 6
    assert min(abs(fill.amount_cents) for fill in fills) > 1e5 * 100
    assert run.summary.mean_cash_usd == pytest.approx(0.12 * run.summary.final_supply_usd, rel=0.2)


def test_the_need_is_what_is_stated_to_leave_within_the_horizon():
    """Monday's first cut-off is 66 hours away, and by then 22% and then 18.5% over two days."""
    run = simulate("like-tusd-2024", "ladder", QUIET | {"days": 8})
    marks = run.ledger.peg_marks
    first = marks[marks["time_us"] > FRIDAY * 86_400e6][0]
    hours = 14 + 7 * 24 - first["time_us"] / 3600e6
    since = first["time_us"] / 3600e6 - (4 * 24 + 20 + 1 / 60)
    due = 0.222 * (1 - since / 24) + (0.407 - 0.222) * (since + hours - 24) / 48
    assert first["need_usd"] == pytest.approx(due * 1e9, rel=0.03)
    assert run.summary.peak_deviation_bp < 50


def test_mints_are_refused_while_the_reserve_is_short():
    asked = simulate("issuer", "keep-mix", SHORT | {"rules.preset": "genius"})
    assert asked.summary.minted_usd > 0
    run = on_both_engines("keep-mix", SHORT)
    summary = run.summary
    assert (summary.minted_usd, summary.mints) == (0, 0)
    assert summary.cautions[-1].figures["count"] == asked.summary.mints
    assert "could not be made" in summary.warnings[-1]
    assert run.entries(events.MintsWhileShort)[0].event.refused


def test_mints_go_on_within_the_tolerance_and_when_the_supply_is_unknown(save):
    assert simulate("issuer", Idle, SHORT | {"reserve.surplus_bp": -0.5}).summary.minted_usd > 0
    file = save("as_of,kind,value,maturity\n2027-01-25,bills,5e8,2027-04-22\n", "holdings.csv")
    shock = {"days": 10, "rate_shocks": [{"from_day": 0, "bp": 500}]}
    summary = twin.run("issuer", Idle, holdings=file, settings=shock, out=False)
    assert (summary.min_backing < 0.99, summary.minted_usd > 0) == (True, True)


def test_a_backtest_keeps_its_mints_while_short_and_warns(save, tmp_path):
    flows = save("time,kind,amount\n2027-01-25T15:00Z,mint,4000000\n2027-01-26T15:00Z,burn,1\n")
    keys = {"scenario": "issuer", "settings": {"reserve.surplus_bp": -50}, "report": False}
    summary = twin.backtest(flows, 1e9, "keep-mix", out=tmp_path / "run", **keys)
    assert summary.minted_usd == 4e6
    assert "$4.00M was minted while the reserve was short" in summary.warnings[-1]
    assert twin.open_run(summary).verify().problems == ()


def test_micas_share_is_of_the_supply():
    """With a surplus of 10%, 28% of the reserve is 30.8% of the supply."""
    keys = QUIET | {"days": 2, "rules.preset": "mica", "reserve.surplus_bp": 1000}
    enough = on_both_engines(Idle, keys | {"holdings": bank_and_lot("2027-03-04", 0.28)})
    assert enough.summary.breaches == 0
    short = simulate("issuer", Idle, keys | {"holdings": bank_and_lot("2027-03-04", 0.27)})
    assert short.entries(events.BreachEnded)[0].event.worst == pytest.approx(0.297)


@pytest.mark.parametrize(("maturity", "breaches"), [("2027-04-22", 0), ("2027-07-22", 1)])
def test_new_yorks_bills_are_of_three_months_at_most(maturity, breaches):
    keys = QUIET | {"days": 2, "rules.preset": "nydfs", "holdings": bank_and_lot(maturity)}
    assert simulate("issuer", Idle, keys).summary.breaches == breaches


def test_no_cutoff_follows_an_early_close_and_a_late_trade_settles_at_its_last(command):
    days = command("calendar", "--from", "2024-11-29", "--to", "2024-11-30", "--json").json["days"]
    assert [cutoff[11:16] for cutoff in days[0]["cutoffs"]] == ["09:00", "12:00"]
    keys = QUIET | {"start": "2024-11-27", "days": 7, "settlement.lag": "next-day"}
    sells = trading(Trade("bills", -1e7), review=3)
    run = on_both_engines(sells, keys)
    due = [it.event.due_us for it in run.entries(events.OrderExecuted)]
    assert due[2] == ((2 * 24 + 17) * 3600 * 10**6,)
    assert run.summary.decisions == 3 + 2 + 3 + 3


def test_new_bills_have_the_terms_that_are_issued():
    today = date(2025, 8, 7)
    offered = {bill_maturity(today, days) for days in range(1, 365)}
    assert max(day for day in offered if day.weekday() == 1) == today + timedelta(117)
    long = sorted(day for day in offered if (day - today).days > 182)
    assert long[-3:] == [date(2026, 6, 11), date(2026, 7, 9), date(2026, 8, 6)]
    assert len(long) == 7
    assert today + timedelta(182) in offered


def test_every_auctioned_bill_of_13_weeks_or_more_is_on_offer(real_files):
    for file in real_files.glob("auctions-*.csv"):
        for row in csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()):
            issued, matures = (
                datetime.strptime(row[name], "%m/%d/%Y").date()
                for name in ("Issue Date", "Maturity Date")
            )
            if row["Security Term"] in ("13-Week", "17-Week", "26-Week", "52-Week"):
                assert bill_maturity(issued, (matures - issued).days) == matures, row


@pytest.mark.parametrize("policy", ["ladder", "keep-mix", "guarded", Reckless])
def test_a_digest_does_not_depend_on_how_python_sums_floats(policy, tmp_path, monkeypatch):
    plain = builtins.sum

    def otherwise(values, start=0):
        values = list(values)
        if len(values) > 2 and all(type(value) is float for value in values):
            return math.nextafter(plain(values, start), math.inf)
        return plain(values, start)

    def digest(name):
        keys = {"days": 12, "settlement.lag": "next-day"}
        options = {"engine": "fast", "out": tmp_path / name, "report": False}
        return twin.run("week-30", policy, settings=keys, **options).digest

    usual = digest("usual")
    monkeypatch.setattr(builtins, "sum", otherwise)
    assert digest("otherwise") == usual
