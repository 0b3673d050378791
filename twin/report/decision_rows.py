"""The rows of a run's table of decisions: as many as its page has room for."""

from collections import Counter
from collections.abc import Sequence

from markupsafe import Markup

from twin.audit.explain import explain_all
from twin.audit.selection import direction_of
from twin.config.wording import clock_time, order_words
from twin.ledger.decisions import DecisionRecord
from twin.ledger.stored import StoredRun
from twin.report.page import render

LAPSED = ("missed", "rejected", "failed")
ROOM_BYTES = 3_200_000


def decision_rows(run: StoredRun) -> list[Markup]:
    """In order of time, each with its explanation."""
    origin, explanations = run.manifest.scenario.origin, explain_all(run)
    rows, room = {}, ROOM_BYTES
    for index in _by_interest(run.decisions):
        record = run.decisions[index]
        row = render(
            "decision.html",
            record=record,
            explanation=explanations[index],
            cutoff=clock_time(origin, record.cutoff_at),
            order=order_words(record.executed_usd),
            direction=direction_of(record.executed_usd),
            remark=_remark(record),
        )
        room -= len(row.encode())
        if room < 0:
            break
        rows[index] = row
    return [rows[index] for index in sorted(rows)]


def _remark(record: DecisionRecord) -> str:
    if record.state in LAPSED:
        return record.state
    if record.state in ("reviewed", "posted", "approved"):
        return "unfinished"
    return "limited" if record.limited_by else ""


def _by_interest(records: Sequence[DecisionRecord]) -> list[int]:
    """Lapsed orders, sales and purchases take turns, each from the largest. Holds come last."""
    turns: Counter[str] = Counter()
    ranks = {}
    for index, record in sorted(enumerate(records), key=lambda pair: -abs(pair[1].executed_usd)):
        kind = "lapsed" if record.state in LAPSED else direction_of(record.executed_usd)
        turns[kind] += 1
        ranks[index] = kind == "hold", turns[kind]
    return sorted(ranks, key=ranks.__getitem__)
