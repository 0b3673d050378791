"""A plan for a real reserve: its trades, the mix that it aims at, and its reasons in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple, cast

from twin.base.errors import TwinError
from twin.base.units import added
from twin.base.wording import counted, money
from twin.control.observation import Observation
from twin.control.policy import HOLDINGS_REMEDY, Decision
from twin.ledger.trades import Trade
from twin.planning.ladder.banks import BankPlan, plan_banks
from twin.planning.ladder.causes import PURPOSES, caused_trades
from twin.planning.ladder.constraints import Constraints
from twin.planning.ladder.deposit_buffer import INDUSTRYS_SHARE, DepositBuffer, deposit_buffer
from twin.planning.ladder.execution import (
    SMALLEST_TRADE,
    as_constraint,
    deadlines_of,
    feasible_moves,
    worth_making,
)
from twin.planning.ladder.levelling import levelled
from twin.planning.ladder.places import places_of
from twin.planning.ladder.programme import SMALLEST_PURCHASE, LadderProgramme
from twin.runtime.compiled import Floats

DESIGN_RUN: Mapping[float, float] = MappingProxyType({1: 0.25, 7: 0.50, 30: 0.65})
_AT_THE_LIMIT = 0.999
_STEPS = {
    (False, False): "call {} of overnight money",
    (False, True): "sell {} of bills",
    (True, False): "place {} overnight",
    (True, True): "buy {} of bills",
}


@dataclass(frozen=True)
class LadderPlan:
    """The ladder's plan at one review, with the figures that explain it.

    `trades` are for this cut-off. `target` is all the trades to the best mix, given time.
    """

    trades: tuple[Trade, ...]
    target: tuple[Trade, ...]
    deposits_usd: float
    """At the banks, or on the way there."""
    target_deposits_usd: float
    rule_floor_usd: float
    buffer: DepositBuffer
    costs: Mapping[str, float]
    """For each constraint that binds, the dollars a year that would be earned without it."""
    shortfalls: Mapping[str, float]
    """For each that cannot be met, the dollars that would have to move."""
    bill_limit_usd: float
    banks: BankPlan | None = None
    """How the deposits are shared. Its wires are among the `trades`."""
    purposes: tuple[str, ...] = ()
    """What each of the trades, other than the wires, is for."""

    def decision(self) -> Decision:
        """The plan as a policy's decision, with its reason and evidence."""
        evidence: dict[str, float | str | None] = {
            "deposits_usd": self.deposits_usd,
            "target_deposits_usd": self.target_deposits_usd,
            "rule_floor_usd": self.rule_floor_usd,
            "buffer_usd": self.buffer.usd,
            "buffer_hours": self.buffer.hours,
            "buffer_from": "industry" if self.buffer.leans_on_industry else "own sizes",
            "buffer_is_capped": self.buffer.is_capped,
            "binding": ", ".join(self.costs) or None,
            "unmet": ", ".join(self.shortfalls) or None,
        }
        evidence |= {f"{name}_costs_usd_a_year": usd for name, usd in self.costs.items()}
        evidence |= {f"{name}_short_usd": usd for name, usd in self.shortfalls.items()}
        rounded = {k: round(v, 2) if isinstance(v, float) else v for k, v in evidence.items()}
        return Decision(trades=self.trades, reason=" ".join(self._sentences()), evidence=rounded)

    def _sentences(self) -> list[str]:
        buffer, floor = self.buffer, self.rule_floor_usd
        for_rules = f"{money(floor)} for the rule and " if floor else ""
        wires = self.banks.wires if self.banks else ()
        trades = self.trades[: len(self.purposes)]
        sentences = [
            f"The banks need {money(floor + buffer.usd)}: {for_rules}{money(buffer.usd)} for the "
            f"next {buffer.hours:g} hours' outflow. With what is on its way they hold "
            f"{money(self.deposits_usd)}. {_in_words(trades, self.purposes)}."
        ]
        spare = self.deposits_usd - added(t.usd for t in trades) - self.target_deposits_usd
        if spare > 0.02 * self.target_deposits_usd and any(t.usd > 0 for t in self.target):
            sentences.append(f"The {money(spare)} left over is to be invested at later cut-offs.")
        bills = added(abs(trade.usd) for trade in self.trades if trade.holding == "bills")
        if bills and bills >= self.bill_limit_usd * _AT_THE_LIMIT:
            sentences.append(f"Trades in bills are at their limit of {money(self.bill_limit_usd)}.")
        if wires:
            wired = money(added(max(wire.usd, 0.0) for wire in wires))
            sentences.append(f"Wire {wired} between the banks, so that none holds too much.")
        if self.banks and self.banks.has_too_few:
            sentences.append(
                f"There are too few banks: they can hold {money(self.banks.bearable_usd)} within "
                "their limits and with no one's loss breaking the buck. The buffer comes first, "
                "and the deposits are spread as evenly as the limits allow."
            )
        if buffer.leans_on_industry:
            sentences.append(
                f"With only {counted(buffer.redemptions, 'redemption')} to go on, the buffer leans "
                f"on the industry's figure, {INDUSTRYS_SHARE:.1%} of the supply."
            )
        if buffer.is_capped:
            sentences.append("The buffer is at its cap: on a worse day, some holders wait.")
        if self.shortfalls:
            unmet = (f"{PURPOSES[name]}, by {money(usd)}" for name, usd in self.shortfalls.items())
            sentences.append(f"Not met for now: {'; '.join(unmet)}.")
        if self.costs:
            dearest = sorted(self.costs, key=lambda name: -self.costs[name])
            costs = (f"{PURPOSES[name]}, at {money(self.costs[name])} a year" for name in dearest)
            sentences.append(f"The constraints that cost yield: {'; '.join(costs)}.")
        return sentences


