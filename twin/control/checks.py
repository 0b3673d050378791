"""Trying a policy against the contract."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from twin.base.wording import order_words
from twin.control.loading.loader import LoadedPolicy, PolicySource, load_policy
from twin.control.policy import Decision, NeedsHoldingsError, PolicyError, ask
from twin.control.samples import observation

_NO_FLOWS = {
    f"{side}_{figure}": 0
    for side in ("mint", "redemption")
    for figure in ("baseline", "size", "size_sd")
}
_States = dict[str, dict[str, Any]]
_STATES: _States = {
    "a calm market": {},
    "no supply": {"supply": 0, "cash": 0, "bills": 0},
    "no supply, and earnings left": {"supply": 0, "cash": -1e5, "bills": 6e7},
    "no cash": {"cash": 0},
    "negative cash": {"cash": -5e8},
    "no bills": {"cash": 10e9, "bills": 0},
    "no bills and negative cash": {"cash": -5e8, "bills": 0},
    "no flows seen yet": _NO_FLOWS | {"nominal_redemptions": 0},
    "a run": {"cash": -2e9, "redemption_baseline": 2000, "deviation": 0.9},
    "a zero rate": {"bill_rate": 0},
    "a negative rate": {"bill_rate": -0.005},
    "frozen cash": {"cash": 1e8, "frozen_cash": 9e8, "bills": 9e9, "expected_loss": 4e8},
    "a weekend ahead, and a sale unsettled": {
        "settings": {"settlement.calendar": "fedwire", "settlement.lag": "next-day"},
        "time": 18.75,
        "unsettled": [(-5e8, 85.0)],
    },
}
_REAL = {"scenario": "issuer"}
_ALL_OVERNIGHT = [{"kind": "repo", "share": 0.6}, {"kind": "fund", "share": 0.4}]
_REAL_STATES: _States = {
    "a real reserve": _REAL,
    "a real reserve and no supply": _REAL | {"supply": 0, "cash": 0, "bills": 0},
    "a real reserve and payouts waiting": _REAL | {"cash": -2e8, "payouts_due": 2e8},
    "a real reserve all at the banks": _REAL | {"cash": 1e9, "bills": 0},
    "a real reserve and no flows seen yet": _REAL | _NO_FLOWS | {"nominal_redemptions": 0},
    "a real reserve at a negative rate": _REAL | {"settings": {"reserve.yields": {1: -0.005}}},
    "a real reserve with no bank and no bills": _REAL | {"settings": {"holdings": _ALL_OVERNIGHT}},
    "a real reserve on Friday afternoon, and repo called": _REAL
    | {"time": 115.75, "unsettled": [(-5e7, 188.5)]},
}
_RISING = (0, 0.5, 1, 1.25, 1.5, 2, 3, 4, 8, 25)  # times the usual redemptions
_ROUNDING = 1e-5  # of the order limit


def policy_problems(policy: PolicySource, *, monotone: bool = False) -> list[str]:
    """Check a policy against the contract, and list what is wrong with it.

    It must give a finite order in edge states, on two assets and on a real reserve, and the same
    decisions when asked again. With `monotone`, its order must also never rise as redemptions do.
    """
    loaded = load_policy(policy)
    states = _REAL_STATES if _needs_holdings(loaded) else _STATES | _REAL_STATES
    problems = list(_edge_problems(loaded, states))
    if not problems:
        problems += _repeat_problems(loaded, _STATES if "no cash" in states else _REAL_STATES)
        problems += _monotone_problems(loaded, next(iter(states.values()))) if monotone else ()
    return problems


def _needs_holdings(policy: LoadedPolicy) -> bool:
    """Whether a policy works only on a real reserve: it says so, or it trades in a holding."""
    for state in () if policy.kind.needs_holdings else _STATES.values():
        try:
            ask(policy.fresh(), observation(**state))
        except PolicyError as error:
            if isinstance(error, NeedsHoldingsError):
                return True
    return policy.kind.needs_holdings


def _edge_problems(policy: LoadedPolicy, states: _States) -> Iterator[str]:
    for name, state in states.items():
        try:
            ask(policy.fresh(), observation(**state))
        except PolicyError as error:
            places = [
                line for line in error.user_traceback.splitlines() if line.startswith("  File")
            ]
            yield f"With {name}: {error}" + (f" ({places[0].strip()})" if places else "")


def _repeat_problems(policy: LoadedPolicy, states: _States) -> Iterator[str]:
    try:
        first, second = _decisions_in_turn(policy, states), _decisions_in_turn(policy, states)
    except PolicyError as error:
        yield f"Asked about one state after another: {error}"
        return
    for name, before, again in zip(states, first, second, strict=True):
        if before != again:
            yield (
                f"Not repeatable: with {name}, two fresh copies decided differently. Take random "
                "numbers from obs.rng, keep state on self, and do not read the clock."
            )
            return


def _decisions_in_turn(policy: LoadedPolicy, states: _States) -> list[Decision]:
    instance = policy.fresh()
    timed: list[dict[str, Any]] = [
        {"time": 7.75 + 8 * turn} | state for turn, state in enumerate(states.values())
    ]
    return [ask(instance, observation(**state)) for state in timed]


def _monotone_problems(policy: LoadedPolicy, calm: dict[str, Any]) -> Iterator[str]:
    usual = observation(**calm)
    rates = [factor * usual.redemption_baseline for factor in _RISING]
    for cash in (0.0, 0.1 * usual.supply, 0.3 * usual.supply):
        states = [observation(**calm, cash=cash, redemption_baseline=rate) for rate in rates]
        try:
            decisions = [ask(policy.fresh(), state) for state in states]
        except PolicyError as error:
            yield f"As redemptions rise: {error}"
            return
        orders = [it.order + sum(trade.usd for trade in it.trades) for it in decisions]
        for (rate, before), (higher, after) in pairwise(zip(rates, orders, strict=True)):
            if after > before + _ROUNDING * states[0].max_order:
                yield (
                    f"Not monotone: as the redemption baseline rises from {rate:g} to {higher:g} "
                    f"an hour, the order goes from {order_words(before)} to {order_words(after)}."
                )
                return
