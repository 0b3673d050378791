"""The runs that the audit's tests are tried on: a policy and settings for each kind."""

from tests.audit import policies
from tests.oracle.samples import BORROWING, SHORT, TROUBLE, CallsThenTrades
from tests.places import EXAMPLES

SPARSE = {
    "days": 2,
    "mints.baseline": 4,
    "mints.mean_size": 6e6,
    "redemptions.baseline": 4,
    "redemptions.mean_size": 5e6,
}
"""The usual dollars in a twentieth of the flows."""
RUN_ON_THE_BANK = [{"side": "redemptions", "from_day": 0.5, "to_day": 4, "baseline_factor": 4}]
ROUGH_RAILS = {
    "days": 7,
    "settlement.calendar": "fedwire",
    "settlement.lag": "next-day",
    "rules.preset": "nydfs",
    "rules.min_cash_share": 0.01,
    "rules.payout_deadline_days": 1,
    "payouts.credit_line": 2e8,
    "desk.approval_above": 5e8,
    "regimes": RUN_ON_THE_BANK,
    "freezes": [{"from_day": 0.535, "to_day": 3.5, "share": 0.5, "expected_loss": 0.2}],
    "outages": [{"rail": "both", "from_day": 4.54, "to_day": 4.6}],
}
CREDIT = {
    "start": "2025-08-04",
    "settlement.calendar": "fedwire",
    "reserve.cash_share": 0,
    "payouts.credit_line": 1e9,
    "reserve.cash_rate": 0.01,
    "mints.baseline": 2,
}
RUNS = {
    "plain": ("window", {}),
    "other-seed": ("window", {}),
    "guarded": ("guarded,design_stress=6", {"regimes": RUN_ON_THE_BANK}),
    "fees": ("window", {"fees.max": 0.01, "regimes": RUN_ON_THE_BANK, "reserve.cash_share": 0}),
    "slices": ("window", {"settlement.slices": 4}),
    "next-day": ("window", {"settlement.lag": "next-day"}),
    "rails": ("max-yield", ROUGH_RAILS),
    "credit": ("max-yield", CREDIT),
    "slow-desk": ("window", {"desk.approval_above": 0, "desk.approval_minutes": 20}),
    "ends-in-review": ("window", {"desk.review_minutes": 30, "days": 1.002}),
    "drained": ("max-liquidity", {"reserve.supply": 1e7, "mints.baseline": 1}),
    "no-flows": ("window", {"mints.baseline": 0, "redemptions.baseline": 0, "peg.feedback": 0}),
    "no-reviews": ("window", {"settlement.calendar": "fedwire", "days": 0.25}),
    "stateful": (f"{EXAMPLES / 'worst_day.py'}:WorstDay,cover=3", {}),
    "dice": (policies.Dice, {}),
    "historian": (policies.Historian, {"settlement.lag": "next-day"}),
    "scripted": (policies.Scripted, {}),
    "held": (policies.FailsAtTheThird, {"desk.on_policy_error": "hold"}),
    "failed": (policies.FailsAtTheThird, {}),
}
REAL_RUNS = {
    "trouble": (CallsThenTrades, TROUBLE),
    "short": ("keep-mix", SHORT),
    "keep-mix": ("keep-mix", {"days": 2}),
    "borrowing": ("keep-mix", BORROWING),
}
RUNS |= REAL_RUNS
KINDS = [*RUNS, "backtest"]
