"""The documents of the commands that read a record: `decisions`, `explain` and `diff`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from twin.audit.json_diff import Difference, shown
from twin.audit.phrases import executed_words, one_line, request_words
from twin.base.units import HOUR_US
from twin.base.wording import basis_points, clock_time, counted, money
from twin.ledger.decisions import DecisionRecord
from twin.report.parts.document import (
    Block,
    Document,
    Facts,
    Notes,
    Table,
    Text,
    shortened,
)

if TYPE_CHECKING:  # so that one tool does not load the others
    from twin.audit.diff import RunDiff
    from twin.audit.explain.explanation import Explanation
    from twin.audit.selection import Selection

LISTED = 30
_WIDEST_GAPS = 9
_REASON_CHARACTERS = 100


def selection_document(selection: "Selection") -> Document:
    records = [record for record, _ in selection.chosen]
    rows = [
        (
            str(record.id),
            clock_time(scenario.origin, record.cutoff_at),
            money(record.observation["cash"]),
            request_words(record),
            _outcome(record),
            brief(record.reason),
        )
        for record, scenario in selection.chosen
    ]
    outcome = "Advised" if records and records[0].state == "advised" else "Executed"
    headings = "Id", "Cut-off (UTC)", "Cash", "Requested", outcome, "Why"
    count = f"{len(records):,} of {counted(selection.total, 'decision')}."
    return Document("", [Table(headings, rows, figures={0, 2}), Text(count)])


def explanation_document(explanation: "Explanation") -> Document:
    headline = explanation.headline
    sections = (Notes(section.lines, section.title) for section in explanation.sections)
    return Document(
        "", [Text(headline), *sections], headline=f"of {headline[:1].lower()}{headline[1:]}"
    )


def diff_document(diff: "RunDiff") -> Document:
    runs = Facts([("A:", one_line(diff.runs[0])), ("B:", one_line(diff.runs[1]))])
    if diff.identical:
        return Document(
            "", [runs, Text("They are identical: the same settings, ledger and summary.")]
        )
    return Document("", [runs, *_differences(diff)])


def _differences(diff: "RunDiff") -> Iterator[Block]:
    rows = [(one_line(key), shown(a), shown(b)) for key, a, b in diff.settings[:LISTED]]
    yield Table(("Setting", "A", "B"), rows) if rows else Text("The settings are the same.")
    yield rest_of(len(diff.settings))
    figures = [*map(_figure_row, diff.summary)]
    yield Table(("Figure", "A", "B", "B less A"), figures, figures={1, 2, 3})
    for parting in diff.partings:
        place = f"event {parting.seq}, hour {parting.time_us / HOUR_US:,.2f}"
        yield Text(f"The rows of {parting.table} first differ at {place}.")
    if all(parting.table != "flows" for parting in diff.partings):
        yield Text("The flows are the same.")
    cutoffs = counted(diff.cutoffs, "cut-off")
    yield Text(f"The orders differ at {len(diff.decisions):,} of {cutoffs}.")
    if diff.decisions:
        first, *later = diff.decisions
        widest = sorted(later, key=lambda pair: -pair.gap_usd)[:_WIDEST_GAPS]
        orders = [
            (clock_time(pair.cutoff, 0), *_side(pair.first), *_side(pair.second))
            for pair in (first, *sorted(widest, key=lambda pair: pair.cutoff))
        ]
        title = "The first, and the widest gaps after it"
        yield Table(("Cut-off (UTC)", "Id", "A", "Id", "B"), orders, figures={1, 3}, title=title)


def brief(reason: str) -> str:
    return shortened(one_line(reason), _REASON_CHARACTERS)


def rest_of(count: int) -> Text:
    return Text(f"And {count - LISTED:,} more, which --json lists." if count > LISTED else "")


def _outcome(record: DecisionRecord) -> str:
    if record.state not in ("executed", "settled", "advised"):
        return f"none ({record.state})"
    limits = f" ({one_line(', '.join(record.limited_by))})" if record.limited_by else ""
    return executed_words(record) + limits


def _side(record: DecisionRecord | None) -> tuple[str, str]:
    return (str(record.id), _outcome(record)) if record else ("", "no review")


def _figure_row(difference: Difference) -> tuple[str, ...]:
    key, first, second = difference
    gap = _figure(key, second - first) if _is_number(first) and _is_number(second) else ""
    return one_line(key), _figure(key, first), _figure(key, second), gap


def _figure(key: str, value: Any) -> str:
    if not _is_number(value):
        return shown(value)
    if key.endswith("_usd"):
        return money(value)
    if key.endswith("_bp"):
        return basis_points(value)
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300
