"""What came of a decision: its order, and the window that followed its review."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from twin.audit import phrases
from twin.audit.explain.evidence import plan_figures
from twin.audit.explain.limit_words import posted_words
from twin.audit.phrases import Passage, dollars, exact_order, net_flow, one_line, when
from twin.base.units import BASIS_POINT, HOUR_US, MINT, MINUTE_US
from twin.base.wording import AT_PAR_BP, basis_points, counted, money
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.decisions import DecisionRecord
from twin.ledger.events import Entry
from twin.ledger.orders import OrderEvent
from twin.ledger.storage.run_reader import LAST_SEQ, StoredRun
from twin.model.costs import trading_cost


def life_lines(record: DecisionRecord, life: Sequence[Entry], scenario: Scenario) -> Iterator[str]:
    """Tell each step of an order, then its cost. Fills that settle together share a line."""
    for (time_us, _), group in groupby(life, lambda entry: (entry.time_us, entry.event.kind)):
        moment, alike = when(scenario, time_us), [entry.event for entry in group]
        if settled := [event for event in alike if isinstance(event, events.OrderSettled)]:
            yield f"{moment}: settled: {_moved(settled)}."
            continue
        for event in alike:
            yield f"{moment}: {_step(event, record, time_us, scenario)}"
            if isinstance(event, events.OrderExecuted):
                yield from _fills(event, time_us, scenario)
    if record.state in ("reviewed", "posted", "approved"):
        yield "The record ends before any trade."
    elif record.state == "executed":
        yield "The record ends before all of it had settled."
    elif scenario.holdings:
        struck = (it.event for it in life if isinstance(it.event, events.OrderExecuted))
        yield from (line for order in struck for line in _cost_of_bills(order))
    elif record.state == "settled" and record.executed_usd:
        yield _cost_of_undated(record, scenario)


def _step(event: events.Event, record: DecisionRecord, time_us: int, scenario: Scenario) -> str:
    match event:
        case events.PolicyFailed():
            return f"the policy failed, and the {'desk held' if event.held else 'run stopped'}."
        case events.OrderPosted():
            has_parts = event.legs or event.wires
            order = posted_words(event) if has_parts else exact_order(event.amount_cents / 100)
            fee = f", with a fee of {phrases.price(event.fee)}" if event.fee else ""
            return f"posted: {order}{fee}."
        case events.OrderMissed():
            return f"missed its cut-off: {one_line(event.reason)}."
        case events.OrderRejected():
            return f"rejected: {one_line(event.reason)}."
        case events.OrderExecuted(fills=[_, *_]):
            trades = counted(len(event.fills), "trade")
            return f"executed: {phrases.executed_words(record)}, in {trades}."
        case events.OrderExecuted():
            due_us, parts = max(event.due_us, default=time_us), len(event.due_us)
            due = f", due by {when(scenario, due_us)}" if due_us > time_us else ""
            slices = f" in {parts} slices" if parts > 1 else ""
            return f"executed: {exact_order(event.amount_cents / 100)}{slices}{due}."
        case events.CashWired():
            sides = (
                f"{one_line(bank)} {'gained' if cents > 0 else 'gave'} {dollars(abs(cents) / 100)}"
                for bank, cents in event.wires.items()
            )
            return f"wired: {'; '.join(sides)}."
        case events.FillFailed():
            amount = dollars(abs(event.amount_cents) / 100)
            return f"undone: {one_line(event.holding)} failed before {amount} had settled."
    return "approved by a second person."


def _fills(order: events.OrderExecuted, time_us: int, scenario: Scenario) -> Iterator[str]:
    for fill, due_us in zip(order.fills, order.due_us, strict=False):
        due = f", due {when(scenario, due_us)}" if due_us > time_us else ""
        yield f"- {phrases.leg_words(fill)}{due}"


def _moved(settled: Sequence[events.OrderSettled]) -> str:
    ways = [
        f"{dollars(cents / 100)} {way}"
        for sign, way in ((-1, "came in"), (1, "went out"))
        if (cents := sum(max(sign * it.amount_cents, 0) for it in settled))
    ]
    cost = sum(it.cost_cents for it in settled)
    moved = " and ".join(ways) or "no cash moved"
    return f"{moved}, at a cost of {dollars(cost / 100)}" if cost else moved


def _cost_of_bills(order: events.OrderExecuted) -> Iterator[str]:
    """Tell the cost of the bills traded, and any gain or loss. Repo and funds cost nothing."""
    if traded := sum(abs(fill.amount_cents) for fill in order.fills if fill.is_bills):
        cost = sum(fill.cost_cents for fill in order.fills)
        yield (
            f"It cost {money(cost / 100)}, or {cost / traded / BASIS_POINT:.2f} bp of the "
            f"{money(traded / 100)} of bills traded."
        )
    if abs(order.loss_cents) >= 100:
        side = "below" if order.loss_cents > 0 else "above"
        yield f"The bills sold {money(abs(order.loss_cents) / 100)} {side} their book value."


def _cost_of_undated(record: DecisionRecord, scenario: Scenario) -> str:
    size, hours = abs(record.executed_usd), scenario.settlement.window_hours
    spread = trading_cost(size, scenario.trading.half_spread, 0.0, hours)
    impact = trading_cost(size, 0.0, scenario.impact, hours)
    return (
        f"It cost {money(record.cost_usd)}, or {record.cost_usd / size / BASIS_POINT:.2f} "
        f"bp: {money(spread)} of spread and {money(impact)} of market impact."
    )


_NEAR_HORIZON_US = 30 * MINUTE_US


class _Reading(NamedTuple):
    """The supply at a review, or at the end of the record."""

    seq: int
    time_us: int
    supply: float
    cash: float | None


class Outcomes:
    """Tells what followed each of a run's decisions.

    Net flows are changes of supply between reviews, so only the last window's flows are read.
    """

    def __init__(self, run: StoredRun) -> None:
        self._run, self._scenario = run, run.manifest.scenario
        self._lives: defaultdict[int, list[Entry]] = defaultdict(list)
        self._incidents: defaultdict[int, list[Entry]] = defaultdict(list)
        self._reviews: list[_Reading] = []
        self._places: dict[int, int] = {}
        for entry in run.entries:
            event = entry.event
            if isinstance(event, events.ReviewHeld):
                self._places[event.decision] = len(self._reviews)
                supply, cash = event.observation["supply"], event.observation["cash"]
                self._reviews.append(_Reading(entry.seq, entry.time_us, supply, cash))
            elif isinstance(event, OrderEvent | events.PolicyFailed | events.CashWired):
                self._lives[event.decision].append(entry)
            else:
                self._incidents[len(self._reviews) - 1].append(entry)

    def posted(self, record: DecisionRecord) -> events.OrderPosted | None:
        life = (entry.event for entry in self._lives[record.id])
        return next((event for event in life if isinstance(event, events.OrderPosted)), None)

    def sections(self, record: DecisionRecord) -> tuple[Passage, Passage]:
        life = life_lines(record, self._lives[record.id], self._scenario)
        return (
            Passage("The order and its cost", tuple(life)),
            Passage("What happened next", tuple(self._aftermath(record))),
        )

    def _aftermath(self, record: DecisionRecord) -> Iterator[str]:
        place = self._places[record.id]
        since = self._reviews[place]
        until = self._reviews[place + 1] if place + 1 < len(self._reviews) else self._end
        hours = (until.time_us - since.time_us) / HOUR_US
        if hours <= 0:
            yield "The record ends at this review."
            return
        end = "the end of the record" if until.cash is None else "the next review"
        flow = net_flow(since.supply - until.supply)
        yield f"In the {hours:.4g} hours to {end} there was {flow}."
        yield from self._against_forecast(record, since)
        if until.cash is not None:
            yield f"At the next review cash was {money(until.cash)}."
        marks = self._run.peg_marks
        first, last = marks["seq"].searchsorted([since.seq, until.seq])
        if first < last:
            peak = marks["peak"][first:last].max() / BASIS_POINT
            peg = f"was at most {basis_points(peak)} from" if peak >= AT_PAR_BP else "stayed at"
            yield f"Meanwhile the coin {peg} par."
        for _, time_us, _, event in self._incidents[place]:
            if news := _news(event):
                yield f"{when(self._scenario, time_us)}: {one_line(news)}."

    def _against_forecast(self, record: DecisionRecord, since: _Reading) -> Iterator[str]:
        plan = plan_figures(record.evidence, self._scenario)
        if not plan:
            return
        earliest_us = since.time_us + plan["horizon_hours"] * HOUR_US - _NEAR_HORIZON_US
        index = bisect_left(self._reviews, earliest_us, key=lambda review: review.time_us)
        for until in self._reviews[index : index + 1]:
            if until.time_us <= earliest_us + 2 * _NEAR_HORIZON_US:
                yield (
                    f"In {(until.time_us - since.time_us) / HOUR_US:.4g} hours there was "
                    f"{net_flow(since.supply - until.supply)}, where the forecast had "
                    f"{net_flow(plan['forecast_outflow'])}."
                )

    @cached_property
    def _end(self) -> _Reading:
        run, last = self._run, self._reviews[-1]
        flows = run.flows(last.seq, LAST_SEQ)
        minted = (flows["amount_cents"] / 100) @ (2 * (flows["kind"] == MINT) - 1)
        times = [*flows["time_us"][-1:], *run.peg_marks["time_us"][-1:], run.entries[-1].time_us]
        return _Reading(LAST_SEQ, int(max(times)), last.supply + float(minted), None)


def _breached(breach: events.BreachBegan | events.BreachEnded) -> str:
    own = f"the issuer's own limit {breach.limit}, on {breach.rule},"
    return f"the rule {breach.rule}" if breach.limit is None else own


def _news(event: events.Event) -> str:
    amount = money(getattr(event, "amount_cents", 0) / 100)
    match event:
        case events.CashFrozen():
            return f"{event.holding or 'a bank'} failed, freezing {amount}"
        case events.CashReleased():
            lost = f", and {money(event.loss_cents / 100)} was lost" if event.loss_cents else ""
            return f"{amount} of frozen cash came back{lost}"
        case events.OutageBegan():
            return f"an outage began (rail: {event.rail})"
        case events.OutageEnded():
            return f"the outage ended (rail: {event.rail})"
        case events.CreditDrawn():
            source = (
                f"borrowed from {event.facility}" if event.facility else "drawn on the credit line"
            )
            return f"{amount} was {source}"
        case events.LenderFailed():
            return f"{event.lender} failed, and lends no more"
        case events.BreachBegan():
            return f"a breach of {_breached(event)} was reported"
        case events.BreachEnded(until_us=int()):
            return f"the breach of {_breached(event)} was reported as over"
        case events.BillsMatured():
            return f"{amount} of bills matured"
        case events.EarningsDistributed():
            return f"{amount} of earnings was paid out"
        case events.YieldsMoved():
            side = "below" if event.unrealised_cents < 0 else "above"
            gap = money(abs(event.unrealised_cents) / 100)
            return f"yields moved, which put the bills {gap} {side} their book value"
        case events.StrainBegan():
            return (
                f"trading bills began to cost {event.cost_factor:g} times as much, at "
                f"{event.limit_factor:.0%} of the limit"
            )
        case events.StrainEnded():
            return "the strain on the bill market ended"
        case events.OutflowPaced():
            return f"the stated outflow went to {money(event.hourly_cents / 100)} an hour"
        case events.NoticeDue():
            return f"{money(event.requested_cents / 100)} of requests in a day called for a notice"
    return ""
