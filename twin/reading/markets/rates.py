"""Reading one file of interest rates, with every tenor that it has.

A table may have a column for each tenor, as the Treasury's and FRED's do, or a column that names
each row's rate, as the New York Fed's does. `curves.py` merges what several files give.
"""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

from dateutil.relativedelta import relativedelta

from twin.base.errors import InputError
from twin.base.units import DAY_US, EASTERN
from twin.base.wording import counted
from twin.model import bills
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.model.fedwire import WIRES_CLOSE
from twin.reading.files.cells import StoredNumber, is_blank
from twin.reading.files.formats import Source, open_table
from twin.reading.files.table import Table
from twin.reading.values import file_record
from twin.reading.values.columns import (
    TIME_COLUMNS,
    Places,
    list_columns,
    recogniser,
    simplify,
    split_unit,
    without_words,
)
from twin.reading.values.options import DEFAULT_OPTIONS, ReadOptions
from twin.reading.values.rows import FileRows
from twin.reading.values.times import to_datetime, to_microseconds

Basis = Literal["a yield", "a bond's yield", "a bill's yield", "a discount rate", "on 360 days"]


class Quote(NamedTuple):
    """What a column of rates quotes: its tenor in days, and its basis."""

    days: int
    basis: Basis
    is_monthly_average: bool = False
    rank: int = 0
    """Of a file's columns for one tenor, the lowest is read."""


_WEEK, _MONTH = 7, DAYS_PER_YEAR / 12
_UNIT_DAYS = {"d": 1, "w": _WEEK, "m": _MONTH, "y": DAYS_PER_YEAR}
_OVERNIGHT = ("sofr", "tgcr", "bgcr", "effr", "dff", "obfr", "rifspffnb", "rifspffnd", "iorb")
_NAMED = {
    **{name: Quote(1, "on 360 days", rank=rank) for rank, name in enumerate(_OVERNIGHT)},
    **dict.fromkeys(("overnight", "on"), Quote(1, "a yield", rank=len(_OVERNIGHT))),
    **dict.fromkeys(("fedfunds", "rifspffnm"), Quote(1, "on 360 days", True, len(_OVERNIGHT))),
    **dict.fromkeys(("dtb4wk", "wtb4wk"), Quote(28, "a discount rate", rank=2)),
    **dict.fromkeys(("dtb3", "wtb3ms", "irx", "closeirx"), Quote(91, "a discount rate", rank=2)),
    **dict.fromkeys(("dtb6", "wtb6ms"), Quote(182, "a discount rate", rank=2)),
    **dict.fromkeys(("dtb1yr", "wtb1yr"), Quote(364, "a discount rate", rank=2)),
    **{
        name: Quote(days, "a discount rate", True, 3)
        for name, days in {"tb4wk": 28, "tb3ms": 91, "tb6ms": 182, "tb1yr": 364}.items()
    },
}
_FRED = re.compile(r"(?P<every>[dw]?)gs(?P<count>\d\d?)(?P<months>mo?)?(yr)?")
_H15 = re.compile(r"(h15)*rif(?P<of>lgfc|sgfs)(?P<unit>[wmy])(?P<count>\d\d)n(?P<every>b|d|wf|m)")
_TENOR = re.compile(
    r"(bc|us|ust|tbill)?(?P<count>\d{1,3})(?P<unit>d(ays?)?|w(ks?|eeks?)?|m(os?|onths?)?|"
    r"y(rs?|ears?)?)(tbill|bill)?(?P<of>(bank)?discount(rate)?|couponequiv(alent)?|yield|cmt)?"
)
_FILLERS = r"rate|yield|us|treasury|t|t?bills?|pct|percent|bps?|(19|20)\d{6}"
"""Words of users' own titles, and the date of a vintage in ALFRED's."""
_FRACTIONAL_COUNT = re.compile(
    r"(?:(?<!\d)\d{1,3}[.,_]|^\.)\d\d?(?=[ _-]?(?P<unit>[dwmy]))", re.IGNORECASE
)
_TREASURY_FEED = re.compile(r"roundb1(?P<of>close|yield)(?P<count>\d\d?)wk2")


def published_quote(title: str) -> Quote | None:
    """The tenor and basis of a rate with a published name, or None if the name is unknown.

    It knows the Treasury's tables, FRED's and H.15's codes, and the New York Fed's rates.
    """
    if re.search(r"(?<!\d)1[.,_]5[ _]?m(o|onths?)?(?![a-z])", title, re.IGNORECASE):
        return Quote(_days(1.5, "m"), "a bond's yield", rank=1)
    if count := _FRACTIONAL_COUNT.search(title):  # a simple name has no point: 0.5Y would be 05Y
        quote = published_quote(f"{title[: count.start()]}1{title[count.end() :]}")
        days = _days(float(re.sub("[,_]", ".", count[0])), count["unit"].lower())
        return quote._replace(days=days) if quote and days else None
    return _quote_named(split_unit(title)[0]) or _quote_named(without_words(title, _FILLERS))


