"""The document of a run or a backtest."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from twin.base.doubts import Doubt
from twin.base.errors import TwinError
from twin.base.wording import as_warning, basis_points, clock_time, counted, money, part_remarks
from twin.ledger.manifest import AUDIT_LOG, Manifest
from twin.ledger.storage.run_reader import StoredRun, open_run, read_manifest, summary_of
from twin.ledger.storage.series import BalanceSeries, read_books, read_mix
from twin.ledger.summary import Summary
from twin.report.parts.document import (
    REPORT,
    Block,
    Decisions,
    Detail,
    Document,
    Facts,
    Picture,
    Section,
    Span,
    Table,
    Text,
    Tiles,
    Verdict,
    Words,
    code,
    doubts,
    left_out,
    notes,
    shortened,
    versions,
    warned,
    warnings,
)
from twin.report.parts.periods import periods_of
from twin.report.parts.terminal import twin_command
from twin.report.run.breaches import breaches_of, notices_of, rulings_of
from twin.report.run.charts import Timeline
from twin.report.run.decisions import decision_rows, largest_of, largest_table, traded_usd
from twin.report.run.figures import headline_tiles, key_figures
from twin.report.run.reserve_charts import ReserveCharts
from twin.report.run.verdict import is_alarming, verdict

_MOST_ROWS = 200
_UNFINISHED = {
    "failed": "This run failed",
    "interrupted": "This run was interrupted",
    "running": "This run was killed, or is still going",
}


def summary_document(summary: Summary) -> Document:
    """The document of the run that gave this summary, and where its files are."""
    told = [
        f"net revenue {money(summary.net_revenue_usd)}",
        f"peak deviation {basis_points(summary.peak_deviation_bp)}",
    ]
    if summary.late_payouts_usd:
        told.append(f"{money(summary.late_payouts_usd)} paid late")
    if summary.breaches:
        told.append(counted(summary.breaches, "breach", "breaches"))
    title = f"{summary.scenario} under {summary.policy}"
    path = f", path {summary.path}" if summary.path else ""
    headline = f"of {title}, seed {summary.seed}{path}: {', '.join(told)}"
    if summary.doubts:
        headline += f"; {counted(len(summary.doubts), 'doubt')}"
    warning_lines, _ = part_remarks(summary.warnings)
    return Document(title, _from_summary(summary), headline=warned(headline, warning_lines))


def opened_run_document(run: Any) -> Document:
    """The document of what `twin.open_run` returns, which may be damaged or unfinished."""
    try:
        document = summary_document(run.summary)
    except TwinError as error:
        return Document("", [Text(str(error))], headline=f"in {run.folder.name}: {error}")
    return document._replace(headline=f"in {run.folder.name}, {document.headline}")


def stored_run_document(run: StoredRun) -> Document:
    """The document of a run's folder. One that did not finish has no verdict."""
    manifest = run.manifest
    title = f"{manifest.scenario.name} under {manifest.policy.name}"
    kind = "Backtest" if manifest.is_backtest else "Run"
    return Document(title, _blocks(run, summary_of(manifest)), kind)


def _blocks(run: StoredRun, summary: Summary | None) -> Iterator[Block]:
    manifest = run.manifest
    warning_lines, note_lines = part_remarks(summary.warnings if summary else manifest.notes)
    yield Text(manifest.scenario.description)
    yield Text(_setting(manifest), "small")
    yield from _cautioning(warning_lines, summary.doubts if summary else manifest.doubts)
    if summary:
        yield Verdict(verdict(summary, run), "bad" if is_alarming(summary, manifest) else "plain")
    if manifest.is_backtest:
        yield Text(_what_is_recorded(manifest))
    yield Detail(_course(run, summary))
    if summary:
        yield Section("The figures", [Facts(key_figures(summary, run))])
    yield largest_table(run)
    yield notes(note_lines)
    yield Detail(_record(run, summary))


def _cautioning(warning_lines: Sequence[str], unsettled: Sequence[Doubt]) -> Iterator[Block]:
    """The doubts, and then the warnings that are not among them."""
    told = tuple(as_warning(doubt.text) for doubt in unsettled)
    yield doubts(unsettled)
    yield warnings(line for line in warning_lines if not line.startswith(told))


def _from_summary(summary: Summary) -> Iterator[Block]:
    if not _is_stored(summary):
        warning_lines, note_lines = part_remarks(summary.warnings)
        figures = summary.metrics().items()
        yield from _cautioning(warning_lines, summary.doubts)
        yield Facts([(name, _metric(name, value)) for name, value in figures if value is not None])
        yield notes(note_lines)
        return
    folder = Path(summary.run_dir)
    places = [("Log", str(folder / AUDIT_LOG)), ("Digest", summary.digest)]
    if (folder / REPORT).exists():
        places.append(("Report", str(folder / REPORT)))
    with open_run(folder) as run:
        yield from _blocks(run, summary)
        if largest := largest_of(run.decisions):
            places.append(("Ask why", twin_command("audit", "explain", folder, str(largest[0].id))))
    yield Facts([(label, code(place)) for label, place in places])


def _is_stored(summary: Summary) -> bool:
    """Whether the run kept a folder, which has been neither moved nor written over since."""
    if not summary.run_dir:
        return False
    try:
        stored = read_manifest(Path(summary.run_dir)).summary or {}
    except TwinError:
        return False
    return stored.get("digest") == summary.digest


def _metric(name: str, value: float) -> str:
    if name.endswith("_usd"):
        return money(value)
    return str(value) if isinstance(value, int) else f"{value:,.6g}"


