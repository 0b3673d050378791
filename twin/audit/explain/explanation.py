"""Why an order was what it was, in words and figures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from twin.advice.journal import AdviceGiven, Journal
from twin.audit import phrases
from twin.audit.explain.evidence import evidence_sections
from twin.audit.explain.limit_words import limit_lines, posted_words, stopped_at_the_limit
from twin.audit.explain.outcome import Outcomes
from twin.audit.phrases import Passage, net_flow, one_line, when
from twin.audit.records import RunOrJournal
from twin.audit.selection import decision_json
from twin.base.display import Displayed
from twin.base.errors import InputError
from twin.base.units import BASIS_POINT, DAY_US, HOUR_US, to_cents
from twin.base.wording import AT_PAR_BP, basis_points, money, order_words, part_remarks, unmarked
from twin.config.scenario import Scenario
from twin.ledger.decisions import FEE_LIMITS, DecisionRecord, advised
from twin.ledger.events import Entry, OrderPosted, ReviewHeld
from twin.ledger.portfolio import Portfolio, market_cents
from twin.ledger.storage.run_reader import DamagedRunError
from twin.ledger.trades import Trade

_OTHER_BALANCES = {
    "frozen_cash": "frozen",
    "expected_loss": "of that expected to be lost",
    "mint_wires_due": "due in for mints",
    "payouts_due": "of payouts queued",
    "credit_drawn": "of credit drawn",
}


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """One decision, explained in a headline and sections of plain text.

    `decision` is the decision as `twin audit decisions --json` gives it.
    """

    id: int
    headline: str
    sections: tuple[Passage, ...]
    decision: Mapping[str, Any]

    def to_json(self) -> dict[str, Any]:
        sections = [{"title": part.title, "lines": list(part.lines)} for part in self.sections]
        return {**self.decision, "headline": self.headline, "sections": sections}


def explain_advice(entries: Sequence[Entry], scenario: Scenario) -> Explanation:
    """Explain an order that was only advised, from the events of its review."""
    posted = next(it.event for it in entries if isinstance(it.event, OrderPosted))
    lines = [f"{_capital(phrases.leg_words(leg))}." for leg in posted.legs]
    lines += [f"{_capital(phrases.wire_words(b, c / 100))}." for b, c in posted.wires.items()]
    order = [Passage("The trades to place", tuple(lines))] if lines else []
    held = [*balances_seen(entries, scenario).values()]
    return _explanation(advised(entries), scenario, posted, held, order)


def explain(run: RunOrJournal, number: int) -> Explanation:
    for record in run.decisions:
        if record.id == number:
            return _explainer(run)(record)
    known = f"its decisions are 1 to {len(run.decisions)}" if run.decisions else "it has none"
    raise InputError(f"{run.folder} has no decision {number}: {known}")


def explain_all(run: RunOrJournal) -> list[Explanation]:
    return list(map(_explainer(run), run.decisions))


def _explainer(run: RunOrJournal) -> Callable[[DecisionRecord], Explanation]:
    if isinstance(run, Journal):
        return lambda record: _with_its_entry(run.advice[record.id - 1])
    outcomes, scenario = Outcomes(run), run.manifest.scenario
    try:
        held = balances_seen(run.entries, scenario)
    except (KeyError, ValueError) as error:
        raise DamagedRunError(f"the events do not add up to a reserve, at {error}") from None
    return lambda it: _explanation(
        it, scenario, outcomes.posted(it), [held[it.id]] if held else [], outcomes.sections(it)
    )


def _with_its_entry(given: AdviceGiven) -> Explanation:
    """Explain a journal's entry, with the warnings given at the time and its inputs."""
    told, spec = explain_advice(given.entries, given.spec.scenario), given.spec
    warnings, notes = part_remarks(spec.notes)
    kept = f", whose text is in {given.source_folder}" if spec.source_files else ""
    policy = f"The policy: {spec.policy.name}{phrases.as_options(spec.policy)}{kept}."
    files = (f"The {file.role}: {file.name}, SHA-256 {file.sha256}." for file in spec.inputs)
    unsettled = (f"{it.text} To settle it: {it.to_settle}" for it in spec.doubts)
    doubts = Passage("Doubts given with it", tuple(map(one_line, unsettled)))
    first = Passage("Warnings given with it", tuple(one_line(unmarked(it)) for it in warnings))
    last = Passage("What it was made from", tuple(map(one_line, (policy, *files, *notes))))
    found = given.morning.breaks if given.morning else []
    amounts = (
        f"{it.name or f'The {it.kind}'}: {money(it.expected_usd)} expected, "
        f"{money(it.found_usd)} found."
        for it in found
    )
    sections = (
        doubts,
        first,
        Passage("Breaks in the books", tuple(map(one_line, amounts))),
        *told.sections,
        last,
    )
    return replace(told, sections=tuple(it for it in sections if it.lines))


def _explanation(
    record: DecisionRecord,
    scenario: Scenario,
    posted: OrderPosted | None,
    held: Sequence[Passage],
    later: Sequence[Passage],
) -> Explanation:
    try:
        sections = *_sections(record, scenario, posted, held), *later
        headline = _headline(record, scenario, posted)
    except KeyError as error:
        raise DamagedRunError(f"review {record.id} lacks the figure {error}") from None
    return Explanation(record.id, headline, sections, decision_json(record, scenario))


def _sections(
    record: DecisionRecord, scenario: Scenario, posted: OrderPosted | None, held: Sequence[Passage]
) -> Iterator[Passage]:
    if record.reason:
        yield Passage("The reason on record", (one_line(record.reason),))
    if record.requested_trades or record.requested_wires:
        yield Passage("The trades asked for", tuple(_asked(record)))
    yield Passage("What the desk saw", tuple(_seen(record, scenario)))
    yield from held
    yield from evidence_sections(record, scenario)
    yield Passage("Limits", tuple(limit_lines(record, scenario, posted)))


