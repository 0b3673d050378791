"""Parting a table's rows from its headings and footnotes, and making an `Entry` of each row."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank
from twin.reading.files.table import Table
from twin.reading.holdings.columns import Use, is_location, unit_of, use_of
from twin.reading.holdings.entry import Cell, Entry
from twin.reading.holdings.kinds import named_kind, says_owed, says_tied
from twin.reading.holdings.tables import Row
from twin.reading.holdings.totals import is_total
from twin.reading.holdings.vocabulary import OWN_MONEY
from twin.reading.holdings.words import parted, words_of
from twin.reading.values.amounts import NumberReader
from twin.reading.values.columns import Places, holds_numbers, simplify

_LONGEST_HEADING = 120
_NEARLY_ALL = 0.98  # accrued interest and a day's float are no restriction
_LEAST_PORTION = 1000  # a smaller figure may be a rate, a price or a count of days
_MARK = re.compile(r"\(\w\)|\[\w\]|\*+|[†‡^]+")
_NEGATIVE = re.compile(r"\s*(\D{0,4}[-−–(]\D{0,4}\d[\d,.' ]*\)?\D{0,4}|\D{0,4}\d[\d,.' ]*-)\s*")
_A_TERM = re.compile(r"\d+(?=( ?- ?\d+|\+)?$)")  # a number, or the start of a range
_THE_RESERVE = re.compile("reserves?( accounts?)?", re.IGNORECASE)
_OF_COLLATERAL = re.compile("(collateral|secured)(?!.*(haircut|margin|rate|coupon|yield))")
_NO_COLLATERAL = re.compile(r"none|nil|n/?a|[0-8]?\d(\.\d+)? ?%")
_OF_A_SIGN = ("sign", "side", "direction")
_WHOLES, _LOTS = {"summary", "position"}, {"lot", "taxlot", "detail"}


@dataclass
class Layout:
    """A table's rows of data, what each says, and the lines of text among them."""

    rows: list[Row] = field(default_factory=list)
    entries: dict[int, Entry] = field(default_factory=dict)
    remarks: list[tuple[int, str]] = field(default_factory=list)
    debts: set[int] = field(default_factory=set)
    """The lines that are negative, or say that they are owed."""
    marked: set[str] = field(default_factory=set)
    """The footnotes that some row points to."""

    def places(self, text: str) -> bool:
        """Whether a line of text is tied to certain rows, as their heading or their footnote."""
        headings = (heading for entry in self.entries.values() for heading in entry.headings)
        is_heading = not text.rstrip().endswith(".") and text.strip() in headings
        return is_heading or text in self.marked


def lay_out(table: Table, places: Places, decimal_comma: bool | None) -> Layout:
    """Read a table's body, giving each row the headings above it and the footnotes it marks."""
    body, layout = _without_lots(table), Layout()
    value_at = places.get("amount", places.get("face", 0))
    values = (cells[value_at] for _, cells in body if value_at < len(cells))
    maker = _EntryMaker(table, body, places, NumberReader(values, decimal_comma, table.commas_part))
    headings = _Headings(table.above)
    for line, cells in body:
        filled = [cell for cell in cells if cell.strip()]
        if not filled or [*map(simplify, filled)] == [*map(simplify, filter(None, table.header))]:
            continue
        if len(filled) == 1 and not holds_numbers(filled):
            layout.remarks.append((line, filled[0]))
            headings.meet(filled[0].strip())
            continue
        padded = [*cells, *[""] * (len(table.header) - len(cells))]
        entry = maker.entry(padded, headings.over_row(), table.comments.get(line, ""))
        if is_a_total := is_total(filled[0], "") or is_total(entry.category, entry.name):
            headings.close(" ".join(filled))
        # Brokers cut short their row of pending activity, and their totals.
        is_whole = is_a_total or (value_at < len(cells) and named_kind(entry.name) == "unsettled")
        layout.rows.append((line, padded if is_whole else cells))
        layout.entries[line] = entry
        is_in_place = len(cells) == len(table.header) and not is_blank(padded[value_at])
        amounts = [padded[value_at]] if is_in_place else cells
        if any(map(_NEGATIVE.fullmatch, amounts)) or any(map(says_owed, [*cells, *entry.labels])):
            layout.debts.add(line)
    _attach_footnotes(layout)
    return layout


