"""The rows of a run's table of decisions: as many as its page has room for."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from markupsafe import Markup

from twin.audit.explain.explanation import explain_all
from twin.audit.phrases import wire_words
from twin.audit.selection import direction_of
from twin.base.wording import clock_time, money, order_words
from twin.ledger.decisions import DecisionRecord
from twin.ledger.storage.run_reader import StoredRun
from twin.report.parts.page import render

LAPSED = ("missed", "rejected", "failed")
ROOM_BYTES = 3_200_000


def decision_rows(run: StoredRun) -> list[Markup]:
    """Render the decisions as table rows in order of time, each with its explanation.

    If the page has no room for them all, the least interesting are left out.
    """
    origin, explanations = run.manifest.scenario.origin, explain_all(run)
    rows, room = {}, ROOM_BYTES
    for index in _by_interest(run.decisions):
        record = run.decisions[index]
        row = render(
            "decision.html",
            record=record,
            explanation=explanations[index],
            cutoff=clock_time(origin, record.cutoff_at),
            trades=_badges(record),
            size=traded_usd(record),
            remark=_remark(record),
        )
        room -= len(row.encode())
        if room < 0:
            break
        rows[index] = row
    return [rows[index] for index in sorted(rows)]


def _badges(record: DecisionRecord) -> list[tuple[str, str]]:
    """Each part of what was done, as its direction and its words."""
    trades = [(direction_of(usd), words) for usd, words in trade_words(record)]
    wires = [("wire", wire_words(it.holding, it.usd, money)) for it in record.wires]
    return [it for it in trades if not (wires and it[0] == "hold")] + wires


def trade_words(record: DecisionRecord) -> list[tuple[float, str]]:
    """What was executed in each holding, as dollars and in words. Sales come first."""
    if not record.trades:
        return [(record.executed_usd, order_words(record.executed_usd))]
    totals: defaultdict[tuple[bool, str], float] = defaultdict(float)
    for trade in record.trades:
        totals[trade.usd > 0, trade.holding] += trade.usd
    return [
        (usd, f"{order_words(usd)} of bills" if holding == "bills" else _moved(usd, holding))
        for (_, holding), usd in sorted(totals.items(), key=lambda pair: pair[0][0])
    ]


def sold_usd(record: DecisionRecord) -> float:
    """Return the dollars that a decision sold or called, before netting its purchases."""
    parts = [trade.usd for trade in record.trades] or [record.executed_usd]
    return -sum(usd for usd in parts if usd < 0)


def traded_usd(record: DecisionRecord) -> float:
    """Return the largest of a decision's purchases, sales and wires, so that a switch counts."""
    wired = sum(max(wire.usd, 0) for wire in record.wires)
    return max(sold_usd(record) + max(record.executed_usd, 0), wired)


def _moved(usd: float, holding: str) -> str:
    return f"place {money(usd)} with {holding}" if usd > 0 else f"call {money(-usd)} from {holding}"


def _remark(record: DecisionRecord) -> str:
    if record.state in LAPSED:
        return record.state
    if record.state in ("reviewed", "posted", "approved"):
        return "unfinished"
    return "limited" if record.limited_by else ""


def _by_interest(records: Sequence[DecisionRecord]) -> list[int]:
    """Rank the decisions for a place on the page, and return their indices.

    Lapsed orders, sales and purchases take turns, each from the largest. Holds come last.
    """
    turns: Counter[str] = Counter()
    ranks = {}
    for index, record in sorted(enumerate(records), key=lambda pair: -traded_usd(pair[1])):
        kind = "lapsed" if record.state in LAPSED else direction_of(trade_words(record)[0][0])
        turns[kind] += 1
        ranks[index] = kind == "hold", turns[kind]
    return sorted(ranks, key=ranks.__getitem__)
