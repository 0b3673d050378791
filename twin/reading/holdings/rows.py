"""The rows of a holdings file that belong to one date, with their amounts and dates read.

Titles, footnotes and totals are taken out here, and each total is checked against the rows.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date
from decimal import Decimal
from functools import cache

from twin.base.errors import InputError
from twin.reading.files.cells import AmbiguousCellError, BadCellError, is_blank, quoted
from twin.reading.files.formats import Source, open_table
from twin.reading.files.table import NumberedRows, Table
from twin.reading.flows.history import EXACT_DOLLAR
from twin.reading.flows.scale import convert_to_exact
from twin.reading.holdings.words import DATE, is_total, kind_of, words_of
from twin.reading.values import columns
from twin.reading.values.amounts import NumberReader
from twin.reading.values.options import ReadOptions
from twin.reading.values.rows import FileRows
from twin.reading.values.times import TimeReader, to_datetime

_COLUMNS = {
    "time": "asofdate asof reportdate holdingsasof holdingsdate positiondate valuationdate "
    "statementdate businessdate reportingdate date",
    "kind": "kind assettype securitytype categoryofinvestment investmentcategory instrumenttype "
    "investmenttype holdingtype type category assetcategory assetclass class instrument",
    "counterparty": "counterparty counterpartyname bank bankname dealer institution",
    "name": "name positiondescription securitydescription securityname description holdingname "
    "holding issuername nameofissuer issuer security asset position account accountname",
    "amount": "basemarketvalue marketvaluebase marketvalueusd marketvalue fairvalue fairvalueusd "
    "tradedmarketvalue mktvalue mktval mv valueusd value currentvalue balance balanceusd "
    "amountusd amount amortizedcost",
    "face": "face facevalue faceamount par parvalue paramount principal principalamount nominal "
    "sharespar parshares sharesparvalue",
    "maturity": "finalmaturity finalmaturitydate finallegalmaturitydate legalmaturity maturity "
    "maturitydate maturitydt matdate matdt matures maturityreset effectivematuritydate duedate",
    "cusip": "cusip cusipnumber identifier securityid",
    "currency": "currency ccy",
    "rate": "yield interestrate rate currentyield currentrate 7dayyield annualyield ytm apy "
    "yieldtomaturity percentyield percentrate percentinterestrate percentytm",
    "cleared": "cleared clearing",
    "weight": "percentpar percentweight weight percentofnetassets percentoffund percentofportfolio "
    "percentoftotal percentmarketvalue",
}
_LABELS = ("kind", "name", "time", "cusip", "counterparty", "first")
_AS_OF = re.compile(
    r"\bas[ _-](of|at|on)\b|\b(report|valuation|position|statement|holdings?) date|^date\b",
    re.IGNORECASE,
)
_PARTY = "(counterparty|bank|dealer|broker|institution|issuer|obligor|depository|held (at|with))"
_NAMES_A_PARTY = re.compile(f"(name of )?{_PARTY}(( or| and)? ({_PARTY}|fund|name))*")
_NO_MATURITY = ("open", "overnight", "o n", "on demand", "demand", "daily")
_CENT = EXACT_DOLLAR // 100
_WEIGHTS_TOLERANCE = 2  # points of a hundred
_MOST_PERCENT = 20
_SURELY_PERCENT = 0.25  # as a fraction, no reserve earns this


def read_holding_rows(
    source: Source, as_of: date | None, options: ReadOptions
) -> tuple[FileRows, date]:
    """Read the rows of one date from a holdings file, and return them with that date.

    Amounts are in cents and maturities are dates; either is None where its cell is empty.
    """
    named = options.named_columns()
    table = open_table(source, columns.recogniser(_COLUMNS, *named.values()), options.sheet)
    places = _find(table, named)
    remarks: list[tuple[int, str]] = []
    table.body = _without_remarks(table, table.body, remarks)
    rows = FileRows(table, places, options)
    _use_headings(rows, remarks)
    labels = map(rows.or_blanks, _LABELS)
    rows.columns["is_total"] = [is_total(*cells) for cells in zip(*labels, strict=True)]
    _leave_out_total_of_all_dates(rows)
    day = _keep_one_date(rows, as_of)
    rows.captions += [text for _, text in remarks]
    _convert_amounts(rows)
    _check_totals(rows)
    _check_weights(rows)
    convert_yields(rows)
    return rows, day


def _find(table: Table, named: dict[str, str]) -> columns.Places:
    # Without its sign, "%Par" would pass for "Par".
    header = [f"percent {title}" if "%" in title else title for title in table.header]
    places = columns.find_columns(replace(table, header=header, body=iter(())), _COLUMNS, named)
    titles = columns.list_columns(table.header)
    if not places.keys() & {"amount", "face"}:
        raise InputError(f"{table.name}: no values among {titles}; pass --amount-column NAME")
    free = table.unplaced(places)
    if "kind" not in places:
        telling = [p for p in free if _mostly([bool(kind_of(c, "")) for c in table.sample(p)])]
        places |= {"kind": telling[0]} if len(telling) == 1 else {}
    parties = [p for p in free if _NAMES_A_PARTY.fullmatch(words_of(header[p]))]
    if "counterparty" not in places and len(parties) == 1:
        places["counterparty"] = parties[0]
    if not places.keys() & {"kind", "name"}:
        raise InputError(f"{table.name}: no kinds among {titles}; pass --kind-column NAME")
    dated = [header[p] for p in free if _mostly([bool(DATE.match(c)) for c in table.sample(p)])]
    kinds = table.sample(places.get("kind", places.get("name", 0)))
    if dated and "maturity" not in places and any(kind_of(c, "") == "bills" for c in kinds):
        raise InputError(
            f"{table.name}: no column is known to hold maturities; pass --maturity-column with "
            f"one of {columns.list_columns(dated)}"
        )
    return places | {"first": 0}


def _mostly(truths: Sequence[bool]) -> bool:
    return 2 * sum(truths) > len(truths)


def _without_remarks(
    table: Table, body: NumberedRows, remarks: list[tuple[int, str]]
) -> Iterator[tuple[int, Sequence[str]]]:
    """Yield the rows of data, and put those that are only a heading or a footnote in `remarks`."""
    for line, row in body:
        filled = [cell for cell in row if cell.strip()]
        if len(filled) == 1 and not columns.holds_numbers(filled):
            remarks.append((line, filled[0]))
        elif filled and is_total(filled[0], ""):
            yield line, [*row, *[""] * (len(table.header) - len(row))]
        else:
            yield line, row


def _use_headings(rows: FileRows, remarks: list[tuple[int, str]]) -> None:
    """Take the rows' kinds from headings such as "Repurchase Agreements", if no column has them."""
    headings = [(line, text) for line, text in remarks if len(text) < 60]
    kinds = [(line, text) for line, text in headings if kind_of(text, "")]
    if "kind" not in rows and kinds:
        rows.columns["kind"] = [
            next((text for at, text in reversed(headings) if at < line), "") for line in rows.lines
        ]
    elif kinds:
        line, text = kinds[0]
        rows.warnings.append(f"Left out for having no value: {quoted(text)} at {rows.where(line)}.")
    if remarks:
        first = rows.where(remarks[0][0])
        rows.notes.append(f"Rows of text alone are no holdings: {len(remarks)}, from {first}.")


