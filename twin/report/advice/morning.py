"""The document of a morning's advice: what needs a person, the tickets, and what they rest on."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Protocol

from twin.advice.figures import Break, Followed, LimitNow, Morning, Notice, Payout, RuleNow
from twin.base.wording import counted, in_full, listed, money
from twin.config.failures import BUCK
from twin.config.levels import bound_words, levels_words, value_words
from twin.config.rules import RULES, Rule
from twin.ledger.decisions import DecisionRecord
from twin.report.advice.tickets import account_blocks, loan_table, ticket_blocks
from twin.report.left_out import flows_left_out
from twin.report.parts.dates import clock, day
from twin.report.parts.document import (
    Block,
    Document,
    Facts,
    Notes,
    Section,
    Table,
    Text,
    Words,
    badge,
    code,
    doubts,
    warned,
    warnings,
)

if TYPE_CHECKING:
    from twin.audit.explain.explanation import Explanation

_SHORTFALL_DAYS = 15
_WORTH_HARM = "payouts", "rule", "limit"


class Advice(Protocol):
    """What is shown of the result of `twin.advise`, which a report may not import."""

    decision: DecisionRecord
    explanation: "Explanation"
    morning: Morning
    policy: str
    policy_remark: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    files: tuple[str, ...]
    digest: str | None


def advice_document(advice: Advice) -> Document:
    morning = advice.morning
    blocks: list[Block] = [doubts(morning.doubts), warnings(advice.warnings)]
    blocks += morning_blocks(morning, f"{desk_title(morning.at)}, New York time")
    notes = (it for it in advice.notes if it.partition(": ")[0] not in advice.files)
    blocks.append(Section("", map(Text, (advice.decision.reason, advice.policy_remark, *notes))))
    if advice.digest:
        entry = f"entry {advice.decision.id}"
        blocks.append(Facts([("Journal", entry), ("Digest", code(advice.digest))]))
    headline = f"under {advice.policy}: {advice.explanation.headline}"
    if morning.doubts:
        headline += f"; {counted(len(morning.doubts), 'doubt')}"
    return Document("", blocks, headline=warned(headline, advice.warnings))


def desk_title(moment: datetime) -> str:
    return f"The desk at {clock(moment)} {moment.year}"


def morning_blocks(morning: Morning, first_title: str) -> list[Block]:
    return [
        Notes(list(_for_a_person(morning)), "Needs a person", "bad"),
        Section(first_title, map(Text, _position(morning))),
        Section("1. Tickets", ticket_blocks(morning)),
        Section("2. Accounts", account_blocks(morning) if morning.accounts else ()),
        Section("3. Can we pay?", _cash(morning)),
        Section("4. Rules and limits", _rules(morning)),
        Section("5. Do the books tie?", _ties(morning)),
        flows_left_out(morning.left_out),
    ]


def _for_a_person(morning: Morning) -> Iterator[str]:
    """All that makes the status 1 but for the doubts, and any harm that the tickets do."""
    yield from (f"The books do not tie. {break_words(it)}" for it in morning.breaks)
    if not morning.can_pay:
        yield "No bank that pays holders is open, so none can be paid. Mark another with pays."
    yield from (_payout(it, morning.at) for it in morning.payouts if it.short_usd or it.late_usd)
    yield from map(_notice, morning.notices)
    for it in morning.passed_limits:
        if it.closing_status != "red":
            yield f"{_title(it)} is red now, and is {it.closing_status} at the close."
        elif it not in morning.harmed_limits:
            yield f"{_title(it)} is still red at the close, after any tickets."
    harms = [
        f"{_title(it)} goes from {_value(it, it.idle_value)} ({it.idle_status}) to "
        f"{_value(it, it.closing_value)} ({it.closing_status})"
        for it in morning.harmed_limits
    ]
    harms += [
        f"The loss if {it.name} failed goes from {money(it.loss_idle_usd or 0)} to "
        f"{money(it.loss_after_usd)}, past the {money(morning.bearable_loss_usd)} that we can bear"
        for it in morning.harmed_banks
    ]
    motives = (it for ticket in morning.tickets for it in ticket.motives)
    causes = listed(dict.fromkeys(it.why for it in motives if it.kind in _WORTH_HARM))
    price = f" That is the price of {causes}." if causes else ""
    yield from (f"{harm}, by these tickets.{price}" for harm in harms)


def _title(it: RuleNow | LimitNow) -> str:
    return RULES[it.rule].title if isinstance(it, RuleNow) else f"Our limit ({it.limit.title})"


def _value(it: RuleNow | LimitNow, value: float | None) -> str:
    if isinstance(it, RuleNow):
        return value_words(it.rule, value or 0.0)
    return value_words(it.measure, value or 0.0, is_in_dollars=it.limit.is_in_dollars)


def break_words(fault: Break) -> str:
    """Say what does not tie, and by how much."""
    expected, given = in_full(fault.expected_usd), in_full(fault.found_usd)
    gap = fault.found_usd - fault.expected_usd
    by = f"{in_full(abs(gap))} {'more' if gap > 0 else 'less'}"
    if fault.kind == "history":
        return (
            f"The history has changed: flows of {expected} that the last entry saw are gone or "
            f"revised, and {given} stands in their place."
        )
    if fault.kind in ("cash", "holding"):
        unit = " of face" if (fault.name or "").startswith("Treasury bills due") else ""
        return f"{fault.name}: {given}{unit} was seen, and the book had {expected}. It is {by}."
    if fault.kind == "supply":
        return (
            f"The supply is {given}. The last one and the flows since give {expected}: it is {by}."
        )
    told = (
        f"The reserve is {given}. The last one, the flows and the interest give {expected}: it is "
        f"{by}."
    )
    told += f" Most of that is at {fault.name}." if fault.name else ""
    return (
        f"{told} A month has ended, so earnings paid out may be the cause."
        if fault.at_month_end
        else told
    )


def _position(morning: Morning) -> Iterator[str]:
    it = morning.position
    surplus = it.total_usd - it.supply_usd
    yield (
        f"The reserve is {money(it.total_usd)}, which is {money(abs(surplus))} "
        f"{'less' if surplus < 0 else 'more'} than the supply. The banks hold {money(it.cash_usd)}."
    )
    if it.holdings_at:
        moves = (
            (it.minted_usd, "of mints"),
            (it.redeemed_usd, "of redemptions"),
            (it.matured_usd, "that matured or settled today"),
        )
        rolled = listed(f"{money(usd)} {what}" for usd, what in moves if usd) or "no flows"
        yield f"The book is rolled forward from {clock(it.holdings_at)} to now, with {rolled}."
    if morning.pending_usd:
        yield f"Redemptions of {money(morning.pending_usd)} are pending, and are counted as owed."
    if morning.pending_mints_usd:
        yield f"Mints of {money(morning.pending_mints_usd)} are pending, and are not relied on."


def _ties(morning: Morning) -> Iterator[Block]:
    if morning.breaks:
        yield Text(f"No: the top of the page has {counted(len(morning.breaks), 'break')}.")
    elif morning.tied_to is None and morning.residual_usd is None:
        yield Text("There is no earlier entry to tie them to. A journal keeps one each day.")
    elif morning.seen and morning.residual_usd is None:
        yield Text("There are no new holdings or statements to tie them to.")
    else:
        since = f" of {clock(morning.tied_to)}" if morning.tied_to else " of the holdings"
        unseen = listed(_behind(morning), "or")
        told = (
            f"Partly: there is no new statement from {unseen}. The other"
            if unseen
            else "Yes: today's"
        )
        yield Text(f"{told} figures follow from those{since}.")
    for fault in morning.earlier_breaks:
        yield Text(f"Reported before, and not explained since. {break_words(fault)}")
    if morning.residual_usd is not None:
        yield Text(f"The residual, which includes interest, is {in_full(morning.residual_usd)}.")
    if morning.tied_to or len(morning.seen) > 2:
        yield Facts([(f"Last seen: {it.what}", _age(it.at, morning.at)) for it in morning.seen])
    rows = [
        (it.id or "", _advised(it), money(abs(it.advised_usd)), _done(it), it.outcome)
        for it in morning.followed
    ]
    yield Table(("Ticket", "Earlier advice", "Advised", "Done", ""), rows, figures=(2, 3, 4))
    if any(it.done_usd is None for it in morning.followed):
        yield Text("Where the balances cannot tell, check before you place a like ticket again.")


def _behind(morning: Morning) -> list[str]:
    """The banks that were last seen, in a statement or the holdings, a day before the others."""
    days = {it.what: it.at.date() for it in morning.seen if it.what != "supply"}
    held = days.pop("holdings", None)
    return [bank for bank, at in days.items() if max(at, held or at) < max(days.values())]


def _age(then: datetime, now: datetime) -> str:
    days = (now.date() - then.date()).days
    return f"{clock(then)}, {counted(days, 'day')} ago" if days else "today"


def _advised(trade: Followed) -> str:
    if trade.is_wire:
        return f"Wire {'in to' if trade.advised_usd > 0 else 'out of'} {trade.holding}"
    if trade.is_loan:
        return f"{'Repay' if trade.advised_usd > 0 else 'Borrow from'} {trade.holding}"
    if trade.holding != "bills":
        return f"{'Place with' if trade.advised_usd > 0 else 'Call from'} {trade.holding}"
    due = f" due {trade.maturity}" if trade.maturity else ""
    return f"{'Buy' if trade.advised_usd > 0 else 'Sell'} bills{due}"


def _done(trade: Followed) -> str:
    if trade.done_usd is None:
        return ""
    return money(trade.done_usd if trade.advised_usd > 0 else -trade.done_usd)


def _cash(morning: Morning) -> Iterator[Block]:
    headings = (
        "Cash at the banks",
        "Opening",
        "Matures",
        "Pending",
        "Tickets",
        "Net flow",
        "Close",
        "Bad day",
    )
    rows: list[tuple[str, ...]] = [
        (
            day(it.date),
            money(it.opening_usd),
            *(
                money(usd) if usd else "–"
                for usd in (it.maturing_usd, it.pending_usd, it.tickets_usd)
            ),
            *(
                money(round(usd))
                for usd in (it.expected_flow_usd, it.closing_usd, it.bad_closing_usd)
            ),
        )
        for it in morning.cash_ladder
    ]
    yield Table(headings, rows, figures=range(1, len(headings)))
    yield Text(
        "The net flow is the expected outflow; no inflow is counted on. The bad day's close is "
        "that after an outflow that comes one time in a hundred. Neither counts on any later trade."
    )
    yield loan_table(morning)
    ways = ", borrowing" if morning.loans else ""
    most = listed(f"{money(it.usd)} by {clock(it.by)}" for it in morning.payable)
    yield Text(
        f"By calling all overnight money{ways} and selling bills, we could pay at most {most}, "
        "which is the deadline of a request made now."
    )
    if dry := next((it.date for it in morning.cash_ladder if it.bad_closing_usd < 0), None):
        yield Text(f"On a bad day the banks run out of cash by {day(dry)}, unless you trade again.")
    in_time = (it for it in morning.payouts if not (it.short_usd or it.late_usd))
    yield from (Text(_payout(it, morning.at)) for it in in_time)


def _payout(payout: Payout, now: datetime) -> str:
    due = "at once" if payout.due <= now else f"by {clock(payout.due)}"
    told = f"{money(payout.usd)} is due {due}"
    if not payout.short_usd:
        when = "now" if payout.due <= now else "in time"
        if payout.paid_at and payout.paid_at > payout.due:
            when = f"when the wires open, at {clock(payout.paid_at)}"
        if payout.to_call_usd:
            when += f", if {money(payout.to_call_usd)} of overnight money is called by that morning"
        return f"{told}, and can be paid {when}."
    told += (
        f". {money(payout.usd - payout.short_usd)} is there by then, and "
        f"{money(payout.short_usd)} cannot be."
    )
    if payout.paid_at:
        told += f" With these tickets, all of it can be paid at {clock(payout.paid_at)}."
    elif not payout.late_usd:
        told += " It takes further trades, at the next cut-offs."
    if payout.late_usd:
        return (
            f"{told} {money(payout.late_usd)} cannot be raised even by its deadline, "
            f"{clock(payout.deadline)}."
        )
    return f"{told} Its deadline is {clock(payout.deadline)}."


def _rules(morning: Morning) -> Iterator[Block]:
    rows: list[Sequence[Words]] = [
        (
            RULES[it.rule].title,
            bound_words(it.rule, it.limit),
            _standing(it.rule, it.value, it.status),
            _standing(it.rule, it.closing_value, it.closing_status),
        )
        for it in morning.rules
    ]
    for own in morning.own_limits:
        values = (own.value, own.status), (own.closing_value, own.closing_status)
        standings = (_standing(own.measure, *it, own.limit.is_in_dollars) for it in values)
        rows.append((f"Ours: {own.limit.title}", levels_words(own.limit), *standings))
    closing = f"Close of {day(morning.cash_ladder[0].date)}"
    yield Text(
        "The close is after the tickets and the redemptions due by then, with no other flows."
    )
    yield Table(("Rule", "Limit", "Now", closing), rows, figures=(1, 2, 3))
    yield from map(Text, _bank_failures(morning))


def _standing(
    rule: Rule, value: float | None, status: str | None, in_dollars: bool = False
) -> Words:
    if value is None or status is None:
        return "cannot tell"
    return f"{value_words(rule, value, is_in_dollars=in_dollars)} ", badge(status)


def _notice(notice: Notice) -> str:
    if notice.kind == "redemptions":
        return (
            f"Notice is due to the supervisor by {clock(notice.due)}: {money(notice.usd)} was "
            "asked for within 24 hours."
        )
    return (
        f"Notice of a shortfall is due to the supervisor from {clock(notice.due)}. The reserve "
        "lacks "
        f"{money(notice.usd)}, and this is business day {notice.day} of the {_SHORTFALL_DAYS} "
        "allowed. "
        "Issue no new coins."
    )


def _bank_failures(morning: Morning) -> Iterator[str]:
    surplus = max(morning.position.total_usd - morning.position.supply_usd, 0.0)
    means = f"a surplus of {money(surplus)}"
    means += f" and capital of {money(morning.capital_usd)}" if morning.capital_usd else ""
    for bank in morning.banks_at_risk:
        wired = (
            f", or {money(bank.loss_after_usd)} at the close"
            if bank.loss_after_usd != bank.loss_usd
            else ""
        )
        yield (
            f"If {bank.name} failed, the assumed loss on the {money(bank.usd)} there would be "
            f"{money(bank.loss_usd)}{wired}, against {means}."
        )
    bearable = morning.bearable_loss_usd
    unbearable = [it.name for it in morning.banks_at_risk if it.loss_after_usd > bearable]
    if unbearable and not bearable:
        yield (
            f"We could bear no such loss: even with none, a run would leave a coin backed by under "
            f"{100 * BUCK:g} cents."
        )
    elif unbearable:
        yield (
            f"Even after any tickets, we could not bear the loss at {listed(unbearable, 'or')}: in "
            f"the run that would follow, a loss of over about {money(bearable)} leaves a coin "
            f"backed by under {100 * BUCK:g} cents. Less at each bank, or more capital, would fix "
            "that."
        )
