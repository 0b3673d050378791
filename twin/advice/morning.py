"""One call of `twin advise`, from the desk's files and figures to the entry that holds its page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple, Self

from twin.advice import doubting, review, stated
from twin.advice.appending import append, next_number
from twin.advice.balances import Balances
from twin.advice.banking import ROLES, stated_banks
from twin.advice.cash_ladder import CashOutlook
from twin.advice.entry_books import EntryBooks
from twin.advice.figures import AccountDay, LeftOut, Morning
from twin.advice.journal import AdviceGiven, Journal, event_lines
from twin.advice.kept_flows import KeptHistory, flows_between
from twin.advice.notices import banks_at_risk, notices_due
from twin.advice.present import Present
from twin.advice.standing import standing_of
from twin.advice.tickets import TicketWriter
from twin.advice.ties import (
    Revisions,
    breaks_between,
    followed_since,
    revisions_since,
    settled_later,
)
from twin.base.doubts import Doubt
from twin.base.errors import InputError
from twin.base.units import in_new_york, to_cents
from twin.base.wording import money
from twin.config.loading import ScenarioSource
from twin.config.scenario import Scenario
from twin.control.accounts import BankDay
from twin.control.loading.loader import LoadedPolicy, PolicySource
from twin.control.policy import Policy
from twin.ledger.decisions import advised
from twin.ledger.events import DecisionMade
from twin.ledger.manifest import RunSpec
from twin.ledger.rows import PastFlowRows
from twin.runs.defaults import chosen_policy, far_from_supply, held_usd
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
        position = replace(position, completed=tuple(revisions.completed))
        return cls(number, at, position, history, last, revisions, left_out)

    def supply_of_the_holdings(self) -> float:
        """The supply at the time of the holdings: today's, less the flows since."""
        position, since = self.position, self.position.holdings_at
        if since is None:
            return position.supply
        minted, redeemed = flows_between(self.history, position.completed, since, self.at)
        if (supply := (to_cents(position.supply) - minted + redeemed) / 100) < 0:
            raise InputError(
                f"{money((minted - redeemed) / 100)} was minted since the time of the holdings, "
                f"which is more than the supply of {money(position.supply)}: give the supply as it "
                "is now"
            )
        return supply


class Advised(NamedTuple):
    """An entry with its page, and the journal's digest if it was sealed in one."""

    given: AdviceGiven
    morning: Morning
    digest: str | None


def advise_at(
    desk: Desk, position: Balances, at: datetime, journal: Journal | None
) -> tuple[Advised, LoadedPolicy]:
    """Hold the review, work out its page, and seal both in the journal if there is one."""
    history, number = desk.sources.before(at), next_number(journal, at) if journal else 1
    last = journal.advice[-1] if journal and journal.advice else None
    flows, holdings = desk.sources.flows, desk.overlay.holdings
    earlier = last.position.pending if last else ()
    holdings_at = stated.holdings_time(holdings, desk.holdings_time, at, flows)
    position = replace(
        position,
        holdings_at=holdings_at,
        mints_in_doubt=doubting.doubtful_mints_usd(flows, holdings_at, at),
        pending=(*stated.pending_in(flows, at), *stated.as_first_stated(position.pending, earlier)),
        completed=tuple(stated.completed_in(flows, at)),
        lots=stated.bills_in(holdings, in_doubt=False),
        lots_in_doubt=stated.bills_in(holdings, in_doubt=True),
    )
    stale = tuple(doubting.stale_holdings(holdings, at))
    last_history = journal.flows.of(last.history) if journal and last else history
    known = stated.known_at(flows, at)
    left_out = [LeftOut(why=it.why, events=it.events, usd=it.usd) for it in known.left_out]
    facts = Facts.of(number, at, position, history, last, last_history, left_out)
    resolved, in_doubt = review.advice_scenario(
        desk.sources, desk.scenario, desk.overlay, facts.supply_of_the_holdings(), (desk.since, at)
    )
    facts = replace(facts, position=replace(facts.position, in_doubt=in_doubt))
    resolved = resolved._replace(doubts=(*resolved.doubts, *known.doubts))
    resolved = resolved.doubting((*stale, *_doubts(desk, facts, resolved.scenario)))
    policy = chosen_policy(desk.policy, resolved)
    given, morning = entry_for(facts, resolved.spec(policy, 0), policy.fresh())
    spec = review.with_remarks(given.spec, desk.sources, desk.overlay, advised(given.entries), at)
    given = given.model_copy(update={"spec": spec})
    if not journal:
        return Advised(given, morning, None), policy
    kept, files = journal.flows.keep(history)
    given = given.model_copy(update={"history": kept})
    return Advised(given, morning, append(journal, given, policy, files)), policy


def _doubts(desk: Desk, facts: Facts, scenario: Scenario) -> Iterator[Doubt]:
    """The doubts that arise only when the files are set beside each other and the clock."""
    position, flows = facts.position, desk.sources.flows
    yield from doubting.stale_flows(flows, facts.at)
    yield from stated.overdue_in(flows, facts.at, scenario.payout_days)
    yield from stated.unsettled_in(flows, facts.at)
    if scenario.holdings:
        yield from far_from_supply(held_usd(scenario), scenario.reserve.supply)
    else:
        total_usd = (position.cash or 0) + (position.bills or 0) + position.unsettled_trades
        yield from far_from_supply(total_usd, position.supply)
        yield from doubting.other_scale(scenario, position.supply)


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
    )
    morning = _morning(given, now, facts)
    return given.model_copy(update={"morning": morning}), morning


def _morning(given: AdviceGiven, now: Present, facts: Facts) -> Morning:
    history, last = facts.history, facts.last
    scenario, books, before = given.spec.scenario, EntryBooks(given), last and EntryBooks(last)
    made = next(it.event for it in given.entries if isinstance(it.event, DecisionMade))
    outlook = CashOutlook(scenario, given.position, now, books.order)
    day = BankDay(now.observation, books.order.legs, books.order.wires)
    rules, limits = standing_of(scenario, given.position, now, books.order, day)
    position, pending_usd = books.position(), given.position.pending_cents / 100
    bearable_usd = position.bearable_loss_usd(scenario.reserve.capital, pending_usd)
    return Morning(
        at=in_new_york(given.time),
        doubts=list(given.spec.doubts),
        left_out=list(facts.left_out),
        position=position,
        capital_usd=scenario.reserve.capital,
        tied_to=in_new_york(last.time) if last else None,
        breaks=list(breaks_between(before, books, history, facts.revisions)) if before else [],
        followed=list(followed_since(before, books)) if before else [],
        pending_usd=pending_usd,
        pending_mints_usd=sum(it.cents for it in given.position.pending if not it.is_redemption)
        / 100,
        cash_ladder=list(outlook.days()),
        payable=outlook.payable(),
        payouts=list(outlook.payouts()),
        rules=rules,
        own_limits=limits,
        notices=list(notices_due(given, position, history, last)),
        banks_at_risk=banks_at_risk(now, given.position.in_doubt, day, limits, bearable_usd),
        tickets=list(
            TicketWriter(made, now, scenario, given.position.lots).tickets(books.order, day)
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
            for it in now.observation.accounts
        ],
        assumed_roles=[
            it
            for it in ROLES
            if len(now.observation.accounts) > 1 and not stated_banks(now.ledger, it)
        ],
    )
