"""Reading the balances of an ISO 20022 statement, camt.053, or of a report on the day, camt.052."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from twin.base.doubts import Doubt
from twin.base.errors import InputError
from twin.base.units import EASTERN
from twin.model.fedwire import close_of
from twin.reading.statements.records import Balance, Statements, sums_in_doubt

_ENTRY = re.compile(r"<((?:\w+:)?Ntry)>([^<]*(?:<(?!/\1>)[^<]*)*)</\1>")
_AMOUNT = re.compile(r"Amt [^>]*>\s*([\d.]+)\s*<[^>]*>\s*<[\w:]*CdtDbtInd>\s*(CRDT|DBIT)")
_UNBOOKED = re.compile(r">\s*(?:PDNG|INFO|FUTR)\s*<")


def read_camt(text: str, name: str) -> Statements:
    """Read each statement's balances. A file with a DTD, and so with entities, is refused."""
    try:
        root = fromstring(_ENTRY.sub(_booked_amount, text.lstrip()), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{name} declares XML entities, which no bank's statement does") from None
    except ParseError as error:
        raise InputError(f"{name} is cut short or damaged ({error}): fetch it again") from None
    reports = [*root.findall(".//{*}BkToCstmrStmt/{*}Stmt"), *root.findall(".//{*}Rpt")]
    if not reports:
        raise InputError(f"{name} is XML, but neither camt.053 nor camt.052")
    sent = _text(root, ".//{*}GrpHdr/{*}CreDtTm")
    try:
        balances = tuple(_balance(it, sent) for it in reports)
        return Statements(balances, tuple(doubt for it in reports for doubt in _sums(it, name))[:1])
    except (InvalidOperation, ValueError) as error:
        raise InputError(f"{name}: a balance has no clear amount, sign or date ({error})") from None


def _booked_amount(entry: re.Match[str]) -> str:
    """An entry cut down to its amount, so that a long statement is quick to parse."""
    moved = _AMOUNT.search(entry[2])
    if not moved or _UNBOOKED.search(entry[2]):
        return ""
    return f"<Booked>{'-' if moved[2] == 'DBIT' else ''}{moved[1]}</Booked>"


def _balance(report: Element, sent: str) -> Balance:
    ledger, available = _last(report, "CLBD", "ITBD"), _last(report, "CLAV", "ITAV")
    dated = next((it for it in (ledger, available) if it is not None), report.find("{*}Bal"))
    made = _text(report, "{*}FrToDt/{*}ToDtTm") or _text(report, "{*}CreDtTm") or sent
    amount = None if dated is None else dated.find("{*}Amt")
    return Balance(
        account=_text(report, "{*}Acct/{*}Id/{*}IBAN")
        or _text(report, "{*}Acct/{*}Id//{*}Id")
        or None,
        currency=(amount is not None and amount.get("Ccy"))
        or _text(report, "{*}Acct/{*}Ccy")
        or None,
        at=_moment(made) if dated is None else _time_of(dated, made),
        ledger=None if ledger is None else _signed(ledger),
        available=None if available is None else _signed(available),
    )


def _last(report: Element, *codes: str) -> Element | None:
    """The latest balance of the first of these types that the report has."""
    for code in codes:
        if own := [it for it in report.findall("{*}Bal") if _code(it) == code]:
            return max(reversed(own), key=lambda it: _text(it, "{*}Dt/*"))
    return None


def _code(balance: Element) -> str:
    return _text(balance, "{*}Tp/{*}CdOrPrtry/*")


def _time_of(balance: Element, made: str) -> datetime:
    """A closing balance is at its day's close. Any other is at its own time, or its report's."""
    stated = _text(balance, "{*}Dt/*")
    day = date.fromisoformat(stated[:10])
    if _code(balance).startswith("CL"):
        return close_of(day)
    if "T" in stated:
        return _moment(stated)
    return _moment(made) if made.startswith(str(day)) else close_of(day)


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=EASTERN)


def _signed(balance: Element) -> Decimal:
    amount, side = Decimal(_text(balance, "{*}Amt")), _text(balance, "{*}CdtDbtInd")
    if side not in ("CRDT", "DBIT") or not amount.is_finite():
        raise ValueError(f"{amount} {side:.20}")
    return -amount if side == "DBIT" else amount


def _sums(report: Element, name: str) -> Iterator[Doubt]:
    opening, closing = _last(report, "OPBD", "PRCD"), _last(report, "CLBD")
    moved = [Decimal(it.text or 0) for it in report.findall("{*}Booked")]
    if moved and opening is not None and closing is not None:
        gap = _signed(closing) - _signed(opening) - sum(moved)
        if gap:
            yield sums_in_doubt(name, f"its opening and its entries miss its close by {abs(gap):,}")


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