def _leave_out_total_of_all_dates(rows: FileRows) -> None:
    """Drop a last row that sums the holdings of several dates, as a spreadsheet's total does."""
    dates = {cell for cell in rows.columns.get("time", ()) if DATE.search(cell)}
    if len(dates) < 2 or not rows["is_total"][-1]:
        return
    *cells, total = rows["amount" if "amount" in rows else "face"]
    read = NumberReader(cells, rows.options.decimal_comma, commas_part=True)
    with suppress(BadCellError, AmbiguousCellError):
        if abs(sum(read(cell) for cell in cells if not is_blank(cell)) - read(total)) <= 1:
            rows.keep([*[True] * len(cells), False])


def _keep_one_date(rows: FileRows, as_of: date | None) -> date:
    found = (
        DATE.search(text, mark.end()) for text in rows.captions if (mark := _AS_OF.search(text))
    )
    stated = [each[0] for each in found if each][:1]
    _fill_maturities(rows)
    cells = [*stated, *rows.columns.get("time", ()), *rows["maturity"]]
    read_time = TimeReader(cells, UTC, rows.options.day_first)

    @cache
    def read(cell: str) -> date | None:
        if is_blank(cell) or words_of(cell) in _NO_MATURITY:
            return None
        # The date as it is written counts, whatever the zone of a time after it.
        return to_datetime(read_time(re.sub(r"(?<=\d)[T ]\d\d:\d\d.*", "", cell))).date()

    if "time" in rows and not all(map(is_blank, rows["time"])):
        day = _choose_date(rows, as_of, _convert_dates(rows, read))
        rows.keep([each == day for each in rows["time"]])
    else:
        try:
            dates = {each for each in map(read, stated) if each}
        except (BadCellError, AmbiguousCellError) as error:
            raise rows.error(f"its date {quoted(stated[0])} {error}") from None
        day = _choose_date(rows, as_of, dates)
    rows.convert("maturity", read)
    return day


