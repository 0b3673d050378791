"""What `twin holdings` and `twin statements` show: how those files are read."""

from collections.abc import Iterator

from twin.base.units import EASTERN
from twin.reading.holdings.records import HoldingRow, Holdings
from twin.reading.statements.records import Statements
from twin.report.parts.document import Block, Document, Notes, Table, Text, doubts, warnings


def holdings_document(holdings: Holdings) -> Document:
    return Document("", _holdings(holdings))


def statements_document(statements: Statements) -> Document:
    rows = [
        (
            it.account or f"({it.file})",
            it.currency or "",
            f"{it.at.astimezone(EASTERN):%Y-%m-%d %H:%M}",
            *("" if usd is None else f"{usd:,.2f}" for usd in (it.ledger, it.available)),
        )
        for it in statements.balances
    ]
    headings = "Account", "Currency", "At, New York time", "Ledger", "Available"
    return Document("", [doubts(statements.doubts), Table(headings, rows, figures=(3, 4))])


def _holdings(holdings: Holdings) -> Iterator[Block]:
    def shared(name: str, cents: int) -> tuple[str, str, str]:
        return name, _dollars(cents), f"{cents / holdings.total_cents:.1%}"

    yield doubts(holdings.doubts)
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


def _holding(row: HoldingRow) -> tuple[str, ...]:
    kind = f"cleared {row.kind}" if row.cleared else row.kind
    name = row.counterparty or row.cusip or ""
    return str(row.line), kind, name, str(row.maturity or ""), _dollars(row.cents)


def _dollars(cents: int) -> str:
    return f"{'-' if cents < 0 else ''}${abs(cents) / 100:,.2f}"
