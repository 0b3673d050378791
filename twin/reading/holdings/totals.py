"""Knowing a statement's totals from its holdings, and checking each against the rows."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import accumulate

from twin.base.doubts import Doubt, to_ignore
from twin.config.kinds import KINDS, Kind
from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.kinds import is_owed, named_kind
from twin.reading.holdings.names import firm_in
from twin.reading.holdings.records import HoldingRow, SetAside
from twin.reading.holdings.vocabulary import COUNTED_TWICE
from twin.reading.holdings.words import DATE, words_of
from twin.reading.values.amounts import NumberReader
from twin.reading.values.rows import FileRows

_TOTAL = re.compile(r"(grand |sub ?|portfolio |fund )?totals?\b.*|.*\b(sub)?totals?|sum|net assets")
_BARE_TOTAL = re.compile(r"(grand |sub ?)?totals?")
_ROUND_CENTS = 1000_00  # only round amounts add up to one another by chance
_WEIGHTS_TOLERANCE = 2  # points of a hundred


def is_total(category: str, description: str, *others: str) -> bool:
    """Whether a row's labels mark it as a total. A "Total Bank" whose row has a kind is not one."""
    stated, described = words_of(category), words_of(description)
    if _TOTAL.fullmatch(stated) or any(_BARE_TOTAL.fullmatch(words_of(o)) for o in others):
        return True
    if not _TOTAL.fullmatch(described):
        return False
    rest = re.sub(r"\b(grand|sub|(sub)?totals?|sum)\b", "", described)
    is_a_firm = not described.endswith(("total", "totals")) and (
        firm_in(rest).name or "bank" in described
    )
    return not (stated and is_a_firm)


def mark_totals(rows: FileRows) -> None:
    """Add the column `is_total`, and drop a last row that sums the holdings of several dates."""
    cells = zip(rows["entry"], rows.or_blanks("time"), rows["first"], strict=True)
    rows.columns["is_total"] = [
        is_total(it.category, it.name, *others, it.party, *it.codes, *(n.text for n in it.notes))
        for it, *others in cells
    ]
    dates = {cell for cell in rows.columns.get("time", ()) if DATE.search(cell)}
    if len(dates) < 2 or not rows["is_total"][-1]:
        return
    *values, total = rows["amount" if "amount" in rows else "face"]
    read = NumberReader(values, rows.options.decimal_comma, commas_part=True)
    with suppress(BadCellError, AmbiguousCellError):
        if abs(sum(read(cell) for cell in values if not is_blank(cell)) - read(total)) <= 1:
            rows.keep([*[True] * len(values), False])


def check_totals(rows: FileRows) -> None:
    """Check each total against the rows, and then leave the totals out.

    A total is of all the rows, of those above it, of a section or a heading, or of one kind.
    What is owed may be in it as it is written, or taken off.
    """
    entries: list[Entry] = rows["entry"]
    marks = [
        marked or not it.description for marked, it in zip(rows["is_total"], entries, strict=True)
    ]
    role = "amount" if "amount" in rows else "face"
    pairs = zip(rows[role], rows.columns.get("face", rows[role]), marks, strict=True)
    values = [0 if mark else (face if value is None else value) or 0 for value, face, mark in pairs]
    net = [-abs(value) if is_owed(it) else value for value, it in zip(values, entries, strict=True)]
    kinds = [named_kind(it.name) or named_kind(it.category) for it in entries]
    starts, earlier = [0], set[str]()
    for index in (index for index, mark in enumerate(marks) if mark):
        label = words_of(f"{entries[index].category} {entries[index].name}")
        is_the_only = label == "total" and label not in earlier and not any(marks[index + 1 :])
        is_of_all = "grand" in label or is_the_only
        spans = [slice(None), *(slice(at, index) for at in ([0] if is_of_all else starts))]
        sums = [sum(each[span]) for span in spans for each in (values, net)]
        if kind := named_kind(re.sub(r"\b(sub ?)?totals?\b", "", label).strip()):
            sums.append(sum(v for v, each in zip(values, kinds, strict=True) if each == kind))
        for heading in entries[index].headings:
            under = (v for v, it in zip(values, entries, strict=True) if heading in it.headings)
            sums += [] if is_of_all else [sum(under)]
        earlier.add(label)
        starts.append(index)
        if (stated := rows[role][index]) is not None:
            nearest = min(sums, key=lambda each: abs(each - stated))
            _compare(rows, index, stated, nearest, _rounding(values, rows.options.decimals))
    rows.keep([not mark for mark in marks])


