from collections.abc import Iterator
from math import fsum
from typing import Annotated

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

from twin import Decision, Observation, Policy, Trade, money

_TICKET = 0.001  # of the reserve: the smallest trade that the desk makes
_DRIFT = 0.01  # of the reserve: how far a holding strays before it is traded for its own sake


@dataclass(frozen=True, config=ConfigDict(allow_inf_nan=False))
class KeepMix(Policy):
    """Returns to a fixed mix of holdings at each cut-off, and rolls an even ladder of bills."""

    needs_holdings = True

    cash: Annotated[float, Field(ge=0, le=1)] | None = None

    def decide(self, obs: Observation) -> Decision:
        cash, held = _balances(obs)
        total = max(cash + fsum(held.values()), 0.0)
        share = self._cash_share(obs)
        target = _target_cash(obs, share * total, cash, total)
        gaps = _gaps(obs, held, invested=max(total - target, 0.0))
        moves = _affordable(obs, _in_tickets(gaps, held, total), cash, keep=target)
        trades = [*_along_the_ladder(obs, moves.pop("bills", 0.0), held["bills"], total)]
        trades += [Trade(name, usd) for name, usd in moves.items()]
        trades = [it for it in trades if it.usd <= -0.01 or it.usd >= max(_TICKET * total, 1.0)]
        counted = ", with trades and bills that are due," if cash != obs.cash else ""
        return Decision(
            trades=trades,
            reason=(
                f"The mix keeps {share:.1%} at the banks, which is {money(share * total)}, and "
                f"cash{counted} is {money(cash)}, so {_in_words(trades)}."
            ),
            evidence={"target_cash_usd": share * total, "cash_to_come_usd": cash},
        )

    def _cash_share(self, obs: Observation) -> float:
        """The share to keep at the banks: the parameter, or else the opening one."""
        share = 1 - fsum(obs.issuer.opening_mix.values()) if self.cash is None else self.cash
        return min(max(share, 0.0), 1.0)


def _balances(obs: Observation) -> tuple[float, dict[str, float]]:
    """The cash, counting what is due in, and the dollars in each investment that can be traded."""
    lots = [held for held in obs.holdings if held.kind == "bills"]
    maturing = fsum(lot.usd for lot in lots if lot.cash_at <= obs.cutoffs[0])
    held = {it.name: it.usd for it in obs.overnight() if not it.is_frozen}
    held["bills"] = fsum(lot.usd for lot in lots) - maturing
    return obs.cash + maturing + obs.unsettled_trades, held


def _target_cash(obs: Observation, usual: float, cash: float, total: float) -> float:
    """The cash to aim at. While a payout or the rule lacks any, a whole ticket more is raised."""
    needed = min(obs.issuer.rules.least_cash(total, obs.supply), usual)
    return usual + _TICKET * total if cash < needed - 0.005 else usual


def _gaps(obs: Observation, held: dict[str, float], invested: float) -> dict[str, float]:
    """How far each investment is below its opening share of the dollars to be `invested`."""
    mix = {name: obs.issuer.opening_mix[name] for name in held}
    if not any(mix.values()):
        mix["bills"] = 1.0
    whole = fsum(mix.values())
    return {name: invested * mix[name] / whole - held[name] for name in held}


def _in_tickets(gaps: dict[str, float], held: dict[str, float], total: float) -> dict[str, float]:
    """Few trades that add up to the gaps. Small ones are joined, where the gap is the widest."""
    moves = {name: gap for name, gap in gaps.items() if abs(gap) >= _DRIFT * total}
    rest = fsum(gap for name, gap in gaps.items() if name not in moves)
    if abs(rest) < _TICKET * total and fsum(held.values()) >= _TICKET * total:
        return moves
    for name in sorted(gaps, key=lambda name: (-gaps[name] * rest, name)):
        part = max(rest, -held[name] - moves.get(name, 0.0))
        moves[name], rest = moves.get(name, 0.0) + part, rest - part
    return moves


def _affordable(
    obs: Observation, moves: dict[str, float], cash: float, keep: float
) -> dict[str, float]:
    """The moves, with purchases scaled down so that the banks still `keep` so many dollars."""
    # Cash that is still on its way buys nothing yet, or the banks would be left short.
    spare = cash - fsum(-usd for usd, _ in obs.unsettled if usd < 0) - keep
    if obs.settlements[0] == obs.cutoffs[0]:  # bills that are sold pay at once
        spare -= min(moves.get("bills", 0.0), 0.0)
    wanted = fsum(usd for usd in moves.values() if usd > 0)
    afforded = min(max(spare, 0.0) / wanted, 1.0) if wanted else 0.0
    return {name: usd * afforded if usd > 0 else usd for name, usd in moves.items()}


def _along_the_ladder(obs: Observation, usd: float, held: float, total: float) -> Iterator[Trade]:
    """Trade bills so that the ladder stays even: buy its emptiest weeks, and sell its fullest."""
    if not usd:
        return
    longest = obs.issuer.ladder_days
    count = max(-(-longest // 7), 1)
    lots = [it for it in obs.holdings if it.kind == "bills" and it.cash_at > obs.settlements[0]]
    weeks: list[list[tuple[int, float]]] = [[] for _ in range(count)]
    for lot in lots:
        weeks[min(max((lot.days or 1) - 1, 0) // 7, count - 1)].append((lot.days or 0, lot.usd))
    excess = [fsum(value for _, value in week) - (held + usd) / count for week in weeks]
    sign, left = (1 if usd > 0 else -1), abs(usd)
    for week in sorted(range(count), key=lambda week: (sign * excess[week], -sign * week)):
        if not left:
            return
        part = max(-sign * excess[week], _DRIFT * total)
        part = left if left - part < _TICKET * total else part
        if usd > 0:
            left -= part
            yield Trade("bills", part, days=min(7 * (week + 1), longest))
        for days, value in weeks[week] if usd < 0 else ():
            sold = min(part, value)
            part, left = part - sold, left - sold
            yield Trade("bills", -sold, days=days)


def _in_words(trades: list[Trade]) -> str:
    sold, bought = (fsum(max(sign * trade.usd, 0) for trade in trades) for sign in (-1, 1))
    sides = [f"{verb} {money(usd)}" for verb, usd in (("sell", sold), ("buy", bought)) if usd]
    return f"{' and '.join(sides)}, toward each holding's share" if sides else "hold"
