"""Wires between banks, and the issuer's own limits in a run."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.oracle import orders
from tests.report.pages import words
from tests.simulating import checked
from twin import Decision, Trade
from twin.base.units import HOUR_US
from twin.ledger import events
from twin.ledger.trades import wired

QUIET = {"days": 3, "mints.baseline": 0, "redemptions.baseline": 0}
QUIET |= {"reserve.surplus_bp": 0, "reserve.yields": {1: 0.0}, "peg.feedback": 0}
BANKS = "First Bank", "Second Bank", "Third Bank"  # they open with $60M, $40M and $20M


def once(*trades):
    class Once(twin.Policy):
        def decide(self, obs):
            return Decision(trades=() if obs.history.decisions() else trades)

    return Once()


def millions(run):
    balances = run.ledger.position.bank_balances
    return [balances[bank] / 1e8 for bank in BANKS if bank in balances]


def freeze(bank, loss=0.0, since=0.0, until=9.0):
    return {"holding": bank, "from_day": since, "to_day": until, "expected_loss": 0, "loss": loss}


@pytest.mark.parametrize(
    ("trades", "after"),
    [
        ([Trade("Third Bank", 10e6)], [54, 36, 30]),
        ([Trade("First Bank", -30e6)], [30, 60, 30]),
        ([Trade("First Bank", -1e9)], [0, 80, 40]),
        ([Trade("Third Bank", 1e9)], [0, 0, 120]),
        ([Trade("First Bank", -5e6), Trade("Third Bank", 5e6)], [55, 40, 25]),
    ],
)
def test_the_other_banks_take_the_other_side_pro_rata(trades, after):
    run = checked("issuer", once(*trades), QUIET)
    assert millions(run) == after
    assert (run.summary.trading_cost_usd, run.decisions[0].requested_usd) == (0, 0)
    assert sum(wire.usd for wire in run.decisions[0].wires) == 0


def test_empty_banks_take_even_shares():
    assert wired({"A": 9, "B": 0, "C": 0}, {"A": -6}) == {"A": -6, "B": 3, "C": 3}


@given(
    st.dictionaries(st.sampled_from("ABCD"), st.integers(0, 50), min_size=1),
    st.dictionaries(st.sampled_from("ABCDE"), st.integers(-80, 80)),
)
def test_a_wire_makes_no_money_and_overdraws_no_bank(balances, asked):
    moves = wired(balances, asked)
    assert sum(moves.values()) == 0
    assert all(balances[bank] + cents >= 0 for bank, cents in moves.items())
    assert all(abs(moves.get(bank, 0)) <= abs(cents) for bank, cents in asked.items())
    assert moves == orders.wired(balances, asked)


def test_a_wire_goes_at_the_review_and_later_payouts_follow_the_new_shares():
    outflow = {"outflows": [{"from_day": 1.6, "share": 0.06}]}
    run = checked("issuer", once(Trade("First Bank", -60e6)), QUIET | outflow)
    (sent,) = run.entries(events.CashWired)
    assert sent.time_us == 13.75 * HOUR_US  # 08:45 in New York
    assert millions(run) == [0, 40, 20]


def test_a_wire_waits_for_fedwire_and_goes_ahead_of_the_queue():
    trouble = {
        "outages": [{"rail": "funds", "from_day": 0.1, "to_day": 0.75}],
        "outflows": [{"from_day": 0.2, "share": 0.09}],
    }
    run = checked("issuer", once(Trade("First Bank", -60e6)), QUIET | trouble)
    ((sent,), (paid,)) = run.entries(events.CashWired), run.entries(events.PayoutsSent)
    assert (sent.time_us, paid.time_us, sent.seq < paid.seq) == (18 * HOUR_US, 18 * HOUR_US, True)
    assert millions(run) == [0, 20, 10]


def test_a_frozen_bank_sends_and_takes_nothing():
    trades = Trade("First Bank", -10e6), Trade("Third Bank", 10e6)
    run = checked("issuer", once(*trades), QUIET | {"freezes": [freeze("First Bank")]})
    assert (millions(run), run.decisions[0].limited_by) == ([30, 30], ("frozen",))


def test_a_large_wire_lapses_with_no_approval():
    slow = {"desk.approval_above": 5e6, "desk.approval_minutes": 20}
    run = checked("issuer", once(Trade("Third Bank", 6e6)), QUIET | slow)
    assert millions(run) == [60, 40, 20]


def test_what_is_left_of_a_frozen_deposit_comes_back_at_its_own_bank():
    failed = {"freezes": [freeze("First Bank", loss=0.5, since=0.1, until=1)]}
    assert millions(checked("issuer", once(), QUIET | failed)) == [30, 40, 20]


def test_passing_a_red_limit_is_a_breach_beside_the_laws():
    limits = [
        {"measure": "counterparty", "amber": 0.1, "red": 0.25},
        {"measure": "counterparty", "name": "First Dealer", "red": 0.35},
        {"measure": "counterparty", "name": "Third Bank", "red": 25e6},
        {"measure": "cash_share", "amber": 0.5},
    ]
    run = checked("issuer", once(Trade("Third Bank", 10e6)), QUIET | {"limits": limits})
    (ended,) = (entry.event for entry in run.entries(events.BreachEnded))
    assert (ended.limit, ended.worst, run.summary.breaches) == (2, 30e6, 1)


def test_a_run_with_wires_and_limits_has_one_digest_and_tells_of_its_wires(command, save):
    limits = save("measure,name,red\ncounterparty,First Bank,0\ncash_share,,30%\n", "limits.csv")
    options = "run", "issuer", "--policy", "ladder", "--set", "days=3", "--limits", limits, "--json"
    fast = command(*options, "--engine", "fast", "--out", "fast").json
    assert command(*options, "--engine", "events", "--no-report").json["digest"] == fast["digest"]
    assert [command("audit", it, "fast").status for it in ("verify", "replay")] == [0, 0]
    assert "wired: First Bank gave $62," in command("audit", "explain", "fast", 1).out
    assert "wire $62.5M out of First Bank" in words(Path("fast/report.html"))
