"""Turning a morning's holdings, statements and fills into the evidence that a journal seals."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import PurePath

from twin.advice.book import BalanceSeen, HoldingsSeen, Line, key_of
from twin.advice.doubting import is_withheld
from twin.advice.rolling import DAY
from twin.base.doubts import Doubt, is_accepted, to_accept, to_state
from twin.base.errors import InputError
from twin.base.units import BASIS_POINT, in_new_york
from twin.config.counterparties import Terms
from twin.config.kinds import KINDS
from twin.config.scenario import Scenario
from twin.model.bills import Curve
from twin.model.fedwire import settling_day
from twin.model.yield_path import yield_path_of
from twin.reading.holdings.records import HoldingRow, Holdings
from twin.reading.statements.records import Balance, Statements
from twin.runs.holdings_keys import mean_rate


def holdings_seen(file: Holdings, at: datetime, scenario: Scenario) -> HoldingsSeen:
    """A file's rows as lines. The scenario has the rates, and prices bills that lack a face."""
    curve = yield_path_of(scenario).opening
    groups, unsettled = defaultdict[str, list[HoldingRow]](list), []
    for row in file.rows:
        if row.kind != "unsettled":
            name = str(row.maturity) if row.kind == "bills" else row.counterparty
            groups[key_of(row.kind, name, row.cleared and row.kind == "repo")].append(row)
        elif not is_withheld(row):
            is_dated = row.maturity and row.maturity > file.as_of
            unsettled.append(
                (
                    row.maturity if row.maturity and is_dated else settling_day(file.as_of + DAY),
                    row.cents,
                )
            )
    lines = (
        _lot(rows, file, at, curve) if rows[0].kind == "bills" else _account(rows, at, scenario)
        for rows in groups.values()
    )
    doubted = sum(row.cents for row in file.rows if row.kind == "unsettled" and is_withheld(row))
    return HoldingsSeen(
        name=file.name,
        sha256=file.sha256,
        as_of=file.as_of,
        at=at,
        lines=list(lines),
        unsettled=sorted(unsettled),
        doubted_unsettled_cents=doubted,
        doubts=list(file.doubts),
    )


def _account(rows: Sequence[HoldingRow], at: datetime, scenario: Scenario) -> Line:
    first, rate, is_loan = rows[0], mean_rate(rows), rows[0].kind == "loan"
    terms = scenario.facilities_by_name[first.counterparty or ""] if is_loan else KINDS[first.kind]
    usual = yield_path_of(scenario).opening.overnight((terms.spread_bp or 0.0) * BASIS_POINT)
    return Line(
        kind=first.kind,
        name=first.counterparty,
        cleared=first.cleared and first.kind == "repo",
        cents=sum(row.cents for row in rows),
        seen=at,
        earns=usual if rate is None else rate,
        rate=rate,
        insured_cents=sum(row.insured_cents for row in rows),
        pledged_cents=-sum(row.cents for row in rows) if is_loan else 0,
        in_custody=all(row.in_custody for row in rows),
        doubted_cents=sum(row.cents for row in rows if is_withheld(row)),
    )


def _lot(rows: Sequence[HoldingRow], file: Holdings, at: datetime, curve: Curve) -> Line:
    maturity = rows[0].maturity or file.as_of
    price, faces, doubted = curve.price((maturity - file.as_of).days), Counter[str](), 0
    value = 0.0
    for row in rows:
        face = row.face_cents or round(row.cents / price)
        value += face * price if row.value_cents is None else row.value_cents
        if is_withheld(row):
            doubted += face
        else:
            faces[row.cusip or ""] += face
    whole = faces.total() + doubted
    return Line(
        kind="bills",
        maturity=maturity,
        cents=whole,
        seen=at,
        price=value / whole if whole and any(it.value_cents is not None for it in rows) else None,
        has_face=all(row.face_cents for row in rows),
        cusips=dict(sorted(faces.items())),
        rate=mean_rate(rows),
        doubted_cents=doubted,
        pledged_cents=sum(it.face_cents or round(it.cents / price) for it in rows if it.is_pledged),
    )


