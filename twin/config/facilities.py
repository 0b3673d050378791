"""Committed loans for paying holders, and the loans that are outstanding at the start."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import time
from typing import Self

from pydantic import model_validator

from twin.base.wording import money
from twin.config.reserve import Deadline, Holding
from twin.config.sections import Amount, Section, key

LENDERS_OPEN = time(8, 30)
"""When a lender takes its first order of the day (assumed)."""


class Facility(Section):
    lender: str = key(..., "Who lends. The facility is lost if that name fails", max_length=180)
    limit: Amount = key(..., "The most dollars that it lends")
    secured: bool = key(False, "It is repo on our own bills, which it takes as a pledge")
    haircut: float = key(
        0.02, "If secured: the share of the bills' value that it does not lend", ge=0, lt=1
    )
    spread_bp: float = key(25.0, "Its rate, over the overnight yield (assumed)", ge=0, le=5000)
    deadline: Deadline = key(time(15), "Its last order of the day. Eastern time")

    @model_validator(mode="after")
    def _can_lend(self) -> Self:
        if not self.lender.strip():
            raise ValueError("give the lender's name: a facility is lost when its lender fails")
        if self.deadline < LENDERS_OPEN:
            raise ValueError(f"its deadline is before lenders open, at {LENDERS_OPEN:%H:%M}")
        return self


def named_facilities(
    stated: Sequence[Facility], holdings: Sequence[Holding]
) -> dict[str, Facility]:
    """Each facility by what the log calls it: its lender, with a number if that has several.

    A loan from a lender with no facility is on the usual terms, and can only be repaid.
    """
    has_bills = any(it.kind == "bills" for it in holdings)
    lenders = dict.fromkeys(it.name or "" for it in holdings if it.kind == "loan")
    unstated = (name for name in lenders if all(it.lender != name for it in stated))
    named, uses = {}, Counter[str]()
    for it in (*stated, *(Facility(lender=name, limit=0, secured=has_bills) for name in unstated)):
        uses[it.lender] += 1
        named[it.lender if uses[it.lender] == 1 else f"{it.lender} ({uses[it.lender]})"] = it
    return named


def uncovered_loans(
    facilities: dict[str, Facility], listed: Sequence[tuple[Holding, str, int]]
) -> Iterator[str]:
    """What is wrong, if the secured loans at the start are more than the bills could secure."""
    loans = [(facilities[label], -cents) for it, label, cents in listed if it.kind == "loan"]
    lent = sum(cents for terms, cents in loans if terms.secured)
    bills = sum(cents for it, _, cents in listed if it.kind == "bills")
    if lent > bills:
        yield (
            f"the secured loans, {money(lent / 100)}, are above the {money(bills / 100)} of bills "
            "that could be pledged for them. List the pledged bills too; or if a loan has no "
            "security, state its lender's facility with secured = false"
        )
