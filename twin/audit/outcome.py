"""What came of a decision: its order's life, and the window that followed its review."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from twin.audit.evidence import plan_figures
from twin.audit.phrases import Section, dollars, exact_order, net_flow, one_line, price, when
from twin.config.units import BASIS_POINT, HOUR_US, MINT, MINUTE_US
from twin.config.wording import AT_PAR_BP, basis_points, money
from twin.ledger import events
from twin.ledger.decisions import DecisionRecord
from twin.ledger.events import Entry
from twin.ledger.orders import OrderEvent
from twin.ledger.stored import LAST_SEQ, StoredRun
from twin.model.costs import trading_cost

_NEAR_HORIZON_US = 30 * MINUTE_US


class _Reading(NamedTuple):
    """The supply at a review, or at the end of the record."""

    seq: int
    time_us: int
    supply: float
    cash: float | None


class Outcomes:
    """Net flows are changes of supply between reviews, so only the last window's flows are read."""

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
            elif isinstance(event, OrderEvent | events.PolicyFailed):
                self._lives[event.decision].append(entry)
            else:
                self._incidents[len(self._reviews) - 1].append(entry)

    def posted_usd(self, record: DecisionRecord) -> float | None:
        life = (entry.event for entry in self._lives[record.id])
        return next((e.amount_cents / 100 for e in life if isinstance(e, events.OrderPosted)), None)

    def sections(self, record: DecisionRecord) -> tuple[Section, Section]:
        return (
            Section("The order and its cost", (*self._life(record), *self._cost(record))),
            Section("What happened next", tuple(self._aftermath(record))),
        )

    def _life(self, record: DecisionRecord) -> Iterator[str]:
        for _, time_us, _, event in self._lives[record.id]:
            yield f"{when(self._scenario, time_us)}: {self._step(event, time_us)}"
        if record.state in ("reviewed", "posted", "approved"):
            yield "The record ends before any trade."
        elif record.state == "executed":
            yield "The record ends before all of it had settled."

    def _step(self, event: events.Event, time_us: int) -> str:
        match event:
            case events.PolicyFailed():
                return f"the policy failed, and the {'desk held' if event.held else 'run stopped'}."
            case events.OrderPosted():
                fee = f", with a fee of {price(event.fee)}" if event.fee else ""
                return f"posted: {exact_order(event.amount_cents / 100)}{fee}."
            case events.OrderMissed():
                return f"missed its cut-off: {one_line(event.reason)}."
            case events.OrderRejected():
                return f"rejected: {one_line(event.reason)}."
            case events.OrderExecuted():
                due_us, parts = max(event.due_us, default=time_us), len(event.due_us)
                due = f", due by {when(self._scenario, due_us)}" if due_us > time_us else ""
                slices = f" in {parts} slices" if parts > 1 else ""
                return f"executed: {exact_order(event.amount_cents / 100)}{slices}{due}."
            case events.OrderSettled(amount_cents=0, cost_cents=0):
                return "settled: no cash moved."
            case events.OrderSettled():
                way = "went out" if event.amount_cents > 0 else "came in"
                return (
                    f"settled: {dollars(abs(event.amount_cents) / 100)} {way}, at a cost of "
                    f"{dollars(event.cost_cents / 100)}."
                )
        return "approved by a second person."

    def _cost(self, record: DecisionRecord) -> Iterator[str]:
        if record.state == "settled" and record.executed_usd:
            scenario, size = self._scenario, abs(record.executed_usd)
            hours = scenario.settlement.window_hours
            spread = trading_cost(size, scenario.trading.half_spread, 0.0, hours)
            impact = trading_cost(size, 0.0, scenario.impact, hours)
            yield (
                f"It cost {money(record.cost_usd)}, or {record.cost_usd / size / BASIS_POINT:.2f} "
                f"bp: {money(spread)} of spread and {money(impact)} of market impact."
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


def _news(event: events.Event) -> str:
    match event:
        case events.CashFrozen():
            return f"a bank failed, freezing {money(event.amount_cents / 100)}"
        case events.CashReleased():
            return f"{money(event.amount_cents / 100)} of frozen cash came back"
        case events.OutageBegan():
            return f"an outage began (rail: {event.rail})"
        case events.OutageEnded():
            return f"the outage ended (rail: {event.rail})"
        case events.CreditDrawn():
            return f"{money(event.amount_cents / 100)} was drawn on the credit line"
        case events.BreachBegan():
            return f"a breach of the rule {event.rule} was reported"
        case events.BreachEnded(until_us=int()):
            return f"the breach of the rule {event.rule} was reported as over"
    return ""