def _quote_named(name: str) -> Quote | None:
    if name in _NAMED:
        return _NAMED[name]
    if found := _FRED.fullmatch(name):
        days = _days(int(found["count"]), "m" if found["months"] else "y")
        return Quote(days, "a bond's yield", not found["every"], 1 if found["every"] else 3)
    if found := _H15.fullmatch(name):
        days, is_monthly = _days(int(found["count"]), found["unit"]), found["every"] == "m"
        if found["of"] == "lgfc":
            return Quote(days, "a bond's yield", is_monthly, 1)
        return Quote(days // _WEEK * _WEEK, "a discount rate", is_monthly, 2)
    if found := _TENOR.fullmatch(name) or _TREASURY_FEED.fullmatch(name):
        days, of = _days(int(found["count"]), found.groupdict().get("unit", "w")), found["of"] or ""
        if "discount" in of or of == "close":
            return Quote(days, "a discount rate", rank=2)
        if of.startswith("coupon") or found.re is _TREASURY_FEED:
            return Quote(days, "a bill's yield")
        return Quote(days, "a bond's yield", rank=1) if days else None
    return None


def own_quote(title: str) -> Quote:
    """The tenor and basis of a column with no published name, taken for the three-month bill."""
    return Quote(THIRTEEN_WEEKS, "a discount rate" if "discount" in simplify(title) else "a yield")


def _days(count: float, unit: str) -> int:
    return round(count * _UNIT_DAYS[unit[0]])


def simple_yield(rate: float, quote: Quote, quoted_on: date) -> float:
    """What a dollar earns to maturity, as a rate for 365 days with no compounding."""
    days = quote.days
    match quote.basis:
        case "on 360 days":
            return rate * DAYS_PER_YEAR / 360
        case "a discount rate":
            return bills.simple_yield(bills.price_from_discount(rate, days), days)
        case "a bill's yield":
            year = bills.days_in_year_from(quoted_on)
        case "a bond's yield" if 2 * days > DAYS_PER_YEAR:
            year = DAYS_PER_YEAR
        case _:
            return rate
    halves, rest = divmod(days, year / 2)
    growth: float = (1 + rate / 2) ** halves * (1 + rate * rest / year)
    return (growth - 1) * DAYS_PER_YEAR / days


QUOTES_LAST_US = 10 * DAY_US
"""How long a daily quote holds, over weekends and holidays, before it is stale."""
_COLUMNS = {
    **TIME_COLUMNS,
    "rate": "yield billyield rate billrate yieldpercent ratepercent percentrate discount "
    "discountrate yieldbp yieldbps ratebp ratebps",
    "value": "value obsvalue close",
    "days": "days tenordays maturitydays daystomaturity",
}
_MAX_RATE = 0.5
_PARTS_OF_ONE = {"fraction": 1, "percent": 100, "bp": 10_000}
_NO_QUOTE = "-9999"  # the Federal Reserve's
_OWN_TITLE = re.compile(r"[a-z0-9]+(_[a-z0-9]+)+|\d+ days|(?i:(?!.*discount).*(rate|yield).*)")
"""No publisher names a rate so, and its unit is whatever the user chose."""
_MONTH_FIRST = re.compile(r".*(coupon|discount).*|\d+(mo|yr)|ratetype")
"""Columns of the Treasury and the New York Fed, whose dates are American."""


class Quoted(NamedTuple):
    """A simple yield on 365 days, from when it is known until it is stale."""

    since_us: int
    rate: float
    stale_us: int


@dataclass(frozen=True)
class RateFile:
    """The quotes of one file of rates, and the titles of its columns."""

    record: file_record.FileRecord
    tenors: dict[int, list[Quoted]]
    """By days to maturity, and then in order of time."""
    columns: tuple[str, ...]


def read_rates(source: Source, options: ReadOptions = DEFAULT_OPTIONS) -> RateFile:
    """Read one file of rates as simple yields on 365 days, by tenor."""
    return file_record.read_beside_flows("rates", partial(_read, source), options)


def _read(source: Source, options: ReadOptions) -> RateFile:
    knows = recogniser(_COLUMNS, *file_record.column_names(options))
    table = open_table(source, lambda c: knows(c) or bool(published_quote(c)), options.sheet)
    places, quotes = _find_rates(table, options)
    rows = FileRows(table, places, options)
    rows.leave_out_totals()
    if "days" in rows:
        rows.columns["series"] = [f"{days} days" for days in rows["days"]]
    if "series" in rows:
        quotes = _part_series(rows, quotes["rate"])
    quotes = _one_for_each_tenor(rows, quotes)
    in_percent = _drop_blanks_and_signs(rows, list(quotes))
    is_american = any(_MONTH_FIRST.fullmatch(simplify(title)) for title in table.header)
    is_published = any(published_quote(rows.titles[role]) for role in quotes)
    rows.convert_times(
        usual_day_first=False if is_american and is_published else None, may_be_months=True
    )
    rows.convert_numbers(*quotes, may_be_empty=True)
    _convert_to_fractions(rows, list(quotes), in_percent)
    tenors = {quote.days: _tenor(rows, role, quote) for role, quote in quotes.items()}
    if not any(tenors.values()):
        raise rows.error("no row has a usable rate")
    tenors = {days: quoted for days, quoted in tenors.items() if quoted}
    return RateFile(file_record.record_of(rows, "rates"), tenors, tuple(table.header))


def _find_rates(table: Table, options: ReadOptions) -> tuple[Places, dict[str, Quote]]:
    """The columns to read, and what each column of rates is a rate of."""
    found = file_record.find_series(table, _COLUMNS, "rate", options)
    places = {role: place for role, place in found.items() if role in TIME_COLUMNS}
    published = {place: q for place, t in enumerate(table.header) if (q := published_quote(t))}
    names = set(map(simplify, file_record.column_names(options)))
    is_named = "rate" in found and simplify(table.header[found["rate"]]) in names
    if published and not is_named:
        places |= {f"rate {place}": place for place in published}
        return places, {f"rate {place}": quote for place, quote in published.items()}
    free = table.unplaced(found)
    naming = [place for place in free if any(map(published_quote, set(table.sample(place))))]
    places |= {"series": naming[0]} if naming else {}
    places |= {"days": found["days"]} if "days" in found else {}
    place = found.get("rate", found.get("value") if naming else None)
    if place is None:
        raise InputError(
            f"{table.name}: no column of rates among {list_columns(table.header)}; pass "
            "--rate-column NAME"
        )
    places["rate"] = place
    return places, {"rate": published.get(place) or own_quote(table.header[place])}


def _part_series(rows: FileRows, column: Quote) -> dict[str, Quote]:
    """Give each rate that the rows name a column of its own."""
    names = [name.strip() for name in rows["series"]]
    quotes, unknown = {}, []
    for name in dict.fromkeys(names):
        if quote := published_quote(name):
            role = f"rate {name}"
            is_discount = column.basis == "a discount rate"
            quotes[role] = quote._replace(basis=column.basis) if is_discount else quote
            pairs = zip(names, rows["rate"], strict=True)
            rows.columns[role] = [cell if each == name else "" for each, cell in pairs]
            rows.titles[role] = name
        else:
            unknown.append(name)
    if not quotes:
        raise rows.error(
            f"no tenor is known among {list_columns(unknown)}; write each as a number of days, "
            "up to 999"
        )
    if unknown:
        rows.notes.append(f"Rates that are not known are left out: {list_columns(unknown)}.")
    return quotes


def _one_for_each_tenor(rows: FileRows, quotes: dict[str, Quote]) -> dict[str, Quote]:
    """Choose one column for each tenor.

    A yield is preferred to its discount rate, and SOFR to other overnight rates.
    """
    best: dict[int, str] = {}
    for role in sorted(quotes, key=lambda role: (quotes[role].days, quotes[role].rank)):
        if not all(map(_is_no_quote, rows[role])):
            other = best.setdefault(quotes[role].days, role)
            if other != role and quotes[other].rank == quotes[role].rank:
                raise rows.error(
                    f"{rows.titles[other]} and {rows.titles[role]} are rates for one tenor; "
                    "remove one"
                )
    if not best:
        raise rows.error(f"column {rows.titles[next(iter(quotes))]} has no values")
    chosen = {role: quotes[role] for role in best.values()}
    listed = (f"{rows.titles[r]} ({counted(q.days, 'day')}, {q.basis})" for r, q in chosen.items())
    rows.notes.append(f"Rates are from {', '.join(listed)}.")
    return chosen


def _is_no_quote(cell: str) -> bool:
    return is_blank(cell) or cell == _NO_QUOTE


def _drop_blanks_and_signs(rows: FileRows, roles: list[str]) -> bool:
    """Leave out rows with no quote, and percent signs. Returns whether there were any signs."""
    has_signs = any("%" in cell for role in roles for cell in rows[role])
    for role in roles:
        rows.columns[role] = ["" if _is_no_quote(c) else _without_sign(c) for c in rows[role]]
    is_quoted = [any(cells) for cells in zip(*(rows[role] for role in roles), strict=True)]
    if (blanks := is_quoted.count(False)) and "series" not in rows:
        rows.notes.append(f"Left out for having no quote: {counted(blanks, 'row')}.")
    rows.keep(is_quoted)
    return has_signs


def _without_sign(cell: str) -> str:
    return cell if type(cell) is StoredNumber or "%" not in cell else cell.strip().removesuffix("%")


def _convert_to_fractions(rows: FileRows, roles: list[str], has_signs: bool) -> None:
    divisor = _PARTS_OF_ONE["percent" if has_signs else _unit(rows, roles)]
    for role in roles:
        rows.columns[role] = [None if r is None else float(r / divisor) for r in rows[role]]
    for role in roles:
        is_past = [abs(rate or 0) > _MAX_RATE for rate in rows[role]]
        rows.reject_where(is_past, "the rate is past 50% a year")


def _unit(rows: FileRows, roles: list[str]) -> str:
    title = rows.titles.get("rate", rows.titles[roles[0]])
    rates = [abs(rate) for role in roles for rate in rows[role] if rate is not None]
    is_large = 2 * sum(rate > _MAX_RATE for rate in rates) > len(rates)
    if re.search(r"(?<![a-z])(bps?|basis points)(?![a-z])", title.lower()):
        return "bp"
    if "%" in title or "percent" in title.lower():
        return "percent"
    if published_quote(rows.titles[roles[0]]) and not _OWN_TITLE.fullmatch(rows.titles[roles[0]]):
        # Publishers give percent to two places, so 0.0531 has been divided by someone since.
        was_divided = max(rates, default=0) < 0.25 and any(round(r, 3) != r for r in rates)
        if not was_divided:
            return "percent"
    if rows.options.rate_unit:
        return rows.options.rate_unit
    if is_large:
        return "percent"
    raise rows.error(
        f"column {title} could be in percent or in fractions; pass --rate-unit percent or "
        "--rate-unit fraction"
    )


def _tenor(rows: FileRows, role: str, quote: Quote) -> list[Quoted]:
    by_time: dict[int, tuple[int, float]] = {}
    clashes = []
    for line, time_us, rate in zip(rows.lines, rows["time"], rows[role], strict=True):
        if rate is not None:
            first_line, first_rate = by_time.setdefault(time_us, (line, rate))
            if rate != first_rate:
                clashes.append((line, first_line))
    rows.reject_clashes(clashes, len(by_time) + len(clashes))
    days = {time_us: to_datetime(time_us) for time_us in sorted(by_time)}
    months = _months_averaged(rows, role, quote, list(days.values()))
    quoted = []
    for time_us, day in days.items():
        since_us, until_us = time_us, time_us
        if months:
            first = day.astimezone(rows.options.zone) if day.hour else day
            ends = (first + relativedelta(day=1, months=n * months) for n in (1, 2))
            since_us, until_us = map(to_microseconds, ends)
        elif dated := _date_alone(day, rows.options.zone):
            since_us = to_microseconds(datetime.combine(dated, WIRES_CLOSE, EASTERN))
        rate = simple_yield(by_time[time_us][1], quote, day.date())
        quoted.append(Quoted(since_us, rate, until_us + QUOTES_LAST_US))
    return quoted


def _date_alone(moment: datetime, zone: tzinfo) -> date | None:
    """The date of a quote that has no time of day. It is that day's closing yield."""
    return next(
        (it.date() for it in (moment, moment.astimezone(zone)) if it.time() == time()), None
    )


def _months_averaged(rows: FileRows, role: str, quote: Quote, days: list[datetime]) -> int:
    """How many months each value averages, or 0. FRED dates an average by its first day."""
    local = [day.astimezone(rows.options.zone) if day.hour else day for day in days]
    steps = {12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(local)}
    on_firsts = all(day.day == 1 for day in local)
    is_published = published_quote(rows.titles[role]) is not None
    is_regular = on_firsts and min(steps, default=0) in (1, 3, 6, 12)
    if (
        (is_regular and is_published)
        or rows.has_whole_months
        or (quote.is_monthly_average and on_firsts)
    ):
        remark = "Each rate is an average over its period, so it holds from the period's end."
        if remark not in rows.notes:
            rows.notes.append(remark)
        return min(steps) if is_regular else 1
    if is_regular and not any(doubt.code == "monthly-rates" for doubt in rows.doubts):
        rows.doubt(
            "monthly-rates",
            "Each rate holds from the first of its month. If it is that month's average, it was "
            "not known then: write its date like 2024-03.",
        )
    return 0
