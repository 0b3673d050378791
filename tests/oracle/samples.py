"""Runs to try the oracle on: a few with every kind of event, and random ones from a seed."""

import random
from datetime import date, timedelta

import numpy as np

from tests.simulating import FEDWIRE, regime, simulate
from tests.world.scenarios import apart
from twin import Decision, Policy, Trade
from twin.base.units import HOUR_US
from twin.ledger.events import FilterPrimed
from twin.world.simulation import Recorded


class Trader(Policy):
    """Trades and wires at random, by kind and by name, with a plain order and a fee on top."""

    def decide(self, obs):
        rng, size = obs.rng, 0.05 * obs.supply
        names = ["bills", "bills", *(word for it in obs.overnight() for word in (it.kind, it.name))]
        names += [bank for bank in obs.issuer.bank_weights if bank != "deposit"]
        trades = []
        for name in map(str, rng.choice(names, rng.integers(4))):
            days = rng.choice([None, 0, 5, 30, 120]) if name == "bills" else None
            trades.append(Trade(name, size * rng.normal() ** 3, days))
        order, fee = size * rng.normal() * rng.integers(2), 0.01 * rng.normal()
        return Decision(order, fee, trades=trades)


class CallsThenTrades(Trader):
    """First it switches $10M from bills to the fund, calls $5M of repo, and wires $20M."""

    def decide(self, obs):
        if obs.history.decisions():
            return super().decide(obs)
        trades = Trade("bills", -1e7, 10), Trade("Fund", 1e7), Trade("repo", -5e6)
        return Decision(trades=[*trades, Trade("Other", 2e7)])


class Erratic(Policy):
    """Gives a plain order and a fee at random, and now and then fails."""

    def decide(self, obs):
        if obs.rng.random() < 0.2:
            raise ZeroDivisionError("unlucky")
        return Decision(0.1 * obs.supply * obs.rng.normal(), 0.01 * obs.rng.normal())


SPARSE = {
    "days": 2,
    "mints.baseline": 1,
    "mints.mean_size": 24e6,
    "redemptions.baseline": 1,
    "redemptions.mean_size": 20e6,
    "peg.feedback": 1,
}
"""The paper's dollars, in few flows."""
ROUGH_RAILS = {
    "days": 7,
    "settlement.calendar": "fedwire",
    "settlement.lag": "next-day",
    "rules.preset": "nydfs",
    "rules.min_cash_share": 0.01,
    "rules.payout_deadline_days": 1,
    "payouts.credit_line": 2e8,
    "desk.approval_above": 5e8,
    "regimes": [regime(0.5, 4, baseline_factor=6)],
    "freezes": [{"from_day": 0.535, "to_day": 3.5, "share": 0.5, "expected_loss": 0.2}],
    "outages": [{"rail": "both", "from_day": 4.54, "to_day": 4.6}],
}
CREDIT = FEDWIRE | {
    "start": "2025-08-04",
    "reserve.cash_share": 0,
    "reserve.cash_rate": 0.01,
    "payouts.credit_line": 1e9,
    "mints.baseline": 0.5,
}
SLOW_DESK = {
    "desk.approval_above": 5e8,
    "desk.approval_minutes": 20,
    "desk.on_policy_error": "hold",
    "fees.max": 0.01,
    "settlement.slices": 4,
    "days": 4,
}
TROUBLE = {
    "days": 5.3,
    "desk.review_minutes": 3,
    "rules.min_liquidity_1_day": 0.6,
    "limits": [{"measure": "counterparty", "name": "Other", "red": 6e7}],
    "holdings": [
        {"kind": "deposit", "name": "Bank", "share": 0.1},
        {"kind": "deposit", "name": "Other", "share": 0.05},
        {"kind": "repo", "name": "Dealer", "share": 0.3},
        {"kind": "fund", "name": "Fund", "share": 0.15},
        {"kind": "bills", "weeks": 3, "share": 0.39},
        {"kind": "unsettled", "share": 0.01},
    ],
    "outflows": [{"from_day": 0.2, "by_day": {0.25: 0.12}}],
    "rate_shocks": [{"from_day": 1.2, "bp": -50}],
    "strains": [{"from_day": 2.58, "to_day": 3, "cost_factor": 10, "limit_factor": 0.01}],
    "freezes": [
        {"from_day": 0.6, "to_day": 1.5, "holding": "Dealer", "expected_loss": 0.1, "loss": 1e-4}
    ],
}
"""A dealer fails between the call of its repo and the cash, and the run goes past a month's end."""
BORROWING = {
    "start": "2025-08-04",
    "days": 9,
    "holdings": [
        {"kind": "deposit", "name": "Bank", "share": 0.04, "pays": True},
        {"kind": "deposit", "name": "Other", "share": 0.03},
        {"kind": "bills", "weeks": 2, "share": 0.93 + 2e7 / 1.002e9},
        {"kind": "loan", "name": "Dealer", "amount": -2e7},
    ],
    "facilities": [
        {"lender": "Dealer", "limit": 6e8, "secured": True},
        {"lender": "Other", "limit": 5e7, "spread_bp": 100, "deadline": "17:00:00"},
    ],
    "trading.max_order": 2e7,
    "outflows": [{"from_day": 0.6, "by_day": {0.1: 0.5, 3: 0.8}}],
    "freezes": [{"from_day": 2.6, "to_day": 4, "holding": "Other", "expected_loss": 0}],
}
"""A run on a reserve of bills, which borrows, loses a lender, and has pledged bills mature."""
SHORT = {"days": 1, "reserve.surplus_bp": -50, "mints.baseline": 0.5}
HISTORY = Recorded(
    mints=np.array([[15 * HOUR_US, 4 * 10**8]]),
    redemptions=np.array([[16 * HOUR_US, 2 * 10**10]]),
    primed=FilterPrimed({}, {}),
)
SAMPLES = {
    "rails": lambda: simulate("calm", "max-yield", SPARSE | ROUGH_RAILS),
    "credit": lambda: simulate("calm", "max-yield", SPARSE | CREDIT),
    "slow desk": lambda: simulate("calm", Erratic, SPARSE | SLOW_DESK),
    "trouble": lambda: simulate("issuer", CallsThenTrades, TROUBLE),
    "borrowing": lambda: simulate("issuer", "keep-mix", BORROWING),
    "short": lambda: simulate("issuer", "keep-mix", SHORT),
    "backtest": lambda: simulate("issuer", "keep-mix", SHORT, recorded=HISTORY),
}
"""Between them they have every kind of event."""