def _fill_maturities(rows: FileRows) -> None:
    """Fill a bill's missing maturity from its name, such as "TREASURY BILL 0% 07/02/2024"."""
    if "maturity" not in rows:
        rows.columns["maturity"], rows.titles["maturity"] = [""] * len(rows.lines), "maturity"
    for index, name in enumerate(rows.columns.get("name", ())):
        dates = [found[0] for found in DATE.finditer(name)]
        kind = kind_of(rows["kind"][index] if "kind" in rows else "", name)
        if len(dates) == 1 and kind == "bills" and is_blank(rows["maturity"][index]):
            rows["maturity"][index] = dates[0]


def _convert_dates(rows: FileRows, read: Callable[[str], date | None]) -> set[date]:
    """Read the column of dates, and return the dates that it has.

    A row with no date, as a total or a merged cell leaves it, has that of the row above.
    """
    above = next(cell for cell in rows["time"] if not is_blank(cell))
    for index, cell in enumerate(rows["time"]):
        is_undated = is_blank(cell) or (rows["is_total"][index] and not DATE.search(cell))
        rows["time"][index] = above = above if is_undated else cell
    rows.convert("time", read)
    return set(filter(None, rows["time"]))


def _choose_date(rows: FileRows, as_of: date | None, dates: set[date]) -> date:
    if as_of is None and len(dates) == 1:
        return min(dates)
    if as_of and (as_of in dates or not dates):
        return as_of
    if not dates:
        raise rows.error("it does not give the date of its holdings; pass --as-of DATE")
    if as_of is None:
        raise rows.error(
            f"it has {len(dates)} dates, from {min(dates)} on; choose one, as with --as-of "
            f"{max(dates)}"
        )
    nearest = max((each for each in dates if each < as_of), default=min(dates))
    raise rows.error(f"it has no holdings of {as_of}; the nearest to use is --as-of {nearest}")


