"""`ladder`'s plan: one programme for the position at the close, and the trades that lead there."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

from twin.base.errors import TwinError
from twin.base.units import added
from twin.control.observation import Observation
from twin.control.policy import HOLDINGS_REMEDY, Decision
from twin.ledger.trades import Motive, Trade, apportion, motive_words
from twin.planning.bad_day import bad_day, expected_outflow_usd
from twin.planning.ladder.linear import solving
from twin.planning.ladder.needs import Aims, Cause
from twin.planning.ladder.outlook import Move, Outlook
from twin.planning.ladder.reasons import Buffer, evidence_of, motives_of, summary_of
from twin.planning.ladder.solution import Solution

DESIGN_RUN: Mapping[float, float] = MappingProxyType({1: 0.25, 7: 0.50, 30: 0.65})


class LadderPlan:
    """`ladder`'s plan at one review. Its reasons are worked out when they are first read."""

    def __init__(self, obs: Observation, aims: Aims, switch_bp: float, buffer: Buffer) -> None:
        self._obs, self._aims, self._switch_bp, self.buffer = obs, aims, switch_bp, buffer
        self.solution = self._solved(given_time=False)

    @cached_property
    def trades(self) -> tuple[Trade, ...]:
        """The trades and wires for this cut-off, each with its motives."""
        return self._as_trades(motives_of(self.solution))

    @cached_property
    def target(self) -> tuple[Trade, ...]:
        """All the trades to the best mix, given time."""
        made = (it for it in self._best.made() if it[0].kind != "deposit")
        return tuple(_trade(move, usd) for move, usd in made if usd >= self._best.smallest_usd)

    @property
    def target_reason(self) -> str:
        """What that mix keeps at the banks, and the aims that it leaves unmet."""
        return summary_of(self._best, self.buffer)

    @cached_property
    def shortfalls(self) -> dict[str, float]:
        """For each aim that even that mix leaves unmet, the dollars that would have to move."""
        return {cause.name: usd for cause, usd in self._best.shortfalls().items()}

    @cached_property
    def costs(self) -> dict[str, float]:
        """For each aim that binds that mix, the dollars a year that would be earned without it."""
        best, costs = self._best, {}
        programme, income = best.outlook.programme, best.outlook.income()
        with solving(programme) as solver:
            solver.solve()
            prices = solver.prices()
        binding = (need.cause for row, need in best.rows if prices[row] > 1e-3)
        for name in dict.fromkeys(it.name for it in binding if it.kind not in ("payouts", "yield")):
            with solving(programme) as solver:
                solver.drop([row for row, need in best.rows if need.cause.name == name])
                costs[name] = max(income.at(solver.solve()) - income.at(best.x), 0.0)
        return costs

    def decision(self) -> Decision:
        """The plan as a policy's decision, with its reasons if anyone will read them."""
        if not self._obs._wants_reasons:
            return Decision(trades=self._as_trades({}))
        reason = summary_of(self.solution, self.buffer)
        return Decision(
            trades=self.trades, reason=reason, evidence=evidence_of(self.solution, self.buffer)
        )

    @cached_property
    def _best(self) -> Solution:
        return self._solved(given_time=True)

    def _solved(self, *, given_time: bool) -> Solution:
        outlook = Outlook(self._obs, self._switch_bp, self._aims.minds_counterparties, given_time)
        return Solution(outlook, self._aims)

    def _as_trades(self, parts: Mapping[int, Mapping[Cause, float]]) -> tuple[Trade, ...]:
        """In a run, wires go before the other trades, whose cash then follows the new shares."""
        solution, obs, scale = self.solution, self._obs, 1.0
        if not obs.accounts:
            closing = solution.outlook.cash(is_settled=False).at(solution.x)
            scale = added(obs.bank_balances.values()) / closing if closing >= 1 else 0.0
        trades = (
            _trade(move, usd * scale if move.kind == "deposit" else usd, parts.get(move.column))
            for move, usd in solution.made()
        )
        return tuple(trade for trade in trades if trade.usd)


def _trade(move: Move, usd: float, parts: Mapping[Cause, float] | None = None) -> Trade:
    days, cents = move.days if move.kind == "bills" else None, round(100 * usd)
    if not parts:
        return Trade(move.name, move.sign * cents / 100, days)
    shares = zip(parts, apportion(cents, [round(100 * it) for it in parts.values()]), strict=True)
    motives = tuple(Motive(it.kind, move.sign * part / 100, it.why) for it, part in shares)
    return Trade(move.name, move.sign * cents / 100, days, motive_words(motives), motives)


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
    """The position at the close that earns the most, within the rules and these aims.

    The deposits cover that `quantile` of a business day's net outflow, up to `most_buffer` of the
    supply above its mean. Cash covers `design_run`, which is shares of the supply by day, with no
    sale of bills. The surplus covers a rise in yields of `shock_bp`. Bills are sold for yield only
    if overnight money pays `switch_bp` more. If it `minds_counterparties`, it covers the failure of
    any one, and keeps each one's loss bearable.
    """
    if not obs.issuer.has_holdings:
        raise TwinError(f"a ladder needs holdings: {HOLDINGS_REMEDY}")
    expected = max(expected_outflow_usd(obs, 24.0), 0.0)
    buffer = Buffer(quantile, bad_day(obs, quantile), most_buffer * obs.supply + expected, expected)
    return LadderPlan(
        obs, Aims(buffer.usd, design_run, shock_bp, minds_counterparties), switch_bp, buffer
    )