RULES = [
    {},
    {"preset": "mica"},
    {"preset": "nydfs", "fee_notice_days": 7},
    {"min_cash_share": 0.1, "max_counterparty_share": 0.25, "max_maturity_days": 45},
    {"min_liquidity_1_day": 0.5, "min_liquidity_5_days": 0.6, "max_average_maturity_days": 15},
    {"shares_tested": "always", "min_liquidity_1_day": 0.55, "payout_deadline_days": 1},
]
LIMITS = [
    {"measure": "counterparty", "name": "Bank", "amber": 1e6, "red": 2e7},
    {"measure": "counterparty", "red": 0.15},
    {"measure": "payout_deadline", "red": 1},
    {"measure": "backing", "red": 1.001},
    {"measure": "cash_share", "amber": 0.2, "red": 0.1},
    {"measure": "counterparty", "name": "Bank", "red": 0},
    {"measure": "average_maturity", "red": 20},
]
PAPERS_POLICIES = "window", "guarded", "max-yield", "equal-weights", "max-liquidity"


class Dice(random.Random):
    def one_of(self, *values):
        return self.choice(values)

    def keys(self, **choices):
        """One of the values for each key."""
        return {key: self.choice(values) for key, values in choices.items()}

    def periods(self, **choices):
        """Up to two incidents, each with its days and one of the values for each key."""
        starts = [self.uniform(0, 5) for _ in range(self.randint(0, 2))]
        days = [{"from_day": it, "to_day": it + self.uniform(0.01, 4)} for it in starts]
        return [period | self.keys(**choices) for period in days]

    def onsets(self, **choices):
        """The same, for incidents that are given no last day."""
        return [{k: v for k, v in it.items() if k != "to_day"} for it in self.periods(**choices)]


def random_two_assets(seed):
    """A run on the paper's cash and bill, with every feature of the world in play."""
    dice = Dice(seed)
    one_of = dice.one_of
    calendar = dice.keys(window_hours=[8, 5, 24], slices=[1, 3])
    keys = _on_any_reserve(dice) | {
        "start": one_of("2025-08-28", "2026-03-05", "2026-07-01", "2025-10-31", "2026-11-24"),
        "reserve": dice.keys(
            supply=[1e9, 5e7, 1e10], bill_rate=[0.054, 0.0, -0.01], cash_rate=[0.0, 0.01]
        ),
        "redemptions": {"baseline": one_of(1, 0.3, 0), "mean_size": one_of(2.5e5, 3e6)},
        "mints": {"baseline": one_of(0.8, 0), "mean_size": one_of(3e5, 3e6)},
        "peg.feedback": one_of(3, 0),
        "settlement": one_of(calendar, {"calendar": "fedwire"}),
        "regimes": dice.periods(side=["redemptions"], baseline_factor=[6], fade_days=[0, 1]),
        "freezes": [
            it | one_of({"share": 0.5}, {"share": 1}, {"amount": 2e7})
            for it in dice.periods(expected_loss=[0, 0.3], loss=[0, 0.1])
        ],
    }
    keys["settlement.lag"] = one_of("same-day", "next-day")
    return simulate("calm", one_of(Erratic, Erratic, *PAPERS_POLICIES), keys, seed=seed)