class _TradesAlone(NamedTuple):
    """Stands in for the built-in policy's plan, in a run where nobody will read its reasons."""

    trades: tuple[Trade, ...]

    def decision(self) -> Decision:
        return Decision(trades=self.trades)


def plan_ladder(
    obs: Observation,
    *,
    quantile: float = 0.99,
    most_buffer: float = 0.10,
    design_run: Mapping[float, float] = DESIGN_RUN,
    shock_bp: float = 200.0,
    switch_bp: float = 10.0,
    minds_counterparties: bool = True,
) -> LadderPlan:
    """The mix of a real reserve that earns the most within the rules and these constraints.

    The deposits cover that `quantile` of the net outflow, up to `most_buffer` of the supply above
    its mean. Cash covers `design_run`, which is shares of the supply by day, with no sale of bills.
    The surplus covers a rise in yields of `shock_bp`. Bills are sold for yield only if overnight
    money pays `switch_bp` more. If it `minds_counterparties`, it covers the failure of any one,
    wires deposits between the banks, and spreads money among equal dealers.
    """
    if not obs.issuer.has_holdings:
        raise TwinError(f"a ladder needs holdings: {HOLDINGS_REMEDY}")
    places, buffer = places_of(obs), deposit_buffer(obs, quantile, most_buffer)
    asks = Constraints(obs, places, buffer.usd)
    banks = BankPlan(obs.bank_shares)
    if minds_counterparties:
        banks = plan_banks(obs, asks.total_usd, asks.rule_floor_usd + asks.buffer_usd)
    constraints = [
        *asks.deposits(),
        *asks.rules(banks.shares),
        *asks.design_run(design_run),
        *asks.rate_shock(shock_bp),
        *asks.bank_losses(banks.bearable_usd),
        *(asks.cover_one(banks.shares) if minds_counterparties else ()),
    ]
    programme = LadderProgramme(obs, places, constraints, switch_bp)
    ticket = SMALLEST_PURCHASE * asks.total_usd

    def spread(moves: Floats) -> Floats:
        return levelled(places, moves, constraints, ticket) if minds_counterparties else moves

    deadlines = deadlines_of(obs, asks.rule_floor_usd)
    moves = spread(feasible_moves(obs, places, programme.moves(), deadlines))
    moves = worth_making(obs, places, moves)
    if not obs._wants_reasons:
        moved = zip(places[1:], moves[1:].tolist(), strict=True)
        trades = (place.trade(usd) for place, usd in moved if usd)
        return cast(LadderPlan, _TradesAlone((*trades, *banks.wires)))
    best, least = programme.best_mix(), max(SMALLEST_TRADE * asks.total_usd, 0.01)
    target = zip(places[1:], spread(best.target)[1:].tolist(), strict=True)
    due = [as_constraint(deadline, obs, places) for deadline in deadlines]
    caused = list(caused_trades(places, moves, constraints + due))
    return LadderPlan(
        trades=(*(it.trade for it in caused), *banks.wires),
        purposes=tuple(it.purpose for it in caused),
        target=tuple(place.trade(usd) for place, usd in target if abs(usd) >= least),
        deposits_usd=places[0].usd,
        target_deposits_usd=places[0].usd + best.target.item(0),
        rule_floor_usd=asks.rule_floor_usd,
        buffer=buffer,
        costs=best.costs,
        shortfalls={name: usd for name, usd in best.shortfalls.items() if usd >= least},
        bill_limit_usd=obs.bill_limit,
        banks=banks,
    )


def _in_words(trades: Sequence[Trade], purposes: Sequence[str]) -> str:
    """The trades, added up by what they do and what they are for. Sales come first."""
    totals: dict[tuple[bool, bool, str], float] = {}
    for trade, purpose in zip(trades, purposes, strict=True):
        step = trade.usd > 0, trade.holding == "bills", purpose
        totals[step] = totals.get(step, 0.0) + abs(trade.usd)
    steps = (f"{_STEPS[s[:2]].format(money(usd))} for {s[2]}" for s, usd in sorted(totals.items()))
    return "The plan is to " + ("; ".join(steps) or "hold")
