"""Reading the latest balance of a bank's export of transactions, which has a running balance.

The rows may come newest or oldest first. Their amounts show which, and that none is missing.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from twin.base.errors import InputError
from twin.base.units import EASTERN
from twin.model.fedwire import close_of
from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank
from twin.reading.files.formats import Source, open_table
from twin.reading.statements.records import Balance, Statements
from twin.reading.values.amounts import NumberReader
from twin.reading.values.columns import find_columns, list_columns, recogniser
from twin.reading.values.currencies import CODE_OF_SIGN, SIGN
from twin.reading.values.options import ReadOptions
from twin.reading.values.rows import FileRows
from twin.reading.values.times import to_datetime

_COLUMNS = {
    "time": "postingdate posteddate postdate bookingdate dateposted asofdate date transactiondate "
    "valuedate effectivedate timestamp time",
    "balance": "ledgerbalance runningbalance runningbal balance closingbalance endingbalance "
    "closingledger currentbalance bal",
    "available": "availablebalance closingavailable available",
    "amount": "amount transactionamount",
    "credit": "credit credits creditamount deposit deposits moneyin paidin",
    "debit": "debit debits debitamount withdrawal withdrawals moneyout paidout",
    "side": "debitcredit creditdebit drcr crdr creditdebitindicator type transactiontype",
    "account": "accountnumber accountno accountid account iban",
    "currency": "currency ccy",
    "status": "status",
}
_NUMBERS = "balance", "available", "amount", "credit", "debit"
_ENDING = re.compile(r"(ending|closing) (ledger )?balance", re.IGNORECASE)
_ACCOUNT = re.compile(r"account\s*(?:number|no\.?|#)?\s*:?\s*([\dx*][\dx*-]{3,})", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    day: date
    amount: Decimal | None
    balance: Decimal | None
    available: Decimal | None


def read_bank_table(source: Source, options: ReadOptions) -> Statements:
    """Read the latest balance of each account in a table."""
    table = open_table(source, recogniser(_COLUMNS), None)
    places = find_columns(table, _COLUMNS, {})
    if not {"time", "balance"} <= places.keys():
        raise InputError(
            f"{table.name} is not BAI2, camt or MT940, and a bank's table needs a date and a "
            f"running balance, which are not among {list_columns(table.header)}"
        )
    needed = {role: places[role] for role in ("time", "balance")}
    how = replace(options, accept=tuple(CODE_OF_SIGN), time_zone=str(EASTERN))
    rows = FileRows(table, needed, how, spare=places, may_skip=False)
    rows.leave_out_totals()
    rows.keep([it.strip().lower() != "pending" for it in rows.or_blanks("status")])
    signs = SIGN.findall(" ".join([rows.titles["balance"], *rows["balance"][:50]]))
    marks = {CODE_OF_SIGN[sign] for sign in signs}
    rows.convert_times()
    rows.convert_numbers(*(role for role in _NUMBERS if role in rows), may_be_empty=True)
    named = next((it[1] for line in rows.captions if (it := _ACCOUNT.search(line))), None)
    accounts = defaultdict[tuple[str | None, str], list[_Row]](list)
    for number, row in enumerate(_rows(rows)):
        account, currency = (
            rows[it][number].strip() if it in rows else "" for it in ("account", "currency")
        )
        accounts[account or named, currency.upper() or min(marks, default="USD")].append(row)
    balances = []
    for (account, currency), own in accounts.items():
        last = _latest(own, rows)
        balances.append(
            Balance(
                account,
                currency,
                close_of(last.day),
                last.balance,
                last.available,
                may_be_under_way=True,
            )
        )
    _require_ending(table.above, balances, rows)
    return Statements(tuple(balances), files=((table.name, table.sha256),))


def _rows(rows: FileRows) -> list[_Row]:
    numbers = [rows.columns.get(role, [None] * len(rows.lines)) for role in _NUMBERS]
    days = {it: to_datetime(it).astimezone(EASTERN).date() for it in set(rows["time"])}
    is_unsigned = not any(it and it < 0 for it in numbers[2])
    read = []
    for line, time_us, side, *cells in zip(
        rows.lines, rows["time"], rows.or_blanks("side"), *numbers, strict=True
    ):
        balance, available, amount, credit, debit = cells
        if credit is not None or debit is not None:
            amount = abs(credit or 0) - abs(debit or 0)
        elif (
            amount
            and is_unsigned
            and side.strip().lower() in ("d", "dr", "db", "debit", "dbit", "withdrawal")
        ):
            amount = -amount
        read.append(_Row(line, days[time_us], amount, balance, available))
    return read


def _latest(own: Sequence[_Row], rows: FileRows) -> _Row:
    """The last row that has a balance, in the one order in which the dates and the sums hold."""
    if all(row.balance is None for row in own):
        raise rows.error("no row has a balance")
    orders = [it for it in (own, own[::-1]) if all(a.day <= b.day for a, b in pairwise(it))]
    faults = [_first_fault(order) for order in orders or (own, own[::-1])]
    ends = {
        next(row for row in reversed(order) if row.balance is not None)
        for order, fault in zip(orders or (own, own[::-1]), faults, strict=True)
        if fault is None and (orders or any(row.amount for row in own))
    }
    if not ends:
        line = next((it for it in faults if it), own[0].line)
        raise rows.error(
            f"it does not add up at {rows.where(line)}, so rows are missing or out of order: "
            "export all of them, as the bank lists them"
        )
    if len({(row.day, row.balance) for row in ends}) > 1:
        raise rows.error("its rows do not show which is the latest: export one more day")
    return min(ends)


def _first_fault(own: Sequence[_Row]) -> int | None:
    """The first line whose balance is not the one before it, with the amounts between."""
    if all(row.amount is None for row in own):
        return None
    running: Decimal | None = None
    for row in own:
        running = None if running is None else running + (row.amount or 0)
        if row.balance is not None and running not in (None, row.balance):
            return row.line
        running = running if row.balance is None else row.balance
    return None


def _require_ending(
    above: Sequence[Sequence[str]], balances: Sequence[Balance], rows: FileRows
) -> None:
    """Refuse a table that stops short of the ending balance in the summary above it."""
    for cells in (it for it in above if len(balances) == 1 and _ENDING.search(" ".join(it))):
        stated = [it for it in cells[1:] if not is_blank(it)][-1:]
        try:
            ending = [NumberReader(stated, None, commas_part=False)(it) for it in stated]
        except (BadCellError, AmbiguousCellError):
            continue
        if ending and ending != [balances[0].ledger]:
            raise rows.error(
                f"it is cut short: its rows do not reach its ending balance, {ending[0]:,}"
            )
