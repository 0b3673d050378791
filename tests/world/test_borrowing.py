"""Facilities in a run: what they lend and cost, what they take as a pledge, and who can pay."""

from collections import Counter

import pytest

import twin
from tests.oracle.samples import BORROWING, random_holdings
from tests.simulating import simulate
from twin.base.units import DAY_US
from twin.ledger import events

QUIET = {
    "start": "2025-08-04",
    "days": 4,
    "mints.baseline": 0,
    "redemptions.baseline": 0,
    "reserve.supply": 1e9,
    "reserve.yields": {1: 0.05, 91: 0.05},
    "holdings": [
        {"kind": "deposit", "name": "Bank", "amount": 7e7, "spread_bp": -500},
        {"kind": "bills", "maturity": "2025-10-02", "amount": 9.4e8},
    ],
    "reserve.surplus_bp": None,
    "outflows": [{"from_day": 0.6, "share": 0.27}],
    "facilities": [{"lender": "Dealer", "limit": 3e8, "secured": True, "spread_bp": 30}],
}


class Idle(twin.Policy):
    def decide(self, obs):
        return twin.Decision()


class BuysAllItCan(twin.Policy):
    def decide(self, obs):
        return twin.Decision(order=1e12)


def of(run, kind):
    return [it.event for it in run.entries(kind)]


def test_the_interest_and_the_backing_agree_with_a_closed_form():
    run = simulate("issuer", Idle, QUIET)
    draw = of(run, events.CreditDrawn)[0]
    assert (draw.facility, draw.amount_cents) == ("Dealer", 200_000_000_00)
    price = 1 / (1 + 0.05 * 59 / 365)
    assert draw.pledged == {"2025-10-02": pytest.approx(2e10 / 0.98 / price, abs=2)}
    interest = sum(it.credit_cents for it in of(run, events.InterestPosted)) / 100
    assert interest == pytest.approx(2e8 * 0.053 * 4 / 365, abs=0.03)
    bills = 9.4e8 / price / (1 + 0.05 * 55 / 365)
    position = run.ledger.position
    backing = position.total_cents / position.supply_cents
    assert backing == pytest.approx((bills - 2e8 - interest) / 7.3e8, rel=1e-8)


def test_a_facility_lends_no_more_than_the_free_bills_less_the_haircut():
    terms = {"lender": "Dealer", "limit": 1e12, "secured": True, "haircut": 0.9}
    outflows = [{"from_day": 0.55, "by_day": {0.2: 0.5}}]
    run = simulate("issuer", Idle, QUIET | {"facilities": [terms], "outflows": outflows})
    assert 0 < sum(it.amount_cents for it in of(run, events.CreditDrawn)) / 100 <= 9.41e7


def test_a_request_after_the_deadline_waits_for_the_morning():
    run = simulate("issuer", Idle, QUIET | {"outflows": [{"from_day": 0.85, "share": 0.27}]})
    assert run.entries(events.CreditDrawn)[0].time_us == DAY_US + 12.5 * 3600e6


def test_a_failed_lender_lends_nothing():
    freezes = [{"from_day": 0.1, "to_day": 0.2, "holding": "Dealer", "expected_loss": 0}]
    assert of(simulate("issuer", Idle, QUIET | {"freezes": freezes}), events.CreditDrawn) == []


def test_no_policy_buys_with_a_loan():
    run, owed = simulate("issuer", BuysAllItCan, BORROWING), 2e9
    for entry in run.ledger.entries:
        match entry.event:
            case events.CreditDrawn(amount_cents=cents):
                owed += cents
            case events.CreditRepaid(amount_cents=cents):
                owed -= cents
            case events.OrderExecuted(amount_cents=cents) if entry.time_us > 0.6 * DAY_US:
                assert cents <= 0 or owed == 0
    assert owed > 0


@pytest.mark.parametrize("seed", range(200, 225))
def test_no_bill_is_both_pledged_and_sold(seed):
    ledger, held, pledged = random_holdings(seed).ledger, Counter(), Counter()
    for entry in ledger.entries:
        match entry.event:
            case events.ReserveOpened(holdings=holdings):
                for lot in (it for it in holdings if it.face_cents):
                    held[lot.maturity] += lot.face_cents
            case events.OrderExecuted(fills=fills):
                held.update({it.lot: it.face_cents for it in fills if it.is_bills})
            case events.CreditDrawn():
                pledged.update(entry.event.pledged)
            case events.CreditRepaid():
                pledged.subtract(entry.event.freed)
        assert all(0 <= face <= held[lot] for lot, face in pledged.items())
    assert sum(ledger.balances) == 0


def test_holders_are_paid_only_while_a_paying_bank_is_open():
    def paid(second_pays):
        holdings = [
            {"kind": "deposit", "name": "Bank", "amount": 1e7, "pays": True},
            {"kind": "deposit", "name": "Other", "amount": 1e9, "pays": second_pays},
        ]
        freezes = [{"from_day": 0.1, "to_day": 9, "holding": "Bank", "expected_loss": 0}]
        run = simulate("issuer", Idle, QUIET | {"holdings": holdings, "freezes": freezes})
        return not of(run, events.PayoutsLeft)

    assert (paid(False), paid(True)) == (False, True)


def test_both_engines_give_one_digest(tmp_path):
    runs = (
        twin.run("issuer", policy="ladder", settings=BORROWING, engine=it, out=tmp_path / it)
        for it in ("events", "fast")
    )
    assert len({run.digest for run in runs}) == 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"facilities": [{"limit": 1}]}, "lender is required"),
        ({"facilities": [{"lender": " ", "limit": 1}]}, "give the lender's name"),
        ({"facilities": [{"lender": "A", "limit": 1, "haircut": 2}]}, "haircut"),
        ({"facilities": [{"lender": "A", "limit": 1, "haircut": -0.1}]}, "haircut"),
        ({"facilities": [{"lender": "BANK, N.A.", "limit": 1}]}, "is 'Bank' elsewhere"),
        (
            {
                "holdings": [
                    *QUIET["holdings"],
                    {"kind": "loan", "name": "Dealer", "amount": -9.5e8},
                ]
            },
            "above the .* that could be pledged",
        ),
    ],
)
def test_bad_terms_are_refused(tmp_path, keys, cause):
    with pytest.raises(twin.InputError, match=cause):
        twin.run("issuer", settings=QUIET | keys, out=tmp_path / "run")
