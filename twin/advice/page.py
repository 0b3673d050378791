"""From one morning's facts to its review and the figures of its page. `verify` does it again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from twin.advice import review, stated
from twin.advice.balances import Balances
from twin.advice.banking import ROLES, stated_banks
from twin.advice.book import Evidence
from twin.advice.bookkeeping import Kept, keep_book
from twin.advice.cash_ladder import CashOutlook
from twin.advice.entry_books import EntryBooks
from twin.advice.figures import AccountDay, LeftOut, Morning
from twin.advice.journal import AdviceGiven, event_lines
from twin.advice.kept_flows import KeptHistory, flows_between
from twin.advice.loan_tickets import LoanWriter
from twin.advice.notices import banks_at_risk, notices_due
from twin.advice.present import Present
from twin.advice.standing import standing_of
from twin.advice.tickets import TicketWriter
from twin.advice.ties import (
    Revisions,
    breaks_between,
    revisions_since,
    settled_later,
)
from twin.base.units import added, in_new_york
from twin.config.scenario import Scenario
from twin.control.borrowing import banking_day
from twin.control.policy import Policy
from twin.ledger.events import DecisionMade
from twin.ledger.manifest import RunSpec
from twin.ledger.rows import PastFlowRows


@dataclass(frozen=True)
class Facts:
    """All that a review rests on, but for its scenario and its policy. A journal keeps them."""

    number: int
    at: datetime
    position: Balances
    history: PastFlowRows
    last: AdviceGiven | None
    revisions: Revisions
    left_out: Sequence[LeftOut]
    evidence: Evidence | None = None
    kept: Kept | None = None

    @classmethod
    def of(
        cls,
        number: int,
        at: datetime,
        position: Balances,
        history: PastFlowRows,
        last: AdviceGiven | None,
        last_history: PastFlowRows,
        left_out: Sequence[LeftOut],
    ) -> Self:
        """The facts, once today's history has been set beside the `last` entry's."""
        revisions = Revisions([], [], settled_later(position.completed))
        if last:
            revisions = revisions_since(last, last_history, history, position, at)
        taken_to = last.morning.assumed_banks if last and last.morning else {}
        position = replace(position, completed=tuple(revisions.completed), taken_to=taken_to)
        return cls(number, at, position, history, last, revisions, left_out)

    def keeping(self, evidence: Evidence, scenario: Scenario) -> Self:
        """The facts with the book that follows from this evidence."""
        completed = tuple(self.position.completed)
        kept = keep_book(self.last, evidence, self.history, completed, self.at, scenario)
        since = kept.book.flows_from
        position = replace(
            self.position,
            holdings_at=since if since < self.at else None,
            coming=tuple(kept.coming),
            unavailable=kept.unavailable,
            bills_ordered=added(
                it.usd for it in kept.book.open_tickets if it.maturity and it.deadline >= self.at
            ),
        )
        return replace(self, position=position, evidence=evidence, kept=kept)


def entry_for(facts: Facts, spec: RunSpec, policy: Policy) -> tuple[AdviceGiven, Morning]:
    """Ask the policy, and work out the page. `verify` calls this with the facts on record."""
    scenario = spec.scenario
    position = replace(facts.position, lot_usd=stated.round_lot_usd(scenario))
    now, entries = review.review_now(
        scenario, facts.history, policy, position, facts.at, facts.number
    )
    given = AdviceGiven.model_construct(
        entry=facts.number,
        time=scenario.moment(now.now_us),
        position=position,
        spec=spec,
        history=KeptHistory(added=None, spans=()),
        events=event_lines(entries),
        evidence=facts.evidence,
        book=facts.kept and facts.kept.book,
    )
    morning = _morning(given, now, facts)
    return given.model_copy(update={"morning": morning}), morning


def _morning(given: AdviceGiven, now: Present, facts: Facts) -> Morning:
    history, last = facts.history, facts.last
    scenario, books, before = given.spec.scenario, EntryBooks(given), last and EntryBooks(last)
    made = next(it.event for it in given.entries if isinstance(it.event, DecisionMade))
    day = banking_day(now.observation, books.order.legs, books.order.wires)
    outlook = CashOutlook(scenario, given.position, now, books.order, day)
    loans = LoanWriter(now, books.order, outlook)
    rules, limits = standing_of(scenario, given.position, now, books.order, day)
    position, pending_usd = books.position(), given.position.pending_cents / 100
    breaks = list(breaks_between(before, books, history, facts.revisions)) if before else []
    if kept := facts.kept:
        minted, redeemed = flows_between(
            history, facts.position.completed, min(kept.book.flows_from, facts.at), facts.at
        )
        rolled = {"minted_usd": minted, "redeemed_usd": redeemed, "matured_usd": kept.matured_cents}
        position = position.model_copy(update={name: cents / 100 for name, cents in rolled.items()})
    bearable_usd = position.bearable_loss_usd(scenario.reserve.capital, pending_usd)
    accounts = now.observation.accounts
    return Morning(
        at=in_new_york(given.time),
        doubts=list(given.spec.doubts),
        left_out=list(facts.left_out),
        position=position,
        capital_usd=scenario.reserve.capital,
        tied_to=in_new_york(last.time) if last else None,
        breaks=[*breaks, *(kept.breaks if kept else ())],
        earlier_breaks=[it for _, it in kept.book.unexplained if it not in kept.breaks]
        if kept
        else [],
        followed=kept.followed if kept else [],
        residual_usd=kept.residual_cents / 100
        if kept and kept.residual_cents is not None
        else None,
        seen=kept.seen if kept else [],
        pending_usd=pending_usd,
        pending_mints_usd=sum(it.cents for it in given.position.pending if not it.is_redemption)
        / 100,
        cash_ladder=list(outlook.days()),
        payable=outlook.payable(),
        payouts=list(outlook.payouts(day.unpaid_cents)),
        loans=list(outlook.loans()),
        can_pay=now.ledger.position.can_pay,
        rules=rules,
        own_limits=limits,
        notices=list(notices_due(given, position, history, last)),
        banks_at_risk=banks_at_risk(now, given.position.in_doubt, day, limits, bearable_usd),
        tickets=list(
            TicketWriter(made, now, scenario, given.position.lots).tickets(books.order, day, loans)
        ),
        accounts=[
            AccountDay(
                name=it.name,
                opening_usd=it.usd,
                lowest_usd=day.lowest(it.name) / 100,
                closing_usd=day.closing(it.name) / 100,
                pays=it.pays,
                settles=it.settles,
            )
            for it in accounts
        ],
        assumed_roles=[
            it
            for it in ROLES
            if len(accounts) > 1 and not stated_banks(now.ledger, it)
            if any(getattr(account, it) for account in accounts)
        ],
    )
