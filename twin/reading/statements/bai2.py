"""Reading the balances of a BAI2 file.

Only the headers, the accounts' summaries and the trailers are read. Of each transaction, only its
amount is, to check the sums.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, time
from decimal import Decimal

from twin.base.doubts import Doubt
from twin.base.errors import InputError
from twin.base.units import EASTERN
from twin.model.fedwire import WIRES_CLOSE
from twin.reading.statements.records import Balance, Statements, sums_in_doubt

START = re.compile(r"\s*01,[^,\n]*,[^,\n]*,\d{6},")
_BREAK = re.compile(r"[\r\n]+\s*|(?<=/)\s*(?=(?:0[123]|16|49|88|9[89]),)")
_CODE, _AMOUNT = re.compile(r"\d{3}"), re.compile(r"[-+]?\d{1,20}")
_OPENING, _CLOSING, _CURRENT = "010", "015", "030"
_CLOSING_AVAILABLE, _CURRENT_AVAILABLE = "045", "060"
_CREDITS, _DEBITS = "100", "400"
_DELETION, _CORRECTION, _TEST = "2", "3", "4"
_FUNDS_FIELDS = {"": 0, "Z": 0, "0": 0, "1": 0, "2": 0, "V": 2, "S": 3}
_NO_CENTS = "JPY", "KRW"


@dataclass
class _Account:
    number: str
    currency: str
    amounts: dict[str, int]
    total: int
    """The sum of all its amounts, for its trailer."""
    moved: list[int] = field(default_factory=list)

    @property
    def adds_up(self) -> bool | None:
        """Whether its opening and the day's moves make its close; None if it does not say."""
        own = self.amounts
        if not {_OPENING, _CLOSING} <= own.keys():
            return None
        moves = [sum(self.moved)] if self.moved else []
        moves += [own[_CREDITS] - own[_DEBITS]] if {_CREDITS, _DEBITS} <= own.keys() else []
        return own[_CLOSING] - own[_OPENING] in moves if moves else None


def read_bai2(text: str, name: str) -> Statements:
    """Read a file's accounts. One that is cut short, or plainly does not add up, is refused."""
    balances, doubts = list[Balance](), list[Doubt]()
    group: list[str] = []
    account: _Account | None = None
    code = ""
    for code, fields in _records(text):
        if code in ("01", "02", "03", "98", "99") and account:
            raise InputError(f"{name}: account {account.number:.40} is cut short: fetch it again")
        if code == "02":
            group = [*fields, *[""] * 7]
        elif code == "03" and group:
            account = _account(fields, group[5] or "USD", name)
        elif code == "16" and account and _AMOUNT.fullmatch(amount := [*fields, "", ""][1]):
            account.total += int(amount)
            is_debit = "400" <= fields[0] < "700" or fields[0] >= "960"
            account.moved.append(-int(amount) if is_debit else int(amount))
        elif code == "49" and account:
            doubts += _checked(account, fields[0], name)
            if group[2] not in (_DELETION, _TEST):
                balances.append(_balance(account, group, name))
            account = None
        elif code in ("03", "16", "49") and not account:
            raise InputError(f"{name}: a record {code} is out of place, so lines are missing")
    if code != "99":
        raise InputError(f"{name} is cut short, as it has no last record, 99: fetch it again")
    return Statements(tuple(balances), tuple(doubts[:1]))


def _records(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each record's code and fields. Only an account's continuations are of use, and are joined."""
    code, body = "", ""
    for piece in _BREAK.split(text.strip()):
        if piece.startswith("88,") and code == "03":
            is_in_a_field = not body.endswith(("/", ",")) and len(body) >= 77
            joint = "" if is_in_a_field or body.endswith(",") else ","
            body = body.removesuffix("/") + joint + piece[3:].rstrip()
        elif re.match(r"(?:0[123]|16|49|9[89]),", piece):
            if code:
                yield code, [it.strip() for it in body.removesuffix("/").split(",")]
            code, body = piece[:2], piece[3:].rstrip()
    if code:
        yield code, body.removesuffix("/").split(",")


def _account(fields: list[str], currency: str, name: str) -> _Account:
    number, own_currency, *rest = [*fields, ""]
    amounts, total, left = dict[str, int](), 0, rest[::-1]

    def take() -> str:
        return left.pop() if left else ""

    while left:
        if not (code := take()):
            continue  # a stray comma
        amount = take()
        if not _CODE.fullmatch(code) or (amount and not _AMOUNT.fullmatch(amount)):
            raise InputError(
                f"{name}: the summary of account {number:.40} is garbled at {code:.20}"
            )
        if amount:
            amounts[code], total = int(amount), total + int(amount)
        # A record may end before the count and the kind of funds. A balance never has a count.
        after = left[-2].upper() if len(left) > 1 else ""
        is_next_code = left and _CODE.fullmatch(left[-1])
        if is_next_code and (code < "100" or after not in (*_FUNDS_FIELDS, "D")):
            continue
        take()
        if left and not _CODE.fullmatch(left[-1]):
            funds = take().upper()
            days = take() if funds == "D" else ""
            for _ in range(
                2 * int(days)
                if days[:3].isdecimal() and len(days) < 3
                else _FUNDS_FIELDS.get(funds, 0)
            ):
                take()
    return _Account(number, own_currency or currency, amounts, total)


def _checked(account: _Account, control: str, name: str) -> Iterator[Doubt]:
    """Banks get control totals wrong, so one alone is a doubt. With a wrong close, it is damage."""
    if _AMOUNT.fullmatch(control) and int(control) == account.total:
        return
    if account.adds_up is False:
        raise InputError(f"{name}: account {account.number:.40} does not add up: fetch it again")
    if account.adds_up is None:
        yield sums_in_doubt(name, f"the control total of account {account.number:.40} is wrong")


def _balance(account: _Account, group: list[str], name: str) -> Balance:
    own, (_, _, status, day, clock, *_) = account.amounts, group
    try:
        date = datetime.strptime(day, "%y%m%d").date()
        is_closed = _CLOSING in own or clock in ("", "0000") or clock >= f"{WIRES_CLOSE:%H%M}"
        at = datetime.combine(
            date, WIRES_CLOSE if is_closed else time.fromisoformat(clock), EASTERN
        )
    except ValueError:
        raise InputError(f"{name}: {day:.20} {clock:.20} is not a group's date and time") from None
    shift = 0 if account.currency in _NO_CENTS else -2
    ledger, available = (
        next((Decimal(own[it]).scaleb(shift) for it in codes if it in own), None)
        for codes in ((_CLOSING, _CURRENT), (_CLOSING_AVAILABLE, _CURRENT_AVAILABLE))
    )
    return Balance(account.number, account.currency, at, ledger, available, status == _CORRECTION)
