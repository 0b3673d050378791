"""Trying a policy against the contract."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from twin.config.wording import order_words
from twin.control.policy import Decision, PolicyError, ask
from twin.control.policy_loading import LoadedPolicy, PolicySource, load_policy
from twin.control.samples import observation

_NO_FLOWS = {
    f"{side}_{figure}": 0
    for side in ("mint", "redemption")
    for figure in ("baseline", "size", "size_sd")
}
_STATES: dict[str, dict[str, Any]] = {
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
_RISING = (0, 40, 80, 100, 120, 160, 240, 320, 640, 2000)
_ROUNDING = 1e-5  # of the order limit


def policy_problems(policy: PolicySource, *, monotone: bool = False) -> list[str]:
    """What is wrong with a policy, if anything.

    It must give a finite order in edge states, and the same decisions when asked again. With
    `monotone`, its order must also never rise as redemptions do.
    """
    loaded = load_policy(policy)
    problems = list(_edge_problems(loaded))
    if not problems:
        problems += _repeat_problems(loaded)
        problems += _monotone_problems(loaded) if monotone else ()
    return problems


def _edge_problems(policy: LoadedPolicy) -> Iterator[str]:
    for name, state in _STATES.items():
        try:
            ask(policy.fresh(), observation(**state))
        except PolicyError as error:
            places = [
                line for line in error.user_traceback.splitlines() if line.startswith("  File")
            ]
            yield f"With {name}: {error}" + (f" ({places[0].strip()})" if places else "")


def _repeat_problems(policy: LoadedPolicy) -> Iterator[str]:
    try:
        first, second = _decisions_in_turn(policy), _decisions_in_turn(policy)
    except PolicyError as error:
        yield f"Asked about one state after another: {error}"
        return
    for name, before, again in zip(_STATES, first, second, strict=True):
        if before != again:
            yield (
                f"Not repeatable: with {name}, two fresh copies decided differently. Take random "
                "numbers from obs.rng, keep state on self, and do not read the clock."
            )
            return


def _decisions_in_turn(policy: LoadedPolicy) -> list[Decision]:
    instance = policy.fresh()
    states: list[dict[str, Any]] = [
        {"time": 7.75 + 8 * turn} | state for turn, state in enumerate(_STATES.values())
    ]
    return [ask(instance, observation(**state)) for state in states]


def _monotone_problems(policy: LoadedPolicy) -> Iterator[str]:
    for cash in (0.0, 1e9, 3e9):
        states = [observation(cash=cash, redemption_baseline=rate) for rate in _RISING]
        try:
            orders = [ask(policy.fresh(), state).order for state in states]
        except PolicyError as error:
            yield f"As redemptions rise: {error}"
            return
        for (rate, before), (higher, after) in pairwise(zip(_RISING, orders, strict=True)):
            if after > before + _ROUNDING * states[0].max_order:
                yield (
                    f"Not monotone: as the redemption baseline rises from {rate} to {higher} an "
                    f"hour, the order goes from {order_words(before)} to {order_words(after)}."
                )
                return
