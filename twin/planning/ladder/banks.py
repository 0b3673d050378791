"""How the ladder shares its deposits among the banks, and the wires that get them there.

Each bank has room up to three levels: what its loss leaves the coin able to bear, the amber limits,
and the law with the red limits. The deposits stay within the tightest level that has room for them.
What is insured at a bank stays there, unless a limit forbids it, and only the rest is shared out.
"""

import math
from collections.abc import Mapping, Sequence
from operator import sub
from typing import NamedTuple

from twin.base.units import added
from twin.base.wording import money
from twin.config.failure_run import bearable_loss_usd
from twin.config.limits import Bound
from twin.control.observation import Observation
from twin.ledger.position import Held
from twin.ledger.rules import exposures
from twin.ledger.trades import Trade, apportion
from twin.planning.ladder.constraints import bears_on, bounds_on
from twin.planning.ladder.levelling import raised_evenly

_NEARLY_FULL = 0.9  # of a bank's room: mints may come before the next review
_SMALLEST_WIRE = 1e-3  # of the reserve


class BankPlan(NamedTuple):
    """Each open bank's share of the deposits once the `wires` have gone."""

    shares: Mapping[str, float]
    wires: tuple[Trade, ...] = ()
    bearable_usd: float = math.inf
    """The deposits that the banks can hold with no one's loss breaking the buck."""
    has_too_few: bool = False


def plan_banks(obs: Observation, total_usd: float, needed_usd: float) -> BankPlan:
    """Share out deposits of `needed_usd`, or today's if those are more.

    Cash stays where it is while every bank is well within its room.
    """
    banks = [it for it in obs.holdings if it.name in obs.bank_shares]
    if not banks or any(bank.counterparty is None for bank in banks):
        return BankPlan(obs.bank_shares)
    banked, (law, red, amber) = added(obs.bank_balances.values()), bounds_on(obs.issuer)
    invested = [it for it in obs.holdings if it.kind not in ("deposit", "bills")]
    hard = [_room(bank, law + red, invested, total_usd) for bank in banks]
    warned = [*map(min, hard, (_room(bank, amber, invested, total_usd) for bank in banks))]
    bearable = [
        min(_bearable(it, obs, total_usd), usd) for it, usd in zip(banks, warned, strict=True)
    ]
    pool, now = max(needed_usd, banked), [obs.bank_shares[bank.name] for bank in banks]
    standing = BankPlan(obs.bank_shares, (), added(bearable), added(bearable) < needed_usd)
    kept = [
        min(obs.bank_balances.get(bank.name, 0.0), bank.insured_usd, room)
        for bank, room in zip(banks, warned, strict=True)
    ]
    levels = [[*map(sub, rooms, kept)] for rooms in (bearable, warned, hard)]
    beyond = (share * pool - usd for share, usd in zip(now, kept, strict=True))
    if all(usd <= _NEARLY_FULL * room for usd, room in zip(beyond, levels[0], strict=True)):
        return standing
    amounts = _filled(pool - added(kept), levels)
    if not (banked and added(amounts)):
        return standing
    movable = max(1 - added(kept) / banked, 0.0)
    shares = {
        bank.name: insured / banked + movable * usd / added(amounts)
        for bank, insured, usd in zip(banks, kept, amounts, strict=True)
    }
    moves = _moves(obs.bank_balances, shares, _SMALLEST_WIRE * total_usd)
    wires = tuple(
        Trade(bank.name, usd, reason=_reason(obs.bank_balances[bank.name], usd, *rooms))
        for bank, *rooms in zip(banks, bearable, warned, strict=True)
        if (usd := moves.get(bank.name))
    )
    return standing._replace(shares=shares, wires=wires) if wires else standing


def _room(bank: Held, bounds: Sequence[Bound], invested: Sequence[Held], total_usd: float) -> float:
    """The deposits that these bounds allow at a bank, beside the repo and funds held with it."""
    room = total_usd
    for bound in bounds:
        if bears_on(bound, bank):
            others = [it for it in invested if it.group == bank.group and bears_on(bound, it)]
            most = bound.level if bound.is_in_dollars else bound.level * total_usd
            room = min(room, max(most - exposures(others).get(bank.group, 0.0), 0.0))
    return room


def _bearable(bank: Held, obs: Observation, total_usd: float) -> float:
    """The most deposits whose loss, after the run that follows it, does not break the buck."""
    issuer = obs.issuer
    loss = issuer.failures.loss(bank.group, is_bank=True)
    if not loss or bank.group in issuer.central_banks:
        return total_usd
    surplus = min(total_usd - obs.supply, issuer.kept_surplus * obs.supply)
    return bank.insured_usd + bearable_loss_usd(surplus, issuer.capital, obs.supply) / loss


def _filled(pool: float, levels: Sequence[list[float]]) -> list[float]:
    """Amounts in the proportions of the tightest level, or raised evenly toward the next."""
    amounts = levels[0]
    for rooms in levels[1:]:
        if (lacking := pool - added(amounts)) > 0:
            amounts = raised_evenly(amounts, lacking, rooms)
    return amounts


def _moves(
    balances: Mapping[str, float], shares: Mapping[str, float], smallest: float
) -> dict[str, float]:
    """The wires to these shares; none if they are too small, unless a bank is to be emptied."""
    cents = [round(100 * usd) for usd in balances.values()]
    aims = apportion(sum(cents), [round(shares[bank] * 1e15) for bank in balances])
    moves = {b: (aim - has) / 100 for b, aim, has in zip(balances, aims, cents, strict=True)}
    empties = any(usd and not shares[bank] for bank, usd in balances.items())
    return moves if empties or max(map(abs, moves.values())) >= smallest else {}


def _reason(held: float, usd: float, bearable: float, allowed: float) -> str:
    aim = f"To keep each bank's loss bearable, which at this bank allows {money(bearable)}"
    if allowed <= bearable:
        aim = f"To keep each bank within its limits, which here allow {money(allowed)}"
    elif held + usd > bearable:
        aim = "To spread the deposits, since there are too few banks to make each loss bearable"
    return (
        f"{aim}: its balance should be {money(held + usd)}, and is {money(held)}. This trade "
        f"{'adds' if usd > 0 else 'takes off'} {money(abs(usd))}, which makes {money(held + usd)}."
    )
