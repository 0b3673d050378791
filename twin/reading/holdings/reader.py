"""Reading what a reserve holds on one date, from a custodian's, a fund's or one's own table.

`twin holdings` shows the result, and `--holdings` makes a scenario's reserve of it. `rule.py`
decides which rows count.
"""

import re
from dataclasses import replace
from datetime import date, timedelta

from twin.base.wording import money
from twin.model.fedwire import FIRST_YEAR, LAST_YEAR, calendar_days
from twin.reading.files.formats import Source
from twin.reading.holdings.counterparties import one_spelling
from twin.reading.holdings.kinds import means_cash
from twin.reading.holdings.records import HoldingRow, Holdings, SetAside
from twin.reading.holdings.remarks import remark_on_holdings, remark_on_names, set_aside_warnings
from twin.reading.holdings.rows import read_holding_rows
from twin.reading.holdings.rule import BadHoldingError, Statement, judge
from twin.reading.holdings.totals import without_subtotals
from twin.reading.values.file_record import record_of
from twin.reading.values.options import DEFAULT_OPTIONS, ReadOptions, naming_options_of, parse_date
from twin.reading.values.rows import FileRows

_YIELD = re.compile("yield|yld|ytm", re.IGNORECASE)


def read_holdings(
    source: Source, as_of: date | str | None = None, options: ReadOptions = DEFAULT_OPTIONS
) -> Holdings:
    """Read a statement of holdings from a file or a data frame.

    `as_of` chooses among a file's dates, or gives the date to a file that has none.
    """
    with naming_options_of("holdings"):
        rows, day = read_holding_rows(source, None if as_of is None else parse_date(as_of), options)
        if not FIRST_YEAR <= day.year < LAST_YEAR:
            raise rows.error(f"its date, {day}, is not from {FIRST_YEAR} to {LAST_YEAR - 1}")
        held, aside = _judge_rows(rows, day)
        reasons = set_aside_warnings(rows, aside)
        if (total := sum(row.cents for row in held)) <= 0:
            problem = f"its holdings on {day} come to {money(total / 100)}"
            raise rows.error(". ".join([problem, *(it.removesuffix(".") for it in reasons)]))
        rows.warnings[:0] = reasons
        remark_on_holdings(rows, held)
        remark_on_names(rows, held)
    file = record_of(rows, "holdings")
    return Holdings(file.name, file.sha256, day, (*held,), file.notes, file.warnings, (*aside,))


def _judge_rows(rows: FileRows, day: date) -> tuple[list[HoldingRow], list[SetAside]]:
    """The rows that count, with one spelling for each counterparty, and those set aside."""
    statement = Statement(
        as_of=day,
        next_business_day=_next_business_day(day),
        trusts_cash=means_cash(rows["entry"]),
        quotes_yields=bool(_YIELD.search(rows.titles.get("rate", ""))),
    )
    judged: list[HoldingRow | SetAside | None] = []
    for index, line in enumerate(rows.lines):
        cells = {role: column[index] for role, column in rows.columns.items()}
        try:
            judged.append(judge(cells, line, statement))
        except BadHoldingError as problem:
            rows.reject(line, str(problem))
    judged = without_subtotals(judged)
    held = [row for row in judged if isinstance(row, HoldingRow)]
    spelled = one_spelling(row.counterparty for row in held if row.counterparty)
    return (
        [replace(row, counterparty=spelled.get(row.counterparty or "")) for row in held],
        [row for row in judged if isinstance(row, SetAside)],
    )


def _next_business_day(day: date) -> date:
    days = calendar_days(day + timedelta(days=1), day + timedelta(days=10), ())
    return next(each.date for each in days if each.funds_open and each.bills_settle)
