"""The short answers: what is built in, the calendar, a policy's faults, and how a file is read."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from twin.base.wording import counted, listed
from twin.report.parts.document import (
    Block,
    Document,
    Notes,
    Section,
    Table,
    Text,
    doubts,
    warnings,
)

if TYPE_CHECKING:
    from twin.model.fedwire import CalendarDay
    from twin.reading.flows.overview import Overview

_ENTRIES = {"events": "events", "daily": "daily entries", "net": "net changes"}


class BuiltIns(NamedTuple):
    """What `twin list` shows: each name's description. The scenarios are in groups, by title."""

    scenarios: Mapping[str, Mapping[str, str]]
    policies: Mapping[str, str]


class Calendar(NamedTuple):
    """What `twin calendar` shows."""

    days: Sequence["CalendarDay"]


class PolicyCheck(NamedTuple):
    """What `twin check-policy` shows."""

    policy: str
    problems: Sequence[str]


def sentence_document(sentence: str) -> Document:
    return Document("", [Text(sentence)])


def built_ins_document(built_ins: BuiltIns) -> Document:
    groups = [
        Section(title, [Table(("", ""), [(f"  {name}", line) for name, line in lines.items()])])
        for title, lines in {**built_ins.scenarios, "Policies": built_ins.policies}.items()
    ]
    hint = "Any stress can be laid on another scenario, as in: twin run issuer --with week-30"
    return Document("", [*groups, Text(hint)])


def calendar_document(calendar: Calendar) -> Document:
    rows = [
        (
            f"{day.date:%a %Y-%m-%d}",
            "open" if day.funds_open else "shut",
            "settle" if day.bills_settle else "do not settle",
            ", ".join(f"{cutoff:%H:%M %Z}" for cutoff in day.cutoffs),
        )
        for day in calendar.days
    ]
    return Document("", [Table(("Day", "Fedwire Funds", "Bills", "Cut-offs"), rows)])


def check_document(check: PolicyCheck) -> Document:
    lines = check.problems or [f"{check.policy} passes every check."]
    return Document("", map(Text, lines))


def flows_document(overview: "Overview") -> Document:
    span = f"from {overview.first} to {overview.last}" if overview.first else "no flows"
    rows = [
        ("mints", f"{overview.mints:,}", f"${overview.minted_usd:,.2f}"),
        ("redemptions", f"{overview.redemptions:,}", f"${overview.redeemed_usd:,.2f}"),
    ]
    pending = listed(
        f"{counted(count, side)} for ${usd:,.2f}"
        for side, count, usd in (
            ("mint", overview.pending_mints, overview.pending_mints_usd),
            ("redemption", overview.pending_redemptions, overview.pending_redemptions_usd),
        )
        if count
    )
    blocks: list[Block] = [
        warnings(overview.warnings),
        Text(f"{overview.file}: {span}"),
        Table(("", _ENTRIES[overview.resolution], "total"), rows, figures=(1, 2)),
        Text(pending and f"Pending, and not in these totals: {pending}."),
        *(
            Text(f"Left out, as {it.why}: {counted(it.events, 'event')} for ${it.usd:,.2f}.")
            for it in overview.left_out
        ),
        doubts(overview.doubts),
        Notes(overview.notes, "How it was read"),
    ]
    return Document("", blocks)