def balances_seen(
    statements: Statements,
    terms: Mapping[str, Terms],
    known: Sequence[BalanceSeen],
    now: datetime,
    accepted: Sequence[str],
) -> tuple[list[BalanceSeen], list[Doubt]]:
    """The ledger balances of the issuer's own accounts up to the review, and doubts on the rest.

    A bank's are used only once each of its accounts has had a statement, here or as `known`.
    """
    banks = {number: bank for bank, stated in terms.items() for number in stated.accounts}
    found, unknown = dict[tuple[str, datetime], tuple[Balance, BalanceSeen]](), dict[str, Balance]()
    for balance in statements.balances:
        is_todays = balance.may_be_under_way and balance.at.date() == in_new_york(now).date()
        is_later = balance.at > now and not is_todays
        if balance.ledger is None or is_later:
            continue
        if not (number := _number_of(balance, banks)):
            unknown[balance.account or PurePath(balance.file).stem] = balance
            continue
        if balance.currency not in (None, "USD") and not is_accepted(
            balance.currency or "", accepted
        ):
            raise InputError(
                f"{balance.file}: account {number} is in {balance.currency:.20}, and a "
                "reserve takes only dollars"
            )
        available = None if balance.available is None else round(100 * balance.available)
        seen = BalanceSeen(
            bank=banks[number],
            account=number,
            at=min(balance.at, now),
            ledger_cents=round(100 * balance.ledger),
            available_cents=available,
        )
        other, earlier = found.get((number, balance.at), (balance, seen))
        if (
            earlier.ledger_cents != seen.ledger_cents
            and other.is_correction == balance.is_correction
        ):
            raise InputError(
                f"{other.file} and {balance.file} give account {number} two balances at "
                f"{balance.at:%Y-%m-%d %H:%M}: remove the wrong one"
            )
        if balance.is_correction or (
            not other.is_correction and (available is not None or earlier is seen)
        ):
            found[number, balance.at] = balance, seen
    seen_ever = {it.account for it in known} | {number for number, _ in found}
    started = {banks[number] for number in seen_ever if number in banks}
    lacking = {
        number: bank
        for number, bank in banks.items()
        if bank in started and number not in seen_ever
    }
    doubts = [*_unknown(unknown, terms, accepted), *(_lacking(*it) for it in lacking.items())]
    usable = [seen for _, seen in found.values() if seen.bank not in lacking.values()]
    return usable, [it for it in doubts if not is_accepted(it.code, accepted)]


def _number_of(balance: Balance, numbers: Mapping[str, str]) -> str | None:
    """The stated account that a balance is of. A table that names none goes by its file's name.

    A bank may put its own code before the number, or zeros, or mark it off with spaces.
    """

    def plain(text: str) -> str:
        return re.sub(r"[\s-]", "", text).lstrip("0").casefold()

    if balance.account:
        forms = {plain(it) for it in (balance.account, balance.account.rpartition("/")[2])}
    else:
        stem = PurePath(balance.file).stem
        forms = {plain(it) for it in (balance.file, stem, *re.split(r"[\s_.-]+", stem))}
    exact = [number for number in numbers if number == balance.account]
    alike = exact or [number for number in numbers if plain(number) in forms]
    return alike[0] if len(alike) == 1 else None


def _unknown(
    balances: Mapping[str, Balance], terms: Mapping[str, Terms], accepted: Sequence[str]
) -> Iterator[Doubt]:
    for number, balance in balances.items():
        if not is_accepted(number, accepted):
            stating = to_state("ITS BANK", "accounts", [number])
            yield Doubt(
                code="unknown-account",
                text=f"{balance.file}: account {number:.60} is with no bank that twin.toml "
                f"knows, so its balance is not used. If it is the reserve's, write {stating}.",
                to_settle=to_accept(number),
                usd=abs(float(balance.ledger or 0)),
                file=balance.file,
                name=number,
            )


def _lacking(number: str, bank: str) -> Doubt:
    return Doubt(
        code="missing-account",
        text=f"No statement has yet had {bank}'s account {number}, so none of that bank's is used.",
        to_settle=to_accept("missing-account"),
        name=bank,
    )