def _setting(manifest: Manifest) -> str:
    scenario = manifest.scenario
    span = f"{scenario.days:,g} {'day' if scenario.days == 1 else 'days'} from {scenario.start}"
    source = f"seed {manifest.seed}, path {manifest.path}"
    if manifest.is_backtest:
        source = "recorded flows"
    elif manifest.branches:
        source += ", branched by twin tail"
    return f"{span} · {scenario.settlement.calendar} calendar · {source}"


def _what_is_recorded(manifest: Manifest) -> str:
    told = "The flows are recorded. The orders, the cash and the peg are the model's."
    if manifest.prices:
        lowest = min(price for _, price in manifest.prices)
        told += (
            f" The recorded price, which plays no part in the run, was ${lowest:.4f} at its lowest."
        )
    return told


def _course(run: StoredRun, summary: Summary | None) -> Iterator["Block | Picture"]:
    """The headline figures, or why there are none, and then the charts."""
    manifest, books = run.manifest, read_books(run)
    if summary:
        yield Tiles(headline_tiles(summary, manifest, has_rules=bool(rulings_of(run))))
    else:
        yield from _unfinished(run, books)
    if not len(run.peg_marks):
        return
    periods = periods_of(manifest.scenario, recorded_flows=manifest.is_backtest)
    timeline = Timeline.whole(run, books, periods)
    thinned = (
        "Where a chart has more points than it can show, it keeps the lowest and the highest of "
        "each stretch."
    )
    idle = "" if any(map(traded_usd, run.decisions)) else "No trade was made."
    happened: list[Block] = [Detail(timeline.charts()), Text(idle), Text(thinned, "small")]
    yield Section("What happened", happened, id="charts", legend=timeline.shades)
    if manifest.scenario.holdings:
        reserve = ReserveCharts(timeline, read_mix(run, books))
        holdings = Table(
            ("Holding", "Kind", "At the start", "Share", "At the end", "Share"),
            list(reserve.rows()),
            figures=range(2, 6),
            title="The holdings, at market value",
        )
        charts = Detail(reserve.over_time()), Detail(reserve.lots(), side_by_side=True)
        yield Section("The reserve", [*charts, holdings], legend=timeline.shades)
    if close_ups := timeline.close_ups():
        title = "The days around the peg's worst moment"
        yield Section(title, [Detail(close_ups, side_by_side=True)])


def _unfinished(run: StoredRun, books: BalanceSeries) -> Iterator[Block]:
    last = clock_time(run.manifest.scenario.origin, books.hours.max(initial=0))
    yield Verdict(
        f"{_UNFINISHED[run.manifest.status]}, so it has no verdict and no digest. The page shows "
        f"its record up to {last} UTC.",
        "bad",
    )
    if run.decisions and (failed := run.decisions[-1]).state == "failed":
        yield Text(f"Decision {failed.id}: {shortened(failed.reason, 1000)}")


def _record(run: StoredRun, summary: Summary | None) -> Iterator[Block]:
    """The stresses, the rules, every decision, and how to check them."""
    manifest = run.manifest
    when = partial(clock_time, manifest.scenario.origin)
    stresses = [
        (kind, when(since), when(until) if until > since else "", words)
        for kind, since, until, words in periods_of(
            manifest.scenario, recorded_flows=manifest.is_backtest
        )
        if words
    ]
    headings = "Kind", "From (UTC)", "Until", "What changes"
    yield Section("Stresses and outages", [Table(headings, stresses)])
    yield Section("Rules", _rules(run))
    yield Section("Decisions", [Detail([Decisions(list(decision_rows(run)))])], id="decisions")
    sealed = "RUN is the folder of the run. The digest seals its log and its ledger."
    sources = Facts(list(_sources(manifest, summary)))
    yield Section("To check it, or run it again", [sources, Text(sealed, "small")])


def _rules(run: StoredRun) -> Iterator[Block]:
    rulings = [
        (it.rule, it.limit, Span(it.result, "bad" if it.breaches else "plain"))
        for it in rulings_of(run)
    ]
    yield Table(("Rule", "Asks for", "In this run"), rulings)
    if not rulings:
        yield Text("The scenario sets no rules, so none could be broken.")
    breaches, headings = breaches_of(run), ("Rule", "From (UTC)", "Until", "At its worst")
    yield Table(headings, breaches[:_MOST_ROWS], title="Breaches")
    yield left_out(len(breaches) - _MOST_ROWS, "later breaches", f"Each is in {AUDIT_LOG}.")
    if notices := notices_of(run):
        percent = 100 * (run.manifest.scenario.rules_in_force.notice_share or 0)
        yield Table(
            ("Due from (UTC)", "Why"),
            notices[:_MOST_ROWS],
            title="Notices due",
            caption=f"Requests above {percent:g}% of the supply in 24 hours must be notified. "
            "That is no breach.",
        )
        yield left_out(len(notices) - _MOST_ROWS, "later notices", f"Each is in {AUDIT_LOG}.")


def _sources(manifest: Manifest, summary: Summary | None) -> Iterator[tuple[str, Words]]:
    yield "Rerun", code(manifest.command)
    if summary:
        yield "Digest", code(summary.digest)
        yield "Verify", code(f"twin audit verify RUN --expect {summary.digest}")
    parameters = (
        f"{name} = {shortened(str(value), 200)}"
        for name, value in manifest.policy.parameters.items()
        if value is not None
    )
    yield "Policy", ", ".join((manifest.policy.name, *parameters))
    for file in manifest.inputs:
        yield file.role.capitalize(), (f"{file.name}, SHA-256 ", code(file.sha256))
    yield "Versions", versions(manifest.versions)
