"""What breaks the reserve: the largest runs that it pays, and the losses that use up its surplus.

The runs are searched for by trials. The losses are worked out on today's holdings, with no credit
for the interest to come.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

from twin.assessment.catalogue import Stress, run_and_rise
from twin.assessment.trials import Rig, StressTrial, onsets_of
from twin.base.units import BASIS_POINT
from twin.config.failures import uninsured
from twin.ledger.ledger import Ledger

_STEPS = 1000  # of the supply
_LARGEST_RISE_BP = 5000


def is_late(trial: StressTrial) -> bool:
    return trial.late_usd > 0


def has_waited(trial: StressTrial) -> bool:
    return trial.summary.paid_at_once not in (None, 1)


def largest_outflow(
    rig: Rig, days: int, is_too_much: Callable[[StressTrial], bool]
) -> float | None:
    """The largest share of the supply that can leave over `days`, from any onset.

    `is_too_much` says whether a trial failed. None if even the whole supply can leave.
    """
    most = _search(rig, lambda steps: run_and_rise(steps / _STEPS, days), _STEPS, is_too_much)
    return None if most == _STEPS else most / _STEPS


def largest_later_rise_bp(rig: Rig, todays_bp: float) -> float:
    """The largest rise in rates that the surplus bears at every onset, up to `todays_bp`.

    It is less than today's if the policy has bought longer bills by then.
    """

    def is_used_up(trial: StressTrial) -> bool:
        return (trial.summary.min_backing or 1.0) < 1

    return float(_search(rig, lambda bp: run_and_rise(rise_bp=bp), int(todays_bp), is_used_up))


def _search(
    rig: Rig,
    stress_of: Callable[[int], Stress],
    most: int,
    is_too_much: Callable[[StressTrial], bool],
) -> int:
    """Bisect for the largest stress, up to `most`, that the reserve bears at every onset.

    Each onset starts from the size found so far, so most need only one trial.
    """
    for onset_us in reversed(onsets_of(rig.spec.scenario)):

        def breaks(size: int, onset_us: int = onset_us) -> bool:
            return is_too_much(rig.play(stress_of(size), onset_us))

        if most and breaks(most):
            most = bisect_left(range(most), True, lo=1, key=breaks) - 1
    return most


def largest_rise_bp(opened: Ledger) -> float | None:
    """The largest rise in rates that today's surplus bears, in whole basis points.

    None if no rise that a scenario can state uses up the surplus.
    """
    portfolio, surplus = opened.portfolio, opened.position.surplus_cents

    def uses_it_up(bp: int) -> bool:
        curve = portfolio.curve.shifted(bp * BASIS_POINT)
        return surplus + opened.position.unrealised_cents(portfolio.lots, curve, 0) < 0

    least = bisect_left(range(_LARGEST_RISE_BP + 1), True, lo=1, key=uses_it_up)
    return None if least > _LARGEST_RISE_BP else float(least - 1)


class Bank(NamedTuple):
    name: str
    usd: float
    uninsured_usd: float


def largest_bank(opened: Ledger) -> Bank | None:
    """The commercial bank with the most uninsured deposits, if any has deposits."""
    banks = []
    for label, cents in opened.portfolio.banks.items():
        terms, usd = opened.portfolio.terms[label], cents / 100
        if cents and not terms.central_bank:
            banks.append(Bank(terms.counterparty or label, usd, uninsured(usd, terms.insured or 0)))
    return max(banks, key=lambda it: (it.uninsured_usd, it.usd), default=None)


def largest_bank_loss(opened: Ledger, bank: Bank) -> float | None:
    """The share of a bank's deposits whose loss uses up the surplus; None if it bears them all."""
    surplus_usd = max(opened.position.surplus_cents, 0) / 100
    return surplus_usd / bank.usd if surplus_usd < bank.uninsured_usd else None
