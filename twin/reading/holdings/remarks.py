"""Warnings and notes on what was set aside, joined, or can only be approximated."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from twin.base.wording import counted, listed, money
from twin.reading.files.cells import quoted
from twin.reading.holdings.counterparties import look_alikes
from twin.reading.holdings.entry import Entry
from twin.reading.holdings.kind_words import A_BANK, A_COMPANY, FLOATING, GOVERNMENT_FUND
from twin.reading.holdings.kinds import claimed_kinds
from twin.reading.holdings.records import HoldingRow, SetAside
from twin.reading.holdings.screening import is_owed
from twin.reading.holdings.words import any_of, words_of
from twin.reading.values.rows import FileRows

_LISTED = 8
_A_BROKER = any_of("securitie|broker|brokerage|trading|markets|payment")
_NOTES_OR_BONDS = any_of("note|bond|frn|nt|bd")


def set_aside_warnings(rows: FileRows, aside: Sequence[SetAside]) -> list[str]:
    """One warning for each reason that rows were set aside, with their amount."""
    by_reason = defaultdict(list)
    for row in aside:
        by_reason[row.why].append(row)
    return [
        f"{_which(rows, some)} is set aside, and counts for nothing: it is {why} "
        f"({_some_of([quoted(row.name) for row in some], 3)})."
        for why, some in by_reason.items()
    ]


def remark_on_holdings(rows: FileRows, held: Sequence[HoldingRow]) -> None:
    """Add warnings and notes about the holdings that the model can only approximate."""
    entries: dict[int, Entry] = dict(zip(rows.lines, rows["entry"], strict=True))
    written = dict(zip(rows.lines, rows.or_blanks("amount"), strict=True))

    def says(row: HoldingRow, words: re.Pattern[str]) -> bool:
        entry = entries[row.line]
        return any(words.search(words_of(t)) for t in (*entry.labels, *entry.asides, *entry.codes))

    bills, funds, unsettled = (
        [row for row in held if row.kind == kind and row.cents]
        for kind in ("bills", "fund", "unsettled")
    )
    placed = [row for row in held if row.kind not in ("bills", "unsettled")]
    owed = [row for row in unsettled if is_owed(entries[row.line])]
    warnings = {
        "is a fund that does not say that it is a government money fund. It is counted as one, "
        "so check that it is": [row for row in funds if not says(row, GOVERNMENT_FUND)],
        "is floating-rate notes, taken as bills of their final maturity, so their rate risk is "
        "overstated": [row for row in bills if says(row, FLOATING)],
        "is cash with a firm that may be no bank. It is counted as deposits, so check that it is": [
            row for row in placed if row.kind == "deposit" and _is_no_bank(row.counterparty or "")
        ],
        "names no counterparty, so a cap on one, or its failure, cannot be judged": [
            row for row in placed if not row.counterparty and not row.cleared
        ],
        "is written as a positive amount but is owed, so it is taken off the total": [
            row for row in owed if (written[row.line] or 0) > 0
        ],
        "is negative cash or another debt, taken as unsettled trades": [
            row
            for row in unsettled
            if row not in owed and claimed_kinds(entries[row.line], False) != {"unsettled"}
        ],
        "is bills with only a face, which a run prices on its curve": [
            row for row in bills if row.value_cents is None
        ],
    }
    notes = {
        "is notes or bonds, taken as bills": [row for row in bills if says(row, _NOTES_OR_BONDS)],
        "is repo taken as centrally cleared, and so outside the cap on a counterparty": [
            row for row in placed if row.cleared
        ],
    }
    for remarks, found in ((rows.warnings, warnings), (rows.notes, notes)):
        remarks += [f"{_which(rows, some)} {remark}." for remark, some in found.items() if some]
    seen: dict[HoldingRow, int] = {}
    repeats = [r.line for r in held if seen.setdefault(replace(r, line=0), r.line) != r.line]
    rows.warn_of_repeats(repeats, "They may be separate holdings, so all are counted.")


def remark_on_names(rows: FileRows, held: Sequence[HoldingRow]) -> None:
    """Note the names that were joined, and warn of those that only look alike."""
    entries: dict[int, Entry] = dict(zip(rows.lines, rows["entry"], strict=True))
    written = defaultdict(set)
    for row in held:
        if row.counterparty:
            entry = entries[row.line]
            written[row.counterparty].add(quoted(entry.party or entry.name or entry.category))
    rows.notes += [
        f"{_some_of(sorted(names), _LISTED)} are joined as one counterparty, {name}."
        for name, names in sorted(written.items())
        if len(names) > 1
    ]
    alike = dict.fromkeys((*look_alikes(written), *_sharing_an_lei(held, entries)))
    if pairs := [f"{quoted(one)} and {quoted(other)}" for one, other in alike]:
        rows.warnings.append(
            f"These names look alike, but count as separate counterparties: "
            f"{'; '.join(pairs[:_LISTED])}. If they are one, give them one name."
        )


def _sharing_an_lei(
    held: Sequence[HoldingRow], entries: dict[int, Entry]
) -> Iterator[tuple[str, str]]:
    """Yield the pairs of names with one legal identifier. One that every row has is the owner's."""
    names = defaultdict(set)
    for row in held:
        names[entries[row.line].lei].add(row.counterparty or "")
    for lei in sorted(names.keys() - {""}) if len(names) > 1 else ():
        yield from pairwise(sorted(names[lei] - {""}))


def _is_no_bank(name: str) -> bool:
    words = words_of(name)
    return bool(A_COMPANY.search(words) or _A_BROKER.search(words)) and not A_BANK.search(words)


def _which(rows: FileRows, some: Sequence[HoldingRow | SetAside]) -> str:
    total = money(sum(row.cents for row in some) / 100)
    if len(some) > _LISTED:
        return f"{total} ({counted(len(some), 'row')}, from {rows.where(some[0].line)})"
    return f"{total} ({', '.join(rows.where(row.line) for row in some)})"


def _some_of(names: Sequence[str], most: int) -> str:
    distinct = list(dict.fromkeys(names))
    rest = [counted(len(distinct) - most, "other")] if distinct[most:] else []
    return listed([*distinct[:most], *rest])
