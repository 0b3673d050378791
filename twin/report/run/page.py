"""The report of a run or a backtest."""

import math
from functools import partial
from pathlib import Path

from twin.base.remarks import part_remarks
from twin.base.units import BASIS_POINT
from twin.base.wording import basis_points, clock_time, money
from twin.ledger.manifest import DATABASE, MANIFEST, Manifest
from twin.ledger.storage.balance_series import BalanceSeries, read_books
from twin.ledger.storage.holding_series import read_mix
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun
from twin.ledger.storage.stored_summary import summary_of
from twin.ledger.summary import Summary
from twin.report.parts.levels import backing_words
from twin.report.parts.page import write_page
from twin.report.parts.periods import periods_of
from twin.report.run.breaches import breaches_of, notices_of, rulings_of
from twin.report.run.charts import Timeline
from twin.report.run.decision_rows import decision_rows, traded_usd
from twin.report.run.reserve_charts import ReserveCharts
from twin.report.run.text import key_figures
from twin.report.run.verdict import is_alarming, share_words, verdict


def write_run_page(run: StoredRun, path: Path) -> Path:
    """Write a run's HTML report, and return its path.

    A run that did not finish gets its charts and decisions so far, and no verdict.
    """
    manifest, scenario = run.manifest, run.manifest.scenario
    summary, rows, books = summary_of(manifest), decision_rows(run), read_books(run)
    if summary:
        _require_agreement(summary, run, books)
    periods = periods_of(scenario, recorded_flows=manifest.is_backtest)
    timeline = Timeline.whole(run, books, periods) if len(run.peg_marks) else None
    warnings, notes = part_remarks(summary.warnings if summary else manifest.notes)
    files = tuple(f"{file.name}: " for file in manifest.inputs)
    file_notes = [note for note in notes if note.startswith(files)]
    notes = [note for note in notes if not note.startswith(files)]
    if manifest.format == 1:  # It did not mark its warnings, so any note may be one.
        warnings, notes = notes, []
    return write_page(
        path,
        "run.html",
        manifest=manifest,
        scenario=scenario,
        summary=summary,
        verdict=summary and verdict(summary, run),
        is_alarming=summary and is_alarming(summary, manifest),
        tiles=summary and _tiles(summary, manifest),
        figures=summary and key_figures(summary, run),
        last_decision=run.decisions[-1] if run.decisions else None,
        lowest_price=min((price for _, price in manifest.prices), default=None),
        warnings=warnings,
        notes=notes,
        file_notes=file_notes,
        when=partial(clock_time, scenario.origin),
        last_hour=books.hours.max(initial=0),
        periods=[period for period in periods if period.words],
        timeline=timeline,
        reserve=timeline and scenario.holdings and ReserveCharts(timeline, read_mix(run, books)),
        has_traded=any(map(traded_usd, run.decisions)),
        rulings=rulings_of(run),
        notices=notices_of(run),
        breaches=breaches_of(run),
        decisions=len(run.decisions),
        rows=rows,
    )


def _tiles(s: Summary, manifest: Manifest) -> list[tuple[str, str]]:
    if not manifest.scenario.holdings:
        return [
            ("Net revenue", money(s.net_revenue_usd)),
            ("Peak deviation", basis_points(s.peak_deviation_bp)),
            ("Lowest cash", money(s.min_cash_usd)),
        ]
    lowest = "no coins" if s.min_backing is None else backing_words(s.min_backing)
    return [
        ("Paid at once", "none asked" if s.paid_at_once is None else share_words(s.paid_at_once)),
        ("Realised losses", money(max(s.losses_usd, 0))),
        ("Lowest backing", lowest if manifest.knows_supply else "cannot tell"),
    ]


def _require_agreement(summary: Summary, run: StoredRun, books: BalanceSeries) -> None:
    """Raise unless the manifest's summary agrees with the ledger.

    The headline comes from one and the charts from the other, so they must be of the same run.
    """
    ledger = {
        "decisions": len(run.decisions),
        "minted_usd": books.minted.max(initial=0),
        "redeemed_usd": books.redeemed.max(initial=0),
        "final_cash_usd": books.cash[-1:].sum(),
        "final_bills_usd": books.bills[-1:].sum(),
        "final_supply_usd": books.supply[-1:].sum(),
        "peak_deviation_bp": run.peg_marks["peak"].max(initial=0) / BASIS_POINT,
    }
    # The books are sums of floats, and a small balance keeps the rounding of large flows.
    rounding_usd = 0.005 + 1e-12 * (summary.minted_usd + run.manifest.scenario.reserve.supply)
    for name, figure in ledger.items():
        tolerance = rounding_usd if name.endswith("_usd") else 0.005
        if not math.isclose(figure, getattr(summary, name), rel_tol=0, abs_tol=tolerance):
            raise DamagedRunError(
                f"{MANIFEST} and {DATABASE} disagree on {name}; see twin audit verify {run.folder}"
            )
