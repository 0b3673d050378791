"""Reading the balances of a SWIFT MT940 file."""

import re
from datetime import date
from decimal import Decimal
from typing import Any

import mt940

from twin.base.errors import InputError
from twin.model.fedwire import close_of
from twin.reading.statements.records import Balance, Statements

_ENTRY = re.compile(r"^:61:\d{6}(?:\d{4}| {4})?(R?[CD])[A-Z]?(\d+,\d*).*\n?", re.MULTILINE)
_OTHER_LINES = re.compile(r"^(?!:(?:20|25|28C?|6[0-4][FM]?):).*\n?", re.MULTILINE)
_BALANCE = re.compile(r"^:6[024][FM]?:(?![CD] ?\d{6}[A-Z]{3}\d+,\d*\s*(?:-\}.*)?$).*", re.MULTILINE)


def read_mt940(text: str, name: str) -> Statements:
    """Read each statement's close. Its opening and its entries must make that."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").replace("{4::", "\n:")
    if garbled := _BALANCE.search(lines):
        raise InputError(
            f"{name}: {garbled[0]:.60} is no balance: it needs a sign, date and currency"
        )
    blocks = re.split(r"(?m)^(?=:20:)", lines)[1:]
    balances = [_balance(block, name) for block in blocks]
    if not balances[-1]:
        raise InputError(f"{name} is cut short, as its last page is not final: fetch it again")
    return Statements(tuple(it for it in balances if it))


def _balance(block: str, name: str) -> Balance | None:
    """None for a page that a later one continues.

    The entries are only added up, and the library reads the rest: it takes 20 µs over each entry.
    """
    moved = sum(
        Decimal(amount.replace(",", ".")) * (1 if mark in ("C", "RD") else -1)
        for mark, amount in _ENTRY.findall(block)
    )
    try:
        (statement,) = mt940.parse_statements(_OTHER_LINES.sub("", _ENTRY.sub("", block)))
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{name}: a line is not MT940 ({error!s:.80})") from None
    data: dict[str, Any] = statement.data
    account = str(data.get("account_identification") or "").strip() or None
    opening, closing = (
        next((data[key] for key in (f"final_{it}", f"intermediate_{it}", it) if key in data), None)
        for it in ("opening_balance", "closing_balance")
    )
    if not (opening and closing):
        raise InputError(f"{name}: the statement of {account!s:.40} is cut short: fetch it again")
    if gap := closing.amount.amount - opening.amount.amount - moved:
        raise InputError(
            f"{name}: the statement of {account!s:.40} does not add up: its opening and its "
            f"entries miss its close by {abs(gap):,}"
        )
    if "intermediate_closing_balance" in data and "final_closing_balance" not in data:
        return None
    available, day = data.get("available_balance"), closing.date
    return Balance(
        account,
        closing.amount.currency,
        close_of(date(day.year, day.month, day.day)),
        closing.amount.amount,
        available.amount.amount if available else None,
    )