def _headline(record: DecisionRecord, scenario: Scenario, posted: OrderPosted | None) -> str:
    order = phrases.request_words(record)
    if record.state == "failed":
        order = "none, as the policy failed"
    elif posted and set(record.limited_by) - FEE_LIMITS:
        is_struck = record.state in ("executed", "settled")
        struck = phrases.with_wires(phrases.executed_words(record), [w.usd for w in record.wires])
        left = struck if is_struck else posted_words(posted)
        order += f", which the limits changed to {left}"
    elif stopped_at_the_limit(record):
        order += ", the largest order allowed"
    if record.state in ("missed", "rejected"):
        order += f" ({record.state})"
    cutoff = when(scenario, round(record.cutoff_at * HOUR_US))
    return f"Decision {record.id}, for the cut-off of {cutoff}: {order}."


def _asked(record: DecisionRecord) -> Iterator[str]:
    """A line for each trade that has a reason, and for the rest, one a holding and direction."""
    groups: dict[tuple[str, bool, str], list[Trade]] = {}
    for trade in record.requested_trades:
        groups.setdefault((trade.holding, trade.usd > 0, trade.reason), []).append(trade)
    for (holding, _, reason), trades in groups.items():
        days = sorted(trade.days for trade in trades if trade.days is not None)
        span = " to ".join(f"{it:g}" for it in dict.fromkeys(days[:1] + days[-1:]))
        words = _capital(phrases.trade_words(holding, sum(trade.usd for trade in trades), money))
        words += f", with {span} {'day' if span == '1' else 'days'} to run" if days else ""
        yield f"{words}. {one_line(reason)}".rstrip()
    for wire in record.requested_wires:
        words = _capital(phrases.wire_words(wire.holding, wire.usd, money))
        yield f"{words}. {one_line(wire.reason)}".rstrip()
    if abs(plain := phrases.plain_order(record)) >= 0.005:
        yield f"And a plain order, which the desk spreads: {order_words(plain)}."


def _capital(words: str) -> str:
    return words[0].upper() + words[1:]


def _seen(record: DecisionRecord, scenario: Scenario) -> Iterator[str]:
    seen = record.observation
    cash, invested, rate = money(seen["cash"]), money(seen["bills"]), f"{seen['bill_rate']:.2%}"
    held = f"{cash} in cash and {invested} in bills yielding {rate}"
    if scenario.holdings:
        held = f"{cash} in cash and {invested} invested, where new money earns {rate}"
    moment = when(scenario, round(record.reviewed_at * HOUR_US))
    yield f"At {moment} it had {held}, against a supply of {money(seen['supply'])}."
    others = [f"{money(seen[key])} {words}" for key, words in _OTHER_BALANCES.items() if seen[key]]
    if unsettled := seen["unsettled_trades"]:
        way = "come in" if unsettled > 0 else "go out"
        others.append(f"{money(abs(unsettled))} yet to {way} for earlier orders")
    if others:
        net = " Cash is net of what is owed." if seen["payouts_due"] or seen["credit_drawn"] else ""
        yield f"Also on the books: {'; '.join(others)}.{net}"
    deviation = seen["deviation"] / BASIS_POINT
    side = "below" if deviation > 0 else "above"
    peg = f"{basis_points(abs(deviation))} {side} par" if abs(deviation) >= AT_PAR_BP else "at par"
    fee = f", with a fee of {phrases.price(seen['fee'])} in force" if seen["fee"] else ""
    yield f"The coin was {peg}{fee}."
    for flow in ("redemption", "mint"):
        weekly = " over the week" if getattr(scenario, f"{flow}s").weekly_profile else ""
        yield (
            f"{flow.capitalize()}s ran at {_rate(seen[f'{flow}_intensity'])} an hour, on a "
            f"baseline of {_rate(seen[f'{flow}_baseline'])}{weekly}, averaging "
            f"{money(seen[f'{flow}_size'])}."
        )
    yield f"That makes {net_flow(seen['expected_outflow'])} an hour."


def _rate(per_hour: float) -> str:
    return f"{per_hour:,.0f}" if per_hour >= 100 else f"{round(per_hour, 4):.3g}"


def balances_seen(entries: Sequence[Entry], scenario: Scenario) -> dict[int, Passage]:
    """By the number of each review. The paper's two assets have none."""
    portfolio, seen = Portfolio(scenario), {}
    for _, time_us, _, event in entries if scenario.holdings else ():
        if isinstance(event, ReviewHeld):
            lines = tuple(map(one_line, _lines(portfolio, event, time_us // DAY_US)))
            seen[event.decision] = Passage("The balances by holding", lines)
        try:
            portfolio.apply(time_us, event)
        except KeyError as error:
            raise DamagedRunError(
                f"its {event.kind} names {error!s:.80}, which is not held"
            ) from None
    return seen


def _lines(portfolio: Portfolio, review: ReviewHeld, today: int) -> Iterator[str]:
    figures = review.observation
    owed = figures["payouts_due"] + figures["credit_drawn"] - figures["mint_wires_due"]
    for bank, cents in portfolio.deposits(max(to_cents(figures["cash"] + owed), 0)).items():
        yield f"{bank}: {money(cents / 100)} on deposit."
    for name, cents in portfolio.overnight.items():
        yield f"{name}: {money(cents / 100)} in {portfolio.terms[name].kind}."
    for name, freezes in portfolio.frozen.items():
        yield f"{name}: {money(sum(freezes) / 100)} frozen."
    for maturity, lot in portfolio.lots.items():
        yield f"Bills due {maturity}: {money(market_cents(lot, portfolio.curve, today) / 100)}."
