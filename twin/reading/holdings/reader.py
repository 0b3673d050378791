"""Reading what a reserve holds on one date, from a custodian's, a fund's or one's own table.

`twin holdings` shows the result, and `--holdings` makes a scenario's reserve of it. `rule.py`
decides which rows count, and `terms.py` then lays over them what the issuer has stated.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from twin.base.doubts import Doubt, to_accept
from twin.base.options import each
from twin.base.wording import counted, listed, money
from twin.model.fedwire import FIRST_YEAR, LAST_YEAR, calendar_days
from twin.reading.files.cells import quoted
from twin.reading.files.formats import Source
from twin.reading.holdings.loans import with_pledges
from twin.reading.holdings.names import name_key, one_spelling
from twin.reading.holdings.records import HoldingRow, Holdings, SetAside
from twin.reading.holdings.rows import read_holding_rows
from twin.reading.holdings.rule import BadHoldingError, Statement, judge
from twin.reading.holdings.totals import possible_subtotals, without_subtotals
from twin.reading.holdings.understanding import Question
from twin.reading.holdings.words import any_of, words_of
from twin.reading.values.file_record import record_of
from twin.reading.values.options import DEFAULT_OPTIONS, ReadOptions, naming_options_of, parse_date
from twin.reading.values.rows import FileRows

_YIELD = re.compile("yield|yld|ytm", re.IGNORECASE)
_A_BOOK = re.compile("(reserves?|operating|corporate)( accounts?)?", re.IGNORECASE)
_NOTES = any_of("note|bond|frn|nt|bd|floating")
_LISTED = 8
_FEWEST_PASTED = 3
_REPEATED, _SUBTOTAL = "repeated-rows", "subtotal"

_Row = HoldingRow | SetAside
_Asked = dict[Question, list[_Row]]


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
        held, aside, asked = _judge_rows(rows, day)
        try:
            held, aside = with_pledges(held, aside)
        except ValueError as misfit:
            raise rows.error(str(misfit)) from None
        reasons = _reasons(rows, aside)
        if (total := sum(row.cents for row in held)) <= 0:
            problem = f"its holdings on {day} come to {money(total / 100)}"
            raise rows.error(". ".join([problem, *(it.removesuffix(".") for it in reasons)]))
    repeats = _about_repeats(rows, held)
    held = _under_one_name(rows, held)
    settled_by = {question.to_settle for question in asked}
    asked |= {
        it: some
        for it, some in _about_portfolios(rows, held).items()
        if it.to_settle not in settled_by
    }
    asked |= repeats | _about_subtotals(rows, held, day)
    rows.warnings[:0] = reasons
    rows.notes += _approximations(rows, held)
    rows.doubts += (_doubt(rows, question, some) for question, some in asked.items())
    doubted = {row.line for some in asked.values() for row in some if row.cents > 0}
    file = record_of(rows, "holdings")
    return Holdings(
        name=file.name,
        sha256=file.sha256,
        as_of=day,
        rows=tuple(replace(row, is_in_doubt=True) if row.line in doubted else row for row in held),
        notes=file.notes,
        warnings=file.warnings,
        set_aside=tuple(aside),
        doubts=file.doubts,
        accepted=tuple(each(options.accept)),
    )


def _judge_rows(rows: FileRows, day: date) -> tuple[list[HoldingRow], list[SetAside], _Asked]:
    """The rows that count, those set aside, and the rows that each question is about."""
    days = calendar_days(day + timedelta(days=1), day + timedelta(days=10), ())
    statement = Statement(
        as_of=day,
        next_business_day=next(it.date for it in days if it.funds_open and it.bills_settle),
        quotes_yields=bool(_YIELD.search(rows.titles.get("rate", ""))),
        options=rows.options,
    )
    judged, questions = [], {}
    for index, line in enumerate(rows.lines):
        cells = {role: column[index] for role, column in rows.columns.items()}
        try:
            row, questions[line] = judge(cells, line, statement)
            judged.append(row)
        except BadHoldingError as problem:
            rows.reject(line, str(problem))
    kept: list[_Row] = []
    asked: _Asked = defaultdict(list)
    for before, after in zip(judged, without_subtotals(judged), strict=True):
        if after is None:
            continue
        kept.append(after)
        for question in questions[after.line] if after is before else ():
            asked[question].append(after)
    held = [row for row in kept if isinstance(row, HoldingRow)]
    return held, [row for row in kept if isinstance(row, SetAside)], asked


def _under_one_name(rows: FileRows, held: Sequence[HoldingRow]) -> list[HoldingRow]:
    """Give one name to the rows whose names differ only in spelling, or that share an LEI."""
    spelled = one_spelling(row.counterparty for row in held if row.counterparty)
    leis = {line: entry.lei for line, entry in zip(rows.lines, rows["entry"], strict=True)}
    owners = {leis[row.line] for row in held if row.kind == "bills"}  # no bill has a counterparty
    by_lei = defaultdict(set)
    for row in held:
        if row.counterparty and leis[row.line] and leis[row.line] not in owners:
            by_lei[leis[row.line]].add(row.counterparty)
    for _, names in sorted(by_lei.items()):
        joined = {spelled[name] for name in names}
        if len(joined) > 1:
            spelled |= {name: min(joined) for name, it in spelled.items() if it in joined}
    written = defaultdict(list)
    for name, spelling in sorted(spelled.items()):
        written[spelling].append(quoted(name))
    rows.notes += [
        f"{_some_of(names, _LISTED)} are joined as one counterparty, {name}."
        for name, names in written.items()
        if len(names) > 1
    ]
    return [replace(row, counterparty=spelled.get(row.counterparty or "")) for row in held]


def _about_portfolios(rows: FileRows, held: Sequence[HoldingRow]) -> _Asked:
    """Ask about the rows that are in another portfolio than the one that is called the reserve."""
    portfolios = {
        line: entry.portfolio or next(filter(_A_BOOK.fullmatch, entry.headings), "")
        for line, entry in zip(rows.lines, rows["entry"], strict=True)
    }
    others = {name for name in portfolios.values() if "reserve" not in words_of(name)}
    asked: _Asked = defaultdict(list)
    for row in held if others != set(portfolios.values()) else ():
        if (name := portfolios[row.line]) in others and name and not rows.options.accepts(name):
            told = f"is in {quoted(name)}, which may be no part of the reserve"
            asked[Question("portfolio", told, to_accept(name))].append(row)
    return asked


def _about_repeats(rows: FileRows, held: Sequence[HoldingRow]) -> _Asked:
    """Ask about rows that repeat others: word for word, or several of them in other words."""
    accounts = {line: it.owners for line, it in zip(rows.lines, rows["entry"], strict=True)}

    def repeated(words: Callable[[HoldingRow], object]) -> list[_Row]:
        first: dict[object, int] = {}
        keys = (
            (it, (it.kind, name_key(it.counterparty or ""), it.cents, it.maturity)) for it in held
        )
        return [
            row
            for row, key in keys
            if row.cents and first.setdefault((key, row.cusip, words(row)), row.line) != row.line
        ]

    repeats = repeated(lambda row: (words_of(row.description), row.rate, accounts[row.line]))
    if len(alike := repeated(lambda _: None)) >= max(_FEWEST_PASTED, len(held) / 4):
        repeats = alike
    if not repeats or rows.options.accepts(_REPEATED):
        return {}
    told = (
        "repeats earlier rows, as from a second paste. Delete any that is not a holding of its own"
    )
    return {Question(_REPEATED, told, to_accept(_REPEATED)): repeats}


def _about_subtotals(rows: FileRows, held: Sequence[HoldingRow], day: date) -> _Asked:
    sums: list[_Row] = [*possible_subtotals(held, day)]
    if not sums or rows.options.accepts(_SUBTOTAL):
        return {}
    told = "is the sum of the rows next to it. Delete it if it is their subtotal"
    return {Question(_SUBTOTAL, told, to_accept(_SUBTOTAL)): sums}


def _doubt(rows: FileRows, question: Question, some: Sequence[_Row]) -> Doubt:
    first = some[0]
    return Doubt(
        code=question.code,
        text=f"{rows.name}: {_which(rows, some)} {question.text}.",
        to_settle=question.to_settle,
        usd=sum(abs(row.cents) for row in some) / 100,
        file=rows.name,
        line=first.line,
        name=first.name if isinstance(first, SetAside) else first.counterparty or first.description,
    )


def _reasons(rows: FileRows, aside: Sequence[SetAside]) -> list[str]:
    """One sentence for each reason that rows were set aside, with their amount."""
    by_reason = defaultdict(list)
    for row in aside:
        by_reason[row.why].append(row)
    return [
        f"{_which(rows, some)} is set aside, and counts for nothing: it is {why} "
        f"({_some_of([quoted(row.name) for row in some], 3)})."
        for why, some in by_reason.items()
    ]


def _approximations(rows: FileRows, held: Sequence[HoldingRow]) -> Iterator[str]:
    """Yield a note on each sort of row that is taken otherwise than it is written."""
    bills = [row for row in held if row.kind == "bills"]
    placed = [row for row in held if row.kind not in ("bills", "unsettled", "loan")]
    sorts = {
        "is notes, taken as bills of their final maturity": [
            row for row in bills if _NOTES.search(words_of(row.description))
        ],
        "is bills with only a face, which a run prices on its curve": [
            row for row in bills if row.value_cents is None
        ],
        "is owed, and is taken off the total as unsettled trades": [
            row for row in held if row.cents < 0
        ],
        "names no counterparty, so a cap on one, or its failure, cannot be judged": [
            row for row in placed if not row.counterparty and not row.cleared
        ],
        "is cleared or in custody by its columns, and so outside the cap on a counterparty": [
            row for row in placed if row.cleared or row.in_custody
        ],
    }
    return (f"{_which(rows, some)} {told}." for told, some in sorts.items() if some)


def _which(rows: FileRows, some: Sequence[_Row]) -> str:
    total = money(sum(abs(row.cents) for row in some) / 100)
    if len(some) > _LISTED:
        return f"{total} ({counted(len(some), 'row')}, from {rows.where(some[0].line)})"
    return f"{total} ({', '.join(rows.where(row.line) for row in some)})"


def _some_of(names: Sequence[str], most: int) -> str:
    distinct = list(dict.fromkeys(names))
    rest = [counted(len(distinct) - most, "other")] if distinct[most:] else []
    return listed([*distinct[:most], *rest])