def _without_lots(table: Table) -> list[Row]:
    """The body, less the lots that a broker lists again under each position's summary."""
    body = list(table.body)
    for at in range(len(table.header)):
        levels = [simplify("".join(cells[at : at + 1])) for _, cells in body]
        if not (_WHOLES.isdisjoint(levels) or _LOTS.isdisjoint(levels)):
            return [row for row, level in zip(body, levels, strict=True) if level not in _LOTS]
    return body


class _Headings:
    """The headings in force. One that has another right below it holds until its own total."""

    def __init__(self, above: Sequence[Sequence[str]]) -> None:
        titles = [" ".join(row).strip() for row in above if "".join(row).strip()]
        self._outer: list[str] = []
        self._inner: list[str] = []
        self._waiting = [t for t in titles[-1:] if says_tied(t) or says_owed(t)]

    def meet(self, text: str) -> None:
        if len(text) <= _LONGEST_HEADING and not _MARK.match(text):
            self._waiting.append(text)

    def over_row(self) -> tuple[str, ...]:
        if self._waiting:
            self._outer = self._waiting[:-1] or self._outer
            self._inner, self._waiting = self._waiting[-1:], []
        return (*self._outer, *self._inner)

    def close(self, total: str) -> None:
        self._outer = [text for text in self._outer if words_of(text) not in words_of(total)]
        self._inner = []


