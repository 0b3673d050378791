"""An order from its posting to its settlement, and what it cost, in words."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from twin.audit import phrases
from twin.audit.explain.limit_words import posted_words
from twin.audit.phrases import dollars, exact_order, one_line, when
from twin.base.units import BASIS_POINT
from twin.base.wording import counted, money
from twin.config.scenario import Scenario
from twin.ledger import events
from twin.ledger.decisions import DecisionRecord
from twin.ledger.events import Entry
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
