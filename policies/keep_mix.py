from collections.abc import Iterator
from typing import Annotated

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

from twin import Decision, Observation, Policy, Trade, money

_SMALLEST_TRADE = 1e-4  # of the reserve; a day's interest is no reason to trade


@dataclass(frozen=True, config=ConfigDict(allow_inf_nan=False))
class KeepMix(Policy):
    """Returns to a fixed mix of holdings at each cut-off, and rolls an even ladder of bills."""

    needs_holdings = True

    cash: Annotated[float, Field(ge=0, le=1)] | None = None

    def decide(self, obs: Observation) -> Decision:
        cash, held = _balances(obs)
        total = max(cash + sum(held.values()), 0.0)
        share = self._cash_share(obs)
        gaps = _gaps(obs, held, invested=(1 - share) * total, smallest=_SMALLEST_TRADE * total)
        moves = _affordable(obs, gaps, cash, keep=share * total)
        trades = [*_along_the_ladder(obs, moves.pop("bills", 0.0), held["bills"])]
        trades += [Trade(name, usd) for name, usd in moves.items() if abs(usd) >= 1]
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
        share = 1 - sum(obs.issuer.opening_mix.values()) if self.cash is None else self.cash
        return min(max(share, 0.0), 1.0)


def _balances(obs: Observation) -> tuple[float, dict[str, float]]:
    """The cash, counting what is due in, and the dollars in each investment that can be traded."""
    lots = [held for held in obs.holdings if held.kind == "bills"]
    maturing = sum(lot.usd for lot in lots if lot.cash_at <= obs.cutoffs[0])
    held = {it.name: it.usd for it in obs.overnight() if not it.is_frozen}
    held["bills"] = sum(lot.usd for lot in lots) - maturing
    return obs.cash + maturing + obs.unsettled_trades, held


def _gaps(
    obs: Observation, held: dict[str, float], invested: float, smallest: float
) -> dict[str, float]:
    """How far each investment is below its opening share of the dollars to be `invested`."""
    mix = {name: obs.issuer.opening_mix[name] for name in held}
    if not any(mix.values()):
        mix["bills"] = 1.0
    gaps = {name: invested * mix[name] / sum(mix.values()) - held[name] for name in held}
    return {name: gap for name, gap in gaps.items() if abs(gap) > smallest}


def _affordable(
    obs: Observation, gaps: dict[str, float], cash: float, keep: float
) -> dict[str, float]:
    """The gaps, with purchases scaled down so that the banks still `keep` so many dollars."""
    # Cash that is still on its way buys nothing yet, or the banks would be left short.
    spare = cash - sum(-usd for usd, _ in obs.unsettled if usd < 0) - keep
    if obs.settlements[0] == obs.cutoffs[0]:  # bills that are sold pay at once
        spare -= min(gaps.get("bills", 0.0), 0.0)
    wanted = sum(gap for gap in gaps.values() if gap > 0)
    afforded = min(max(spare, 0.0) / wanted, 1.0) if wanted else 0.0
    return {name: gap * afforded if gap > 0 else gap for name, gap in gaps.items()}


def _in_words(trades: list[Trade]) -> str:
    sold, bought = (sum(max(sign * trade.usd, 0) for trade in trades) for sign in (-1, 1))
    sides = [f"{verb} {money(usd)}" for verb, usd in (("sell", sold), ("buy", bought)) if usd]
    return f"{' and '.join(sides)}, toward each holding's share" if sides else "hold"


def _along_the_ladder(obs: Observation, usd: float, held: float) -> Iterator[Trade]:
    """Purchases fill the emptiest weeks, and sales thin the fullest, so that it stays even."""
    longest = obs.issuer.ladder_days
    count = max(-(-longest // 7), 1)
    lots = [it for it in obs.holdings if it.kind == "bills" and it.cash_at > obs.settlements[0]]
    weeks: list[list[tuple[int, float]]] = [[] for _ in range(count)]
    for lot in lots:
        weeks[min(max((lot.days or 1) - 1, 0) // 7, count - 1)].append((lot.days or 0, lot.usd))
    excess = [sum(value for _, value in week) - (held + usd) / count for week in weeks]
    sign, left = (1 if usd > 0 else -1), abs(usd)
    for week in sorted(range(count), key=lambda week: (sign * excess[week], -sign * week)):
        part = min(left, -sign * excess[week])
        left -= max(part, 0.0)
        if part >= 1 and usd > 0:
            yield Trade("bills", part, days=min(7 * (week + 1), longest))
        for days, value in weeks[week] if usd < 0 else ():
            if (sold := min(part, value)) >= 1:
                part -= sold
                yield Trade("bills", -sold, days=days)
