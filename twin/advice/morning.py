"""One call of `twin advise`, from the desk's files and figures to the entry that holds its page."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from twin.advice import doubting, review, stated
from twin.advice.appending import append, next_number
from twin.advice.balances import Balances
from twin.advice.desk import Desk, books_of
from twin.advice.figures import LeftOut, Morning
from twin.advice.journal import AdviceGiven, Journal
from twin.advice.kept_flows import flows_between
from twin.advice.page import Facts, entry_for
from twin.base.doubts import Doubt
from twin.base.errors import InputError
from twin.base.units import to_cents
from twin.config.scenario import Scenario
from twin.config.sections import MAX_USD
from twin.control.loading.loader import LoadedPolicy
from twin.ledger.decisions import advised
from twin.ledger.manifest import InputFile
from twin.runs.defaults import chosen_policy, far_from_supply, held_usd

Stating = Callable[[float], Balances]
"""Gives the balances as the desk stated them, for a supply."""


class Advised(NamedTuple):
    """An entry with its page, and the journal's digest if it was sealed in one."""

    given: AdviceGiven
    morning: Morning
    digest: str | None


def advise_at(
    desk: Desk, stating: Stating, at: datetime, journal: Journal | None
) -> tuple[Advised, LoadedPolicy]:
    """Hold the review, work out its page, and seal both in the journal if there is one."""
    facts = _facts(desk, stating, at, journal)
    facts, overlay, doubts = books_of(desk, facts)
    resolved, in_doubt = review.advice_scenario(
        desk.sources, desk.scenario, overlay, facts.position.supply, (desk.since, at)
    )
    facts = replace(facts, position=replace(facts.position, in_doubt=in_doubt))
    resolved = resolved._replace(
        doubts=(*resolved.doubts, *stated.known_at(desk.sources.flows, at).doubts)
    )
    resolved = resolved.doubting((*doubts, *_doubts(desk, facts, resolved.scenario)))
    policy = chosen_policy(desk.policy, resolved)
    given, morning = entry_for(facts, resolved.spec(policy, 0), policy.fresh())
    spec = review.with_remarks(given.spec, desk.sources, desk.overlay, advised(given.entries), at)
    files = [("statements", *it) for it in desk.statements.files]
    files += [("fills", it.name, it.sha256) for it in desk.fills]
    more = (
        InputFile.model_validate(dict(zip(InputFile.model_fields, it, strict=True))) for it in files
    )
    spec = spec.model_copy(update={"inputs": (*spec.inputs, *more)})
    given = given.model_copy(update={"spec": spec})
    if not journal:
        return Advised(given, morning, None), policy
    kept, new_rows = journal.flows.keep(facts.history)
    given = given.model_copy(update={"history": kept})
    return Advised(given, morning, append(journal, given, policy, new_rows)), policy


def _facts(desk: Desk, stating: Stating, at: datetime, journal: Journal | None) -> Facts:
    """The facts as the flows give them. A supply that was not stated follows from the last."""
    history, number = desk.sources.before(at), next_number(journal, at) if journal else 1
    last, flows = journal.advice[-1] if journal and journal.advice else None, desk.sources.flows
    last_history = journal.flows.of(last.history) if journal and last else history
    known = stated.known_at(flows, at).left_out
    left_out = [LeftOut(why=it.why, events=it.events, usd=it.usd) for it in known]

    def for_a_supply_of(usd: float) -> Facts:
        position = stating(usd)
        given = stated.as_first_stated(position.pending, last.position.pending if last else ())
        position = replace(
            position,
            pending=(*stated.pending_in(flows, at), *given),
            completed=tuple(stated.completed_in(flows, at)),
        )
        return Facts.of(number, at, position, history, last, last_history, left_out)

    if desk.supply is not None:
        return for_a_supply_of(desk.supply)
    if last is None:
        raise InputError("give today's --supply: only a journal with an entry can work it out")
    first = for_a_supply_of(MAX_USD)
    minted, redeemed = flows_between(history, first.position.completed, last.time, at)
    cents = to_cents(last.position.supply) + minted - redeemed + first.revisions.minted_cents
    return for_a_supply_of(cents / 100)


def _doubts(desk: Desk, facts: Facts, scenario: Scenario) -> Iterator[Doubt]:
    """The doubts that arise only when the files are set beside each other and the clock."""
    position, flows = facts.position, desk.sources.flows
    yield from doubting.stale_flows(flows, facts.at)
    yield from stated.overdue_in(flows, facts.at, scenario.payout_days)
    yield from stated.unsettled_in(flows, facts.at)
    if facts.last:
        _, paid = flows_between(facts.history, position.completed, facts.last.time, facts.at)
        paid += sum(cents for _, is_redemption, cents in facts.revisions.added if is_redemption)
        yield from doubting.dropped_redemptions(facts.last, position.pending_cents + paid)
    if scenario.holdings:
        yield from far_from_supply(held_usd(scenario), scenario.reserve.supply)
    else:
        total_usd = (position.cash or 0) + (position.bills or 0) + position.unsettled_trades
        yield from far_from_supply(total_usd, position.supply)
        yield from doubting.other_scale(scenario, position.supply)