class _EntryMaker:
    """Sorts the cells of a table's rows by what their columns are for."""

    def __init__(
        self, table: Table, body: Sequence[Row], places: Places, read_number: NumberReader
    ) -> None:
        self._header, self._places, self._read_number = table.header, places, read_number
        self._uses = {at: use_of(table.header[at]) for at in table.unplaced(places)}
        self._has_own_kinds = "kind" in places and simplify(table.header[places["kind"]]) == "kind"
        if "name" in places and use_of(table.header[places["name"]]) == "symbol":
            self._uses[places["name"]] = "symbol"
        if "face" in places and use_of(table.header[places["face"]]) == "quantity":
            self._uses[places["face"]] = "quantity"
        # A remark in one of these would otherwise go unread.
        self._uses |= {
            places[role]: "note" for role in ("rate", "weight", "cleared") if role in places
        }
        whole = [cells for _, cells in body if len([*filter(None, cells)]) > 2]
        self._texts = {at: {"".join(it[at : at + 1]).strip() for it in whole} for at in self._uses}
        """Each column's distinct cells."""
        self._flags = {at for at, texts in self._texts.items() if texts - {""} == {"0", "1"}}
        self._portfolios = [
            at
            for at, use in self._uses.items()
            if use == "portfolio"
            or (use in ("owner", "note") and any(map(_THE_RESERVE.fullmatch, self._texts[at])))
        ]

    def entry(self, cells: Sequence[str], headings: tuple[str, ...], comment: str) -> Entry:
        def placed(role: str) -> str:
            cell = cells[self._places[role]] if role in self._places else ""
            return "" if is_blank(cell) else cell.strip()

        def used(*uses: Use) -> list[Cell]:
            found = (at for at, use in self._uses.items() if use in uses)
            return [Cell(self._header[at], cells[at]) for at in found if not is_blank(cells[at])]

        def texts(use: Use) -> tuple[str, ...]:
            return tuple(cell.text.strip() for cell in used(use))

        owners = [
            cells[at]
            for at, use in self._uses.items()
            if use in ("owner", "portfolio")
            and (len(self._texts[at] - {""}) > 1 or OWN_MONEY.search(words_of(cells[at])))
        ]
        insured = self._number(*texts("insured"))
        terms = [
            Cell(title, f"{least[0]} {unit_of(title)}")
            for title, text in used("term")
            if (least := _A_TERM.match(text))
        ]
        price = self._number(*texts("price"))
        value, units = self._number(placed("amount")), self._number(*texts("quantity"))
        whole = min(filter(None, (value, self._number(placed("face")), units)), default=0.0)
        parts = ((cell, self._number(cell.text)) for cell in used("part"))
        least_portion = max((1 - _NEARLY_ALL) * whole, _LEAST_PORTION)
        figures = ((cell, abs(self._number(cell.text) or 0)) for cell in used("note"))
        return Entry(
            category=parted(placed("kind")),
            is_own_kind=self._has_own_kinds,
            more_categories=tuple(map(parted, texts("category"))),
            headings=headings,
            name=next(filter(None, (placed("name"), *texts("name"), *texts("symbol"))), ""),
            more_names=texts("name"),
            party=placed("counterparty"),
            parent=" ".join(texts("parent")[:1]),
            custodian=" ".join(texts("custodian")[:1]),
            location=next((it.text.strip() for it in used("note") if is_location(it.title)), ""),
            lei=" ".join(texts("lei")[:1]).upper(),
            codes=tuple(code.upper() for code in (placed("cusip"), *texts("symbol")) if code),
            owners=tuple(owners),
            keepers=(*texts("owner"), *texts("portfolio"), *texts("custodian")),
            portfolio=next((cells[at].strip() for at in self._portfolios), ""),
            insured_cents=None if insured is None else max(round(100 * insured), 0),
            status=" ".join(texts("status")),
            notes=(
                *(it for it in used("note", "term", "part") if not _is_a_place(it.title)),
                *(
                    it
                    for it in used("insured", "price", "quantity")
                    if not holds_numbers([it.text])
                ),
                *self._quiet_answers(
                    cells, named_kind(f"{placed('kind')} {placed('name')}") == "repo"
                ),
                *terms,
                *([Cell("comment", comment)] if comment else []),
            ),
            short_parts=tuple(
                c for c, usd in parts if usd is not None and usd < _NEARLY_ALL * whole
            ),
            portions=tuple(c for c, usd in figures if least_portion <= usd <= (value or whole)),
            price=price or (abs(value / units) if value and units else None),
        )

    def _quiet_answers(self, cells: Sequence[str], is_repo: bool) -> Iterator[Cell]:
        """The cells that look empty or like mere figures, and answer their column's question."""
        value = cells[self._places.get("amount", self._places.get("face", 0))]
        for at, use in self._uses.items():
            title, text = self._header[at], cells[at].strip().lower()
            is_a_sign = "+" in self._texts[at] or simplify(title) in _OF_A_SIGN
            if (is_a_sign or use == "quantity") and text.startswith("-"):
                if is_a_sign or (text != "-" and not _NEGATIVE.fullmatch(value)):
                    yield Cell(title, "-")
            elif _OF_COLLATERAL.match(simplify(title)) and at not in self._flags:
                if is_repo and _NO_COLLATERAL.fullmatch(text):
                    yield Cell(title, "no")
            elif use == "note" and text and at in self._flags:
                yield Cell(title, "yes" if text == "1" else "no")

    def _number(self, cell: str = "", *_: str) -> float | None:
        with suppress(BadCellError, AmbiguousCellError):
            return float(self._read_number(cell))
        return None


def _is_a_place(title: str) -> bool:
    """Whether a column's cells are the names of places. A country may be the issuer's."""
    return is_location(title) and "country" not in simplify(title)


def _attach_footnotes(layout: Layout) -> None:
    footnotes = {mark[0]: text for _, text in layout.remarks if (mark := _MARK.match(text.strip()))}
    for line, entry in layout.entries.items() if footnotes else ():
        marks = _MARK.findall(" ".join([*entry.labels, *entry.asides, *entry.codes]))
        texts = [footnotes[mark] for mark in marks if mark in footnotes]
        notes = (Cell("footnote", _MARK.sub("", text.strip(), count=1)) for text in texts)
        layout.entries[line] = replace(entry, notes=(*entry.notes, *notes))
        layout.marked.update(texts)
