"""The tickets as a CSV file, with empty columns in which the desk marks what was done."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from twin.advice.figures import Ticket
from twin.base.durable import write_atomically
from twin.base.errors import InputError, TwinError
from twin.base.wording import in_full, printable, spreadsheet_text

TERMS = (
    *("id", "side", "kind", "name", "account", "cusip", "maturity", "face_usd", "price", "rate"),
    *("usd", "new_balance_usd", "settles", "not_before", "deadline", "reason"),
)
MARKS = "done", "done_usd", "done_face_usd", "done_price"
_ACTIONS = {
    ("buy", "repo"): "Lend {usd} more in overnight repo to {name}",
    ("sell", "repo"): "Call back {usd} of repo from {name}",
    ("buy", "fund"): "Buy {usd} of {name}",
    ("sell", "fund"): "Redeem {usd} of {name}",
    ("buy", "bills"): "Buy {usd} of Treasury bills",
    ("sell", "bills"): "Sell {usd} of Treasury bills",
    ("borrow", "loan"): "Borrow {usd} overnight from {name}",
    ("repay", "loan"): "Repay {usd} to {name}",
    ("wire-in", "deposit"): "Wire {usd} from {account} to {name}",
}
_HEADER = ",".join((*TERMS, *MARKS))


def one_line_each(tickets: Sequence[Ticket]) -> Iterator[Ticket]:
    """The tickets with each wire once: `account` is where it is from, and `name` where it goes.

    A new loan's planned repayments are left out.
    """
    borrowed = {it.id for it in tickets if it.side == "borrow"}
    sources = {it.id: it.name for it in tickets if it.side == "wire-out"}
    for ticket in tickets:
        if ticket.side == "wire-in":
            yield ticket.model_copy(update={"account": sources[ticket.id]})
        elif ticket.side != "wire-out" and not (ticket.side == "repay" and ticket.id in borrowed):
            yield ticket


def order_words(ticket: Ticket) -> str:
    """What a ticket asks for, in one clause."""
    if ticket.face_usd is None:
        terms = {"usd": in_full(ticket.usd), "name": ticket.name, "account": ticket.account}
        return _ACTIONS[ticket.side, ticket.kind].format_map(terms)
    cusip = f", CUSIP {ticket.cusip}" if ticket.cusip else ""
    face = f"{in_full(ticket.face_usd)} face of the Treasury bill due {ticket.maturity}"
    return f"{ticket.side.capitalize()} {face}{cusip}"


def require_free(path: Path, fills: Sequence[object]) -> None:
    """Refuse a place for the tickets that has anything but earlier ones, unmarked or now sealed."""
    if not path.absolute().parent.is_dir():
        raise InputError(f"there is no folder {path.parent} for the tickets: make it first")
    if not path.exists():
        return
    if any(isinstance(it, str | Path) and Path(it).resolve() == path.resolve() for it in fills):
        return
    text = path.read_text("utf-8-sig", "replace") if path.is_file() else "a folder"
    if not text.startswith(f"{_HEADER}\n") and text:
        raise InputError(f"{path} is not a file of tickets as they were written: name a new file")
    if any(any(row[len(TERMS) :]) for row in list(csv.reader(io.StringIO(text)))[1:]):
        raise InputError(
            f"{path} has marks of what was done, which would be lost: give it as --fills, or "
            "name a new file"
        )


def write_tickets(path: Path, tickets: Sequence[Ticket], still_open: Sequence[str | None]) -> None:
    """Write the file. The rows that it has for tickets that are `still_open` stay, to be marked."""
    old = path.read_text("utf-8-sig", "replace") if still_open and path.is_file() else ""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow((*TERMS, *MARKS))
    if old.startswith(f"{_HEADER}\n"):
        writer.writerows(
            row for row in csv.reader(io.StringIO(old)) if row and row[0] in still_open
        )
    for ticket in one_line_each(tickets):
        terms = ticket.model_dump(mode="json")
        terms["side"] = ticket.side.removesuffix("-in")
        writer.writerow([*(_cell(name, terms[name]) for name in TERMS), *("" for _ in MARKS)])
    try:
        write_atomically(path, text.getvalue())
    except OSError as error:
        raise TwinError(f"cannot write the tickets to {path}: {error.strerror}") from None


def _cell(name: str, value: str | float | None) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if name.endswith("usd") else f"{value:.6f}"
    return spreadsheet_text(printable(value or ""))
