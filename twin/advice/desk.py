"""What the desk brings to a review, and the book that its holdings, statements and fills make."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from twin.advice import doubting, review, stated
from twin.advice.book import Evidence, HoldingsSeen, key_of
from twin.advice.bookkeeping import Kept
from twin.advice.evidence import balances_seen, holdings_seen
from twin.advice.kept_flows import flows_between
from twin.advice.page import Facts
from twin.advice.ticket_file import one_line_each, order_words
from twin.base.doubts import Doubt, accepted_by_code, is_accepted, to_accept
from twin.base.errors import InputError
from twin.base.options import each
from twin.base.units import microseconds_between
from twin.base.wording import money
from twin.config.counterparties import Terms
from twin.config.fills import Fill, Fills
from twin.config.incidents import in_force
from twin.config.loading import ScenarioSource, terms_of
from twin.config.scenario import Scenario
from twin.control.loading.loader import PolicySource
from twin.reading.holdings.terms import with_terms
from twin.reading.statements.records import Statements
from twin.runs.input_files import Sources
from twin.runs.overlay import Overlay


@dataclass(frozen=True)
class Desk:
    """What the desk brings to a review, apart from its balances."""

    sources: Sources
    scenario: ScenarioSource | None
    overlay: Overlay
    policy: PolicySource | None
    since: datetime | None
    holdings_time: datetime | None
    """The time of the holdings, if `--as-of` gave one."""
    supply: float | None
    statements: Statements
    fills: Sequence[Fills]

    @property
    def accepted(self) -> list[str]:
        return each(self.overlay.options.accept)


def books_of(desk: Desk, facts: Facts) -> tuple[Facts, Overlay, list[Doubt]]:
    """Keep the book. Returns the facts with it, an overlay that holds it, and its doubts.

    A reserve that is given as `--cash`, or in a scenario, has no book.
    """
    file, last, at = desk.overlay.holdings, facts.last, facts.at
    if not file and (facts.position.cash is not None or desk.overlay.has_holdings(desk.scenario)):
        if desk.fills or desk.statements.balances:
            raise InputError("fills and statements tie to a file of --holdings: give that instead")
        return facts, desk.overlay, []
    terms, seen = terms_of(desk.scenario, desk.overlay.settings), None
    if file:
        drawn_up = stated.holdings_time(file, desk.holdings_time, at, desk.sources.flows)
        period = desk.since, at
        scenario = review.advice_scenario(
            desk.sources, desk.scenario, desk.overlay, facts.position.supply, period
        )[0].scenario
        seen = holdings_seen(file, drawn_up or at, scenario)
    elif last and last.book:
        scenario = last.spec.scenario
    else:
        raise InputError("give today's reserve: --cash and --bills, or else --holdings")
    sealed = last.book if last else None
    balances, doubts = balances_seen(
        desk.statements, terms, sealed.accounts if sealed else (), at, desk.accepted
    )
    payers, settler = _roles(facts, seen, terms, scenario)
    evidence = Evidence(
        holdings=seen,
        balances=balances,
        fills=[*desk.fills, *_accepted_tickets(desk, facts)],
        has_supply=desk.supply is not None,
        payers=payers,
        settler=settler,
    )
    facts = facts.keeping(evidence, scenario)
    kept = facts.kept
    assert kept
    holdings = replace(kept.holdings, terms=terms, accepted=tuple(desk.accepted))
    if file:
        holdings = replace(file, rows=holdings.rows, as_of=holdings.as_of, doubts=holdings.doubts)
    else:
        unsettled = tuple(it for it in holdings.doubts if not is_accepted(it.code, desk.accepted))
        holdings = replace(with_terms(holdings, terms), doubts=unsettled)
    flows_from = kept.book.flows_from
    position = replace(
        facts.position,
        mints_in_doubt=doubting.doubtful_mints_usd(desk.sources.flows, flows_from, at)
        if flows_from < at
        else 0.0,
        lots=stated.bills_in(holdings, in_doubt=False),
        lots_in_doubt=stated.bills_in(holdings, in_doubt=True),
    )
    stale = doubting.stale_holdings(
        holdings, at, is_rolled=bool(sealed), has_fills=kept.book.has_fills
    )
    overlay = replace(desk.overlay, holdings=holdings, holdings_as_read=None)
    return (
        replace(facts, position=position),
        overlay,
        [*stale, *desk.statements.doubts, *doubts, *_doubts(kept)],
    )


def _roles(
    facts: Facts, seen: HoldingsSeen | None, terms: Mapping[str, Terms], scenario: Scenario
) -> tuple[list[str], str]:
    """The banks that flows may have moved, and the one that trades move, by their keys.

    With none stated, it is the one that the last page took, or else the largest. A frozen bank is
    taken to have had the net mints that were its to take, and to have paid no net redemptions.
    """
    last = facts.last
    lines = seen.lines if seen else last.book.lines if last and last.book else []
    banks = sorted(
        (it for it in lines if it.kind == "deposit"),
        key=lambda it: (not it.name, it.doubted_cents - it.cents, it.key),
    )
    freezes = in_force(
        scenario.freezes, scenario.origin, microseconds_between(scenario.origin, facts.at)
    )
    if seen and freezes:
        minted, redeemed = flows_between(facts.history, facts.position.completed, seen.at, facts.at)
        frozen = {name for it in freezes if it.holding for name in scenario.held_with(it.holding)}
        banks = [it for it in banks if it.name not in frozen or minted >= redeemed] or banks
    taken = last.morning.accounts if last and last.morning else []

    def having(role: str) -> list[str]:
        return [it.key for it in banks if it.name in terms and getattr(terms[it.name or ""], role)]

    def assumed(role: str) -> list[str]:
        before = {it.name for it in taken if getattr(it, role)}
        others = {*having("pays"), *having("settles")}
        ranked = sorted(banks, key=lambda it: (it.key not in others, it.name not in before))
        return [it.key for it in ranked] or [key_of("deposit", None)]

    return having("pays") or assumed("pays"), (having("settles") or assumed("settles"))[0]


def _accepted_tickets(desk: Desk, facts: Facts) -> Iterator[Fills]:
    """The earlier tickets whose ids were given to `--accept`, as fills that say they were done."""
    last, marked = facts.last, {it.id for fills in desk.fills for it in fills.rows}
    if last and last.book and last.morning:
        tickets = *last.book.open_tickets, *one_line_each(last.morning.tickets)
        ids = (it.id for it in tickets if is_accepted(it.id, desk.accepted) and it.id not in marked)
        if rows := tuple(
            Fill(line, name, True, None, None, None) for line, name in enumerate(ids, 1)
        ):
            yield Fills("--accept", "", rows)


def _doubts(kept: Kept) -> Iterator[Doubt]:
    for ticket in kept.book.open_tickets:
        yield Doubt(
            code="open-ticket",
            text=f"Nothing yet accounts for {ticket.id}: {order_words(ticket)}. It is booked "
            "as done, and not advised again. Mark it in --fills; or if it was done as written, "
            "accept it.",
            to_settle=to_accept(ticket.id),
            usd=ticket.usd,
            name=ticket.id,
        )
    for bank, cents in kept.overdrawn.items():
        text = f"{bank} is {money(cents / 100)} overdrawn, by its statement or its flows."
        yield accepted_by_code("overdrawn", text, cents / 100)
