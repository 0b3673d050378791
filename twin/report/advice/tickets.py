"""The tickets and the accounts that they move cash through, on the morning's page."""

from collections.abc import Iterator
from datetime import datetime

from twin.advice.figures import AccountDay, Morning, Ticket
from twin.advice.ticket_file import one_line_each, order_words
from twin.base.doubts import to_state
from twin.base.wording import in_full, listed, money
from twin.report.parts.dates import clock, day
from twin.report.parts.document import Block, Table, Text, code

_ROLES = {"pays": "pay holders", "settles": "settle trades"}


def ticket_blocks(morning: Morning) -> Iterator[Text]:
    if morning.doubts:
        yield Text(
            "Settle the doubts first. Holdings that are in doubt are in the totals, but they are "
            "not counted on for cash, and no ticket trades them."
        )
    if morning.breaks:
        yield Text("These rest on books that do not tie: settle the breaks first.")
    for ticket in one_line_each(morning.tickets):
        lines = f"{ticket.id}  {order_words(ticket)}.", _terms(ticket, morning), ticket.reason
        yield Text("\n".join(lines).rstrip(), "ticket")
    if not morning.tickets:
        yield Text("There is nothing to trade.")
    if any(it.kind == "repo" for it in morning.tickets):
        yield Text(
            "Roll all other repo. Prices and rates are indicative, and repo's is on 360 days."
        )


def _terms(ticket: Ticket, morning: Morning) -> str:
    if ticket.kind == "deposit":
        return f"Send {_window(ticket, morning.at)}."
    if ticket.kind == "loan":
        return _loan_terms(ticket, morning)
    terms = f"Place by {clock(ticket.deadline)}. Settles {day(ticket.settles)}"
    terms += f" through {ticket.account}" if ticket.account else ""
    if ticket.price is not None:
        rate = "" if ticket.rate is None else f" ({ticket.rate:.2%})"
        terms += f", at about {ticket.price:.4f}{rate}, for {in_full(ticket.usd)}"
    if ticket.new_balance_usd is not None:
        terms += f". That leaves {in_full(ticket.new_balance_usd)} at {ticket.rate:.2%}"
    if ticket.side == "sell" and ticket.settles > morning.cash_ladder[0].date:
        terms += ". Its cash does nothing for tonight's close"
    return f"{terms}."


def _loan_terms(loan: Ticket, morning: Morning) -> str:
    when = "at once" if loan.deadline <= morning.at else f"by {clock(loan.deadline)}"
    told = f"{'Agree' if loan.side == 'borrow' else 'Send'} it {when}"
    told += f", through {loan.account}" if loan.account else ""
    told += f". That leaves {in_full(loan.new_balance_usd or 0.0)} owed"
    if loan.side == "repay":
        return f"{told}, counting the interest so far."
    told += f", at about {loan.rate:.2%}."
    if pledges := listed(f"{in_full(it.face_usd)} due {it.maturity}" for it in loan.pledges):
        told += f" Pledge bills with a face of {pledges}."
    planned = [it for it in morning.tickets if it.id == loan.id and it.side == "repay"]
    if parts := listed(f"{in_full(it.usd)} on {day(it.settles)}" for it in planned):
        told += f" Sales and maturities repay {parts}."
    if not planned or planned[-1].new_balance_usd:
        told += " Roll what is left until later sales repay it."
    return f"{told} The interest is about {in_full(loan.cost_usd or 0.0)} by then."


def loan_table(morning: Morning) -> Table:
    rows = [
        (it.name, *map(money, (it.available_usd, it.owed_usd, it.closing_usd, it.cost_a_day_usd)))
        for it in morning.loans
    ]
    headings = "Facility", "Can lend today", "Owed now", "Owed tonight", "Cost a day"
    return Table(headings, rows, figures=(1, 2, 3, 4))


def _window(wire: Ticket, now: datetime) -> str:
    if wire.deadline <= now:
        return "at once"
    if wire.not_before is None:
        return f"by {clock(wire.deadline)}"
    if wire.not_before == wire.deadline:
        return f"as soon as the cash is in, at {clock(wire.deadline)}"
    return f"once the cash is in, from {wire.not_before:%H:%M}, and by {clock(wire.deadline)}"


def account_blocks(morning: Morning) -> Iterator[Block]:
    rows = [
        (_with_roles(it), *map(money, (it.opening_usd, it.lowest_usd, it.closing_usd)))
        for it in morning.accounts
    ]
    yield Table(("Account", "Opening", "Lowest", "Closing"), rows, figures=(1, 2, 3))
    for role in morning.assumed_roles:
        bank = next(it.name for it in morning.accounts if getattr(it, role))
        taken = f"No open bank is stated to {_ROLES[role]}, so {bank} is taken to. In twin.toml: "
        yield Text((taken, code(to_state(bank, role, True))))


def _with_roles(account: AccountDay) -> str:
    roles = listed(role for role in _ROLES if getattr(account, role))
    return f"{account.name} ({roles})" if roles else account.name
