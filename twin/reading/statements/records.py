"""What a bank's statement turns out to say."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from twin.base.doubts import Doubt, accepted_by_code


@dataclass(frozen=True)
class Balance:
    """One account's balances at one time. The `ledger` is backing, and the `available` can pay.

    A day's closing balance is at the close of that day's wires in New York.
    """

    account: str | None
    currency: str | None
    at: datetime
    ledger: Decimal | None
    available: Decimal | None = None
    is_correction: bool = False
    file: str = ""
    may_be_under_way: bool = False
    """Whether it is a running balance, whose day may not have closed."""

    def to_json(self) -> dict[str, Any]:
        amounts = {"ledger": self.ledger, "available": self.available}
        head = {"account": self.account, "currency": self.currency, "at": self.at.isoformat()}
        return head | {name: it if it is None else float(it) for name, it in amounts.items()}


@dataclass(frozen=True)
class Statements:
    """The balances in some files, in the order in which those have them."""

    balances: tuple[Balance, ...]
    doubts: tuple[Doubt, ...] = ()
    files: tuple[tuple[str, str], ...] = ()
    """Each one's name and SHA-256."""

    def as_document(self) -> dict[str, Any]:
        return {
            "balances": [it.to_json() for it in self.balances],
            "doubts": [it.to_json() for it in self.doubts],
        }


def sums_in_doubt(name: str, problem: str) -> Doubt:
    """The doubt about a sum that banks are known to get wrong."""
    text = f"{name}: {problem}. Check that the file is as the bank sent it."
    return accepted_by_code("statement-sums", text, file=name)