def _convert_amounts(rows: FileRows) -> None:
    roles = [role for role in ("amount", "face") if role in rows]
    rows.convert_numbers(*roles, may_be_empty=True)
    for role in roles:
        rows.columns[f"has {role}"] = [number is not None for number in rows[role]]
        rows.columns[role] = [number or Decimal(0) for number in rows[role]]
    convert_to_exact(rows, roles, "dollars", None)
    for role in roles:
        pairs = zip(rows[role], rows[f"has {role}"], strict=True)
        rows.columns[role] = [(n + _CENT // 2) // _CENT if has else None for n, has in pairs]


def _check_totals(rows: FileRows) -> None:
    """Check each total against the rows, and then leave the totals out.

    A total is of all the rows, of those above it, of a section that ends at it, or of one kind.
    """
    labels = [rows.or_blanks(role) for role in ("kind", "name", "counterparty")]
    marks = [
        marked or all(map(is_blank, cells))
        for marked, *cells in zip(rows["is_total"], *labels, strict=True)
    ]
    role = "amount" if "amount" in rows else "face"
    faces = rows.columns.get("face", rows[role])
    pairs = zip(rows[role], faces, marks, strict=True)
    values = [0 if mark else (face if value is None else value) or 0 for value, face, mark in pairs]
    kinds = [kind_of(kind, name) for kind, name, _ in zip(*labels, strict=True)]
    starts, earlier = [0], set[str]()
    for index in (index for index, mark in enumerate(marks) if mark):
        label = words_of(f"{labels[0][index]} {labels[1][index]}")
        is_of_all = "grand" in label or (label == "total" and label not in earlier)
        sums = [sum(values), *(sum(values[at:index]) for at in ([0] if is_of_all else starts))]
        earlier.add(label)
        if kind := kind_of(label, ""):
            sums.append(sum(v for v, each in zip(values, kinds, strict=True) if each == kind))
        starts.append(index)
        stated = rows[role][index]
        if stated is None:
            continue
        nearest = min(sums, key=lambda each: abs(each - stated))
        if abs(nearest - stated) > _rounding(values, rows.options.decimals):
            what = (
                "the total" if rows["is_total"][index] else "a row with no kind, taken as a total,"
            )
            rows.reject(
                rows.lines[index],
                f"the holdings do not add up: {what} is ${stated / 100:,.2f}, and the rows come "
                f"to ${nearest / 100:,.2f}",
            )
        else:
            rows.notes.append(f"The total at {rows.where(rows.lines[index])} agrees with the rows.")
    rows.keep([not mark for mark in marks])


def _rounding(values: Sequence[int], decimals: int | None) -> float:
    """The cents by which rounding may put a total out: half the last place, for each figure."""
    units = (100 * 10 ** max(-(decimals or 0), 0) // 10**places for places in range(12))
    place = next(unit for unit in units if unit <= 1 or not any(v % unit for v in values))
    return max(place, 1) * (len(values) + 1) / 2


def _check_weights(rows: FileRows) -> None:
    """Warn if the weights do not add up to 100%, as in an export that was cut short."""
    try:
        total = sum(float(c.strip(" %").replace(",", ".")) for c in rows.columns.get("weight", ()))
    except ValueError:
        return
    if total and all(abs(each - 100) > _WEIGHTS_TOLERANCE for each in (total, 100 * total)):
        rows.warnings.append(
            f"Column {rows.titles['weight']} adds up to {total:.1f}%, so the rows may not be the "
            "whole reserve."
        )


def convert_yields(rows: FileRows) -> None:
    """Turn the yields into fractions a year. An unclear column is left out, with a warning."""
    if "rate" not in rows:
        return
    title, cells = rows.titles["rate"], rows.columns.pop("rate")
    # Not the title's sign: under it, a spreadsheet still stores 4.25% as 0.0425.
    has_signs = any("%" in cell for cell in cells)
    bare = [cell.replace("%", "").strip() if "%" in cell else cell for cell in cells]
    read = NumberReader(bare, rows.options.decimal_comma, commas_part=True)
    try:
        rates = [None if is_blank(cell) else float(read(cell)) for cell in bare]
    except (BadCellError, AmbiguousCellError):
        rates = [float("inf")]
    largest = max((abs(rate) for rate in rates if rate), default=0.0)
    if largest > _MOST_PERCENT or (0 < largest <= _SURELY_PERCENT and not has_signs):
        rows.warnings.append(
            f"Column {title} is not plainly in percent, so the yields are assumed ones. To have it "
            "read, write each like 4.25%."
        )
    elif largest:
        rows.columns["rate"] = [None if rate is None else rate / 100 for rate in rates]
        rows.notes.append(f"Deposits, repo (on 360 days) and funds earn what column {title} says.")
