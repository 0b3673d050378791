"""A file of holdings as the keys of a scenario that starts on a given day."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from statistics import fmean
from typing import Any

from twin.base.errors import InputError
from twin.base.units import BASIS_POINT
from twin.base.wording import counted, money
from twin.config.kinds import Kind
from twin.config.layers import Keys
from twin.config.scenario import Scenario
from twin.ledger.trades import apportion
from twin.model.bills import Curve, simple_yield
from twin.model.fedwire import settling_day
from twin.reading.holdings.names import name_key
from twin.reading.holdings.records import HoldingRow, Holdings

_Account = tuple[Kind, str | None, bool]  # its kind and counterparty, and whether it is cleared
_Lot = tuple[str, date | None, bool]  # its kind, when it is due, and whether it is owed or pledged
_PLAUSIBLE_YIELDS = (0.001, 0.2)
_MOST_ACCOUNTS = 1000  # with two years of daily maturities, a scenario still has room for them
_SHORTEST_TELLING_DAYS = 7  # a shorter bill's price says more of rounding than of its yield


def holdings_keys(file: Holdings, start: date, curve: Curve) -> list[Keys]:
    """Turn a file's rows into a scenario's `[[holdings]]`, as they stand on `start`.

    Rows of one kind with one counterparty are joined, and so are lots of one maturity. The `curve`
    prices the bills for that day, and turns the file's yields into spreads.
    """
    if start < file.as_of:
        raise InputError(
            f"{file.name} is as of {file.as_of}, after the start on {start}: start on that day or "
            "later, or choose earlier holdings with --as-of"
        )
    accounts: dict[_Account, int] = {}
    rows_in = defaultdict[_Account, list[HoldingRow]](list)
    lots: Counter[_Lot] = Counter()
    arrived = sum(_matured(file, start))
    undated = (row for row in file.rows if not (row.maturity and row.maturity >= start))
    owed = sum(row.cents for row in undated if row.kind == "unsettled")
    deposits = sum(row.cents for row in file.rows if row.kind == "deposit")
    is_settled = (
        start > settling_day(file.as_of + timedelta(days=1)) and deposits + arrived >= -owed
    )
    for row in file.rows:
        if row.kind == "unsettled" and row.maturity and row.maturity >= start:
            lots[row.kind, row.maturity, row.cents < 0] += row.cents
        elif row.kind == "unsettled" and is_settled:
            arrived += row.cents
        elif row.kind == "unsettled":
            lots[row.kind, start if start > file.as_of else None, row.cents < 0] += row.cents
        elif row.kind != "bills":
            accounts[_account_of(row)] = accounts.get(_account_of(row), 0) + row.cents
            rows_in[_account_of(row)].append(row)
        elif row.maturity and row.maturity >= start:
            days = (row.maturity - file.as_of).days, (row.maturity - start).days
            lots[row.kind, row.maturity, row.is_pledged] += _worth(row, *days, curve)
    if len(accounts) > _MOST_ACCOUNTS:
        raise InputError(
            f"{file.name} names {len(accounts):,} banks, dealers and funds, past the limit of "
            f"{_MOST_ACCOUNTS:,}: join the smallest under one name"
        )
    if arrived:
        banks = [account for account in accounts if account[0] == "deposit"]
        banks = banks or [("deposit", None, False)]
        weights = [accounts.get(bank, 0) for bank in banks]
        accounts |= zip(banks, apportion(deposits + arrived, weights), strict=True)
    placed = (
        _account(*it, cents) | _terms(file, it, rows_in[it], curve)
        for it, cents in accounts.items()
    )
    dated = (
        {"kind": kind, "amount": cents / 100}
        | ({"maturity": due} if due else {})
        | ({"pledged": True} if kind == "bills" and is_tied else {})
        for (kind, due, is_tied), cents in lots.items()
    )
    return [*placed, *dated]


def _worth(lot: HoldingRow, days_then: int, days_now: int, curve: Curve) -> int:
    """A lot's value in cents at the start: the file's on its own date, else from the curve."""
    if lot.value_cents is not None and days_now == days_then:
        return lot.value_cents
    return round((lot.face_cents or lot.cents / curve.price(days_then)) * curve.price(days_now))


def _account_of(row: HoldingRow) -> _Account:
    return row.kind, row.counterparty, row.cleared and row.kind == "repo"


def _terms(file: Holdings, account: _Account, rows: list[HoldingRow], curve: Curve) -> Keys:
    """What the issuer states of an account, and what its rows do, such as their mean spread."""
    kind, name, _ = account
    terms = file.terms[name].for_the_desk(kind) if name and name in file.terms else Keys()
    if (rate := mean_rate(rows)) is not None:
        terms["spread_bp"] = round((rate - curve[1]) / BASIS_POINT, 4)
    if insured := sum(row.insured_cents for row in rows if row.kind == "deposit"):
        terms["insured"] = insured / 100
    if rows and all(row.kind == "fund" and row.in_custody for row in rows):
        terms["in_custody"] = True
    return terms


def require_one_spelling(scenario: Scenario) -> None:
    """Refuse a lender that is spelled otherwise elsewhere, since the two would not fail as one."""
    if not scenario.facilities:
        return
    others = [it for each in scenario.holdings for it in (each.name, each.group) if it]
    spelled = {name_key(it): it for it in (*(it.lender for it in scenario.facilities), *others)}
    for number, facility in enumerate(scenario.facilities):
        usual = spelled[name_key(facility.lender)]
        if facility.lender not in others and usual != facility.lender:
            raise InputError(
                f"facilities.{number}: {facility.lender!r} is {usual!r}"
                " elsewhere: write it so, since all that is with one name fails together"
            )


def mean_rate(rows: Sequence[HoldingRow]) -> float | None:
    """The mean by value of the rates that rows state. If all are empty, they count alike."""
    stated = [(row.cents, row.rate) for row in rows if row.rate is not None]
    if total := sum(cents for cents, _ in stated):
        return sum(cents * rate for cents, rate in stated) / total
    return fmean(rate for _, rate in stated) if stated else None


def _account(kind: str, name: str | None, is_cleared: bool, cents: int) -> Keys:
    cleared: Keys = {}
    if is_cleared:
        cleared = {"cleared": True} | ({"group": name[:200]} if name else {})
        name = f"{name or 'Repo':.180} (cleared)"
    named: dict[str, Any] = {"name": name[:200]} if name else {}
    return {"kind": kind, **named, "amount": cents / 100, **cleared}


def _matured(file: Holdings, start: date) -> list[int]:
    """The cents that each lot paid, of those that matured before the start."""
    lots = (r for r in file.rows if r.kind == "bills" and r.maturity and r.maturity < start)
    return [lot.face_cents or lot.cents for lot in lots]


def maturity_notes(file: Holdings, start: date) -> Iterator[str]:
    """Note the bills that matured between the file's date and the start."""
    if lots := _matured(file, start):
        yield (
            f"{counted(len(lots), 'lot')} of bills in {file.name} matured between {file.as_of} "
            f"and the start on {start}, so {money(sum(lots) / 100)} is cash, "
            "and counts as cash in the opening mix."
        )


def stated_yield(file: Holdings) -> float | None:
    """The mean of the yields that the file states: its bills', or with no bills, its other rows'.

    None unless each of those rows has one.
    """
    earning = [row for row in file.rows if row.kind != "unsettled" and row.cents > 0]
    rows = [row for row in earning if row.kind == "bills"] or earning
    rate = mean_rate(rows)
    return None if rate is None or any(row.rate is None for row in rows) else round(rate, 5)


def implied_yield(file: Holdings) -> float | None:
    """The mean yield of the bills that have both a face and a value, if it is a plausible one."""
    lots = [
        (row.value_cents, simple_yield(row.value_cents / row.face_cents, days))
        for row in file.rows
        if row.kind == "bills" and row.value_cents and row.face_cents and row.maturity
        if (days := (row.maturity - file.as_of).days) >= _SHORTEST_TELLING_DAYS
    ]
    least, most = _PLAUSIBLE_YIELDS
    if not lots or not all(least < rate < most for _, rate in lots):
        return None
    return round(sum(cents * rate for cents, rate in lots) / sum(cents for cents, _ in lots), 5)
