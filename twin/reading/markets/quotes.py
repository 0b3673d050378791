"""What a published rate is a rate of, told by its name, and the yield that it comes to.

Publishers quote on different bases. Each is turned into one: simple interest on 365 days.
"""

import re
from datetime import date
from typing import Literal, NamedTuple

from twin.model import bills
from twin.model.bills import DAYS_PER_YEAR, THIRTEEN_WEEKS
from twin.reading.values.columns import simplify, split_unit, without_words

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
_TREASURY_FEED = re.compile(r"roundb1(?P<of>close|yield)(?P<count>\d\d?)wk2")


def published_quote(title: str) -> Quote | None:
    """The tenor and basis of a rate with a published name, or None if the name is unknown.

    It knows the Treasury's tables, FRED's and H.15's codes, and the New York Fed's rates.
    """
    if re.search(r"(?<!\d)1[.,_]5[ _]?m(o|onths?)?(?![a-z])", title, re.IGNORECASE):
        return Quote(_days(1.5, "m"), "a bond's yield", rank=1)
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
