"""A run's decisions: the largest few in a table, and all of them with their explanations."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from twin.audit.explain.explanation import explain_all
from twin.audit.phrases import wire_words
from twin.audit.selection import direction_of
from twin.base.wording import clock_time, counted, money, order_words
from twin.ledger.decisions import DecisionRecord
from twin.ledger.storage.run_reader import StoredRun
from twin.report.parts.document import DecisionRow, Table, shortened

LAPSED = ("missed", "rejected", "failed")
_LARGEST_SHOWN, _LONGEST_REASON = 3, 1000


def largest_of(decisions: Sequence[DecisionRecord]) -> list[DecisionRecord]:
    """Pick the decisions that traded most, and the largest sale if none of those sold."""
    traded = sorted(filter(traded_usd, decisions), key=traded_usd, reverse=True)
    largest = traded[:_LARGEST_SHOWN]
    if not any(map(sold_usd, largest)):
        largest += sorted(filter(sold_usd, traded), key=sold_usd)[-1:]
    return largest


def largest_table(run: StoredRun) -> Table:
    rows = []
    for record in largest_of(run.decisions):
        limits = f" (Desk's limit: {', '.join(record.limited_by)}.)" if record.limited_by else ""
        cutoff = clock_time(run.manifest.scenario.origin, record.cutoff_at)
        order = "\n".join(words for _, words in trade_words(record))
        why = shortened(record.reason, _LONGEST_REASON) + limits
        rows.append((str(record.id), cutoff, order, why))
    also = ", and the largest sale" if len(rows) > _LARGEST_SHOWN else ""
    title = f"The largest of {counted(len(run.decisions), 'decision')}{also}"
    return Table(("Id", "Cut-off (UTC)", "Order", "Why"), rows, title=title)


def decision_rows(run: StoredRun) -> Iterator[DecisionRow]:
    """Yield each decision with its explanation, the most interesting first."""
    explanations = explain_all(run)
    for index in _by_interest(run.decisions):
        record, explanation = run.decisions[index], explanations[index]
        yield DecisionRow(
            id=record.id,
            cutoff=clock_time(run.manifest.scenario.origin, record.cutoff_at),
            trades=_badges(record),
            remark=_remark(record),
            usd=traded_usd(record),
            cash=money(record.observation["cash"]),
            reason=record.reason,
            headline=explanation.headline,
            passages=[(passage.title, passage.lines) for passage in explanation.sections],
        )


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