def _compare(rows: FileRows, index: int, stated: int, found: int, rounding: float) -> None:
    if abs(found - stated) <= rounding:
        rows.notes.append(f"The total at {rows.where(rows.lines[index])} agrees with the rows.")
        return
    what = "the total" if rows["is_total"][index] else "a row with no kind, taken as a total,"
    rows.reject(
        rows.lines[index],
        f"the holdings do not add up: {what} is ${stated / 100:,.2f}, and the rows come "
        f"to ${found / 100:,.2f}",
    )


def _rounding(values: Sequence[int], decimals: int | None) -> float:
    """The cents by which rounding may put a total out: half the last place, for each figure."""
    units = (100 * 10 ** max(-(decimals or 0), 0) // 10**places for places in range(12))
    place = next(unit for unit in units if unit <= 1 or not any(v % unit for v in values))
    return max(place, 1) * (len(values) + 1) / 2


def without_subtotals(
    judged: Sequence[HoldingRow | SetAside | None],
) -> list[HoldingRow | SetAside | None]:
    """Set aside each row that names no one and is the sum of the named rows: near it, or all."""
    kept, named = list(judged), defaultdict[Kind, list[int]](list)
    for row in judged:
        if isinstance(row, HoldingRow) and row.counterparty:
            named[row.kind].append(row.cents)
    totals = {kind: sum(cents) for kind, cents in named.items() if len(cents) > 1}
    for at, row in enumerate(judged):
        if isinstance(row, HoldingRow) and KINDS[row.kind].notice_days is not None:
            if row.counterparty:
                continue
            sides = (reversed(judged[:at]), judged[at + 1 :])
            sums = [it for side in sides for it in _running_sums(side, row.kind)[1:]]
            if row.cents in (*sums, totals.get(row.kind)):
                kept[at] = SetAside(row.line, row.description, row.cents, COUNTED_TWICE)
    return kept


def _running_sums(rows: Iterable[HoldingRow | SetAside | None], kind: Kind) -> list[int]:
    """The sums so far of these rows, for as long as they are named holdings of this kind."""
    sums = [0]
    for row in rows:
        if not (isinstance(row, HoldingRow) and row.kind == kind and row.counterparty):
            break
        sums.append(sums[-1] + row.cents)
    return sums[1:]


def possible_subtotals(held: Sequence[HoldingRow], as_of: date) -> Iterator[HoldingRow]:
    """Yield each row that is the sum of several right above or below it, unless by chance."""
    assets = [row for row in held if row.cents > 0]
    sums = [0, *accumulate(row.cents for row in assets)]
    places = {total: at for at, total in enumerate(sums)}
    for at, row in enumerate(assets):
        above = assets[places.get(sums[at] - row.cents, at) : at]
        below = assets[at + 1 : places.get(sums[at + 1] + row.cents, at)]
        if any(len(run) > 1 and _may_sum(row, run, as_of) for run in (above, below)):
            yield row


def _may_sum(row: HoldingRow, run: Sequence[HoldingRow], as_of: date) -> bool:
    """Whether a row's amount is too odd for chance, or nothing else sets it apart from a run."""
    if row.cents % _ROUND_CENTS and row.cents > _ROUND_CENTS:
        return True
    if row.counterparty or row.cusip:
        own = row.kind, row.counterparty, row.cusip
        return all((it.kind, it.counterparty, it.cusip) == own for it in run)
    days = [it.maturity for it in run if it.maturity and it.kind == row.kind]
    if row.maturity and row.maturity > as_of:
        return len(days) == len(run) and min(days) <= row.maturity <= max(days)
    return row.kind != "unsettled" and any(it.kind == row.kind for it in run)


def check_weights(rows: FileRows) -> None:
    """Raise a doubt if the weights do not add up to 100%, as in an export that was cut short."""
    try:
        total = sum(float(c.strip(" %").replace(",", ".")) for c in rows.columns.get("weight", ()))
    except ValueError:
        return
    if total and all(abs(each - 100) > _WEIGHTS_TOLERANCE for each in (total, 100 * total)):
        title = rows.titles["weight"]
        told = f"{rows.name}: {title} adds up to {total:.1f}%, so some rows may be missing."
        rows.doubts.append(
            Doubt(code="weights", text=told, to_settle=to_ignore(title), file=rows.name)
        )