def random_holdings(seed):
    """A run on a real reserve, with every kind of holding, stress and rule in play."""
    dice = Dice(seed)
    one_of = dice.one_of
    start = date.fromisoformat(one_of("2027-01-25", "2025-08-28", "2026-11-24", "2025-10-29"))
    holdings = _holdings(dice, start)
    names = sorted({it["name"] for it in holdings if it.get("name")})
    freezes = dice.periods(expected_loss=[0, 0.3], loss=[0, 0.1, 1], spares_overnight=[False, True])
    struck = {"share": 0.5}, *({"holding": it} for it in ("largest bank", *names))
    keys = _on_any_reserve(dice) | {
        "start": start,
        "holdings": holdings,
        "reserve.supply": one_of(1e9, 5e7, 4e10),
        "reserve.surplus_bp": one_of(20, 20, 0, -30),
        "reserve.yields": one_of({1: 0.04, 91: 0.0415}, {1: 0.0, 30: -0.01}, {7: 0.1, 180: 0.02}),
        "redemptions.baseline": one_of(0.036, 0.3),
        "mints.baseline": one_of(0.06, 0.4, 0),
        "trading.max_order": one_of(None, 3e6),
        "settlement": dice.keys(lag=["same-day", "next-day"], fund_minutes=[60, 0, 180]),
        "limits": one_of([], LIMITS[:3], LIMITS[3:]),
        "freezes": apart([it | one_of(*struck) for it in freezes]),
        "rate_shocks": dice.onsets(bp=[200, -50], over_days=[0, 2.5]),
        "strains": dice.periods(cost_factor=[10], limit_factor=[0.1, 0]),
    }
    for deposit in (it for it in holdings if it["kind"] == "deposit"):
        deposit["insured"] = one_of(None, 250_000, 4e7)
    policy = one_of(Trader, Trader, Erratic, "ladder", "keep-mix", one_of(*PAPERS_POLICIES))
    keys["facilities"] = [
        {"lender": lender, "limit": keys["reserve.supply"] * one_of(0.05, 2)}
        | dice.keys(secured=[True, True, False], haircut=[0.02, 0.3], spread_bp=[25, 900])
        for lender in one_of([], ["Bank"], ["Lender", "Lender", "Dealer"])
    ]
    holdings[0]["pays"] = one_of(False, True)
    return simulate("issuer", policy, keys, seed=seed)


def _on_any_reserve(dice):
    one_of, rules = dice.one_of, dice.choice(RULES)
    has_cash_rule = rules.get("preset") == "mica" or "min_cash_share" in rules
    sizes = {"share": 0.3}, {"share": 1}, {"by_day": {0.4: 0.2, 3: 0.6}}, {"by_day": {1: 0.1}}
    return {
        "days": one_of(7, 5.3, 2),
        "fees.max": one_of(0, 0.01),
        "desk": dice.keys(
            review_minutes=[0, 0, 3, 8, 20],
            approval_above=[None, 2e7],
            enforce_cash_share=[False, has_cash_rule],
            on_policy_error=["hold"],
        ),
        "payouts.credit_line": one_of(0, 2e7),
        "rules": rules,
        "reserve.rate_changes": one_of([], [{"day": 1.6, "rate": 0.05}]),
        "outages": dice.periods(rail=["both", "funds", "securities"], announced=[False, True]),
        "outflows": [it | one_of(*sizes) for it in dice.onsets(on_top=[False, True])],
    }


def _holdings(dice, start):
    one_of = dice.one_of
    holdings = [
        {"kind": "deposit", "name": "Bank", "share": one_of(6, 1, 0)},
        {"kind": "bills", "weeks": one_of(13, 2, 26), "share": one_of(30, 80)},
    ]
    for holding in (
        {"kind": "deposit", "name": one_of("Other", None), "spread_bp": one_of(-500, 10)},
        {"kind": "deposit", "name": "Third", "central_bank": one_of(False, True)},
        {"kind": "repo", "name": one_of("Dealer", "Bank"), "cleared": one_of(False, True)},
        {"kind": "repo", "name": one_of("Second", None)},
        {"kind": "fund", "name": "Fund", "in_custody": one_of(False, True)},
        {"kind": "bills", "maturity": start + timedelta(one_of(0, 3, 200))},
        {"kind": "unsettled"},
    ):
        if share := one_of(10, 25, 0):
            holdings.append(holding | {"share": share})
    total = sum(holding["share"] for holding in holdings)
    return [holding | {"share": holding["share"] / total} for holding in holdings]
