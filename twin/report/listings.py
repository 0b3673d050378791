"""The short answers: what is built in, the calendar, a policy's faults, and how a file is read."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from twin.base.wording import counted, listed
from twin.report.parts.document import (
    Block,
    Document,
    Notes,
    Section,
    Table,
    Text,
    warnings,
)

if TYPE_CHECKING:
    from twin.model.fedwire import CalendarDay
    from twin.reading.flows.overview import Overview
    from twin.reading.holdings.records import HoldingRow, Holdings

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
        Notes(overview.notes, "How it was read"),
    ]
    return Document("", blocks)


def holdings_document(holdings: "Holdings") -> Document:
    return Document("", _holdings(holdings))


def _holdings(holdings: "Holdings") -> Iterator[Block]:
    def shared(name: str, cents: int) -> tuple[str, str, str]:
        return name, _dollars(cents), f"{cents / holdings.total_cents:.1%}"

    yield warnings(holdings.warnings)
    yield Text(f"{holdings.name}: {_dollars(holdings.total_cents)} on {holdings.as_of}")
    kinds = [shared(kind, cents) for kind, cents in holdings.by_kind.items() if cents]
    yield Table(("Kind", "Value", "Share"), kinds, figures=(1, 2))
    if holdings.bill_days is not None:
        yield Text(f"The bills have {holdings.bill_days:.1f} days left on average.")
    headings = "Line", "Kind", "Counterparty or CUSIP", "Matures", "Value"
    yield Table(headings, [*map(_holding, holdings.rows)], figures=(0, 4))
    named = [shared(name, cents) for name, cents in holdings.counterparties.items()]
    yield Table(("Counterparty", "Value", "Share"), named, figures=(1, 2))
    yield Table(
        ("Line", "Name", "Value", "Why"),
        [(str(it.line), it.name, _dollars(it.cents), it.why) for it in holdings.set_aside],
        figures=(0, 2),
        title="Set aside, and left out of the total",
    )
    yield Notes(holdings.notes, "How it was read")


def _holding(row: "HoldingRow") -> tuple[str, ...]:
    kind = f"cleared {row.kind}" if row.cleared else row.kind
    name = row.counterparty or row.cusip or ""
    return str(row.line), kind, name, str(row.maturity or ""), _dollars(row.cents)


def _dollars(cents: int) -> str:
    return f"{'-' if cents < 0 else ''}${abs(cents) / 100:,.2f}"
