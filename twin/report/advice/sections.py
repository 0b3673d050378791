"""A morning's figures as sections of sentences and tables, for the terminal and for a page."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import accumulate, pairwise
from typing import NamedTuple

from twin.base.wording import listed, money
from twin.config.failures import BUCK
from twin.config.rules import RULES, Rule
from twin.ledger.storage.morning import Break, Followed, Morning, Notice, Payout, Ticket
from twin.report.parts.levels import bound_words, levels_words, value_words

_SHORTFALL_DAYS = 15
_ACTIONS = {
    ("buy", "bills"): "Buy",
    ("sell", "bills"): "Sell",
    ("buy", "repo"): "Lend more in overnight repo to",
    ("sell", "repo"): "Call back repo from",
    ("buy", "fund"): "Buy shares of",
    ("sell", "fund"): "Redeem shares of",
    ("wire-in", "deposit"): "Wire in to",
    ("wire-out", "deposit"): "Wire out of",
}


class Section(NamedTuple):
    """A part of the page: sentences, a table of labels and figures, and more sentences."""

    title: str
    lines: Sequence[str]
    headings: tuple[str, ...] = ()
    rows: list[tuple[str, ...]] = []  # noqa: RUF012 (never changed)
    after: Sequence[str] = ()


def sections_of(morning: Morning) -> list[Section]:
    return [
        Section(
            f"The desk at {clock(morning.at)} {morning.at.year}, New York time",
            [*_position(morning)],
        ),
        _ties(morning),
        _cash(morning),
        _rules(morning),
        _tickets(morning),
    ]


def clock(moment: datetime) -> str:
    return f"{moment:%H:%M} on {day(moment)}"


def day(moment: date) -> str:
    return f"{moment:%a} {moment.day} {moment:%b}"


def break_words(found: Break) -> str:
    """Say what does not tie, and by how much."""
    expected, given = dollars(found.expected_usd), dollars(found.found_usd)
    gap = found.found_usd - found.expected_usd
    by = f"{dollars(abs(gap))} {'more' if gap > 0 else 'less'}"
    if found.kind == "history":
        return (
            f"The history has changed: flows of {expected} that the last entry saw are gone or "
            f"revised, and {given} stands in their place."
        )
    if found.kind == "supply":
        return (
            f"The supply is {given}. The last one and the flows since give {expected}: it is {by}."
        )
    told = (
        f"The reserve is {given}. The last one, the flows and the interest give {expected}: it is "
        f"{by}."
    )
    return (
        f"{told} A month has ended, so earnings paid out may be the cause."
        if found.at_month_end
        else told
    )


def dollars(usd: float) -> str:
    """An amount in full, with its cents only if it has any."""
    return f"{'-' if usd < 0 else ''}${abs(usd):,.2f}".removesuffix(".00")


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
        yield (
            f"The holdings are as at {clock(it.holdings_at)}, and are rolled forward to now, with "
            f"{rolled}."
        )
    if morning.pending_usd:
        yield f"Redemptions of {money(morning.pending_usd)} are pending, and are counted as owed."
    if morning.pending_mints_usd:
        yield f"Mints of {money(morning.pending_mints_usd)} are pending, and are not relied on."


def _ties(morning: Morning) -> Section:
    title = "1. Do the books tie?"
    if morning.tied_to is None:
        return Section(
            title, ["There is no earlier entry to tie them to. A journal keeps one each day."]
        )
    lines = [f"Yes: today's figures follow from those of {clock(morning.tied_to)}."]
    if morning.breaks:
        lines = [
            f"No. Against the entry of {clock(morning.tied_to)}:",
            *map(break_words, morning.breaks),
        ]
    rows: list[tuple[str, ...]] = [
        (_advised(it), money(abs(it.advised_usd)), _done(it), it.outcome) for it in morning.followed
    ]
    after = ["Where these holdings cannot tell, check before you place a like ticket again."]
    is_told = all(it.done_usd is not None for it in morning.followed)
    return Section(
        title, lines, ("The last advice", "Advised", "Done", ""), rows, [] if is_told else after
    )


def _advised(trade: Followed) -> str:
    if trade.is_wire:
        return f"Wire {'in to' if trade.advised_usd > 0 else 'out of'} {trade.holding}"
    if trade.holding != "bills":
        return f"{'Place with' if trade.advised_usd > 0 else 'Call from'} {trade.holding}"
    due = f" due {trade.maturity}" if trade.maturity else ""
    return f"{'Buy' if trade.advised_usd > 0 else 'Sell'} bills{due}"


def _done(trade: Followed) -> str:
    if trade.done_usd is None:
        return ""
    return money(trade.done_usd if trade.advised_usd > 0 else -trade.done_usd)


def _cash(morning: Morning) -> Section:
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
    most = listed(f"{money(it.usd)} by {clock(it.by)}" for it in morning.payable)
    after = [
        "The net flow is the expected mints less redemptions. The bad day's close is that after an "
        "outflow that comes one time in a hundred. Neither counts on any later trade.",
        f"By calling all overnight money and selling bills, we could pay at most {most}, "
        "which is the deadline of a request made now.",
        *(
            f"On a bad day the banks run out of cash by {day(it.date)}, unless you trade again."
            for it in [it for it in morning.cash_ladder if it.bad_closing_usd < 0][:1]
        ),
        *(_payout(it, morning.at) for it in morning.payouts),
    ]
    return Section("2. Can we pay?", [], headings, rows, after)


def _payout(payout: Payout, now: datetime) -> str:
    due = "at once" if payout.due <= now else f"by {clock(payout.due)}"
    told = f"{money(payout.usd)} is due {due}"
    if not payout.short_usd:
        when = "now" if payout.due <= now else "in time"
        if payout.paid_at and payout.paid_at > payout.due:
            when = f"when the wires open, at {clock(payout.paid_at)}"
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


def _rules(morning: Morning) -> Section:
    rows: list[tuple[str, ...]] = [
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
    after = [*map(_notice, morning.notices), *_bank_failures(morning)]
    closing = f"Close of {day(morning.cash_ladder[0].date)}"
    lines = ["The close is after the tickets and the redemptions due by then, with no other flows."]
    return Section("3. Rules and limits", lines, ("Rule", "Limit", "Now", closing), rows, after)


def _standing(rule: Rule, value: float | None, status: str | None, in_dollars: bool = False) -> str:
    if value is None:
        return "cannot tell"
    return f"{value_words(rule, value, is_in_dollars=in_dollars)} {status}"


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
    bearable = morning.position.bearable_loss_usd(morning.capital_usd, morning.pending_usd)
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


def _tickets(morning: Morning) -> Section:
    lines = (
        ["These rest on books that do not tie: settle the breaks first."] if morning.breaks else []
    )
    if red := [title for title, status in _closing_statuses(morning) if status == "red"]:
        lines.append(
            f"Still red at the close, after any tickets: {listed(red)}. Run this again before the "
            "wires close, on the balances that you then have."
        )
    if any(it.kind != "deposit" for it in morning.tickets):
        lines.append(
            "Roll all other repo. The cash for each trade is taken to be shared among the banks as "
            "their balances are. The figures in the reasons count all pending redemptions as paid, "
            "and are from before each ticket was rounded. A wire's reason gives the bank's balance "
            "before the other trades."
        )
    lines += [] if morning.tickets else ["There is nothing to trade."]
    numbered = (
        f"{n}. {_ticket(it, morning.tickets)}\n{it.reason}".rstrip()
        for n, it in enumerate(morning.tickets, 1)
    )
    return Section("4. Tickets", [*lines, *numbered])


def _closing_statuses(morning: Morning) -> Iterator[tuple[str, str | None]]:
    yield from ((RULES[it.rule].noun, it.closing_status) for it in morning.rules)
    yield from ((f"our limit ({it.limit.title})", it.closing_status) for it in morning.own_limits)


def _other_ends(wire: Ticket, tickets: Sequence[Ticket]) -> str:
    """Where a wire goes to, or comes from. Payers and receivers are paired in turn."""
    spans: dict[Ticket, tuple[float, float]] = {}
    for side in ("wire-out", "wire-in"):
        wires = [it for it in tickets if it.side == side]
        spans |= zip(
            wires, pairwise(accumulate((it.usd for it in wires), initial=0.0)), strict=True
        )
    start, end = spans[wire]
    shared = (
        (it.name, min(end, last) - max(start, first))
        for it, (first, last) in spans.items()
        if it.side != wire.side
    )
    word = "to" if wire.side == "wire-out" else "from"
    return listed(f"{dollars(usd)} {word} {name}" for name, usd in shared if usd > 0.005)


def _ticket(ticket: Ticket, tickets: Sequence[Ticket]) -> str:
    action, what = _ACTIONS[ticket.side, ticket.kind], f"{ticket.name}: {dollars(ticket.usd)}"
    verb = {"wire-out": "Send", "wire-in": "Send nothing more: expect it"}.get(ticket.side, "Place")
    terms = f"{verb} by {clock(ticket.deadline)}. "
    terms += f"Settles {day(ticket.settles)}"
    if ticket.kind == "deposit":
        terms = f"That is {_other_ends(ticket, tickets)}. {terms}"
    if ticket.kind == "bills":
        what = f"{dollars(ticket.usd)} of Treasury bills"
    if ticket.face_usd is not None:
        cusip = f", CUSIP {ticket.cusip}" if ticket.cusip else ""
        what = f"{dollars(ticket.face_usd)} face of the Treasury bill due {ticket.maturity}{cusip}"
        terms += f", at about {ticket.price:.4f}, for {dollars(ticket.usd)}"
    return f"{action} {what}.\n{terms}."
