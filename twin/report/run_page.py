"""The report of a run or a backtest."""

import math
from functools import partial
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from twin.config.units import BASIS_POINT
from twin.config.wording import clock_time
from twin.ledger.manifest import DATABASE, MANIFEST, Manifest
from twin.ledger.stored import DamagedRunError, StoredRun
from twin.ledger.summary import Summary
from twin.report.balances import Books, read_books
from twin.report.breaches import breaches_of, rule_words
from twin.report.decision_rows import decision_rows
from twin.report.page import write_page
from twin.report.periods import periods_of
from twin.report.run_charts import Timeline
from twin.report.run_text import key_figures, verdict

_ALARMING_BP = 100


def write_run_page(run: StoredRun, path: Path) -> Path:
    """A run that did not finish gets its charts and decisions so far, and no verdict."""
    manifest, scenario = run.manifest, run.manifest.scenario
    summary, rows, books = _summary(manifest), decision_rows(run), read_books(run)
    if summary:
        _require_agreement(summary, run, books)
    periods = periods_of(scenario, recorded_flows=manifest.is_backtest)
    timeline = Timeline.whole(run, books, periods) if len(run.peg_marks) else None
    notes = summary.warnings if summary else manifest.notes
    files = tuple(f"{file.name}: " for file in manifest.inputs)
    return write_page(
        path,
        "run.html",
        manifest=manifest,
        scenario=scenario,
        summary=summary,
        verdict=summary and verdict(summary),
        is_alarming=summary and _is_alarming(summary),
        figures=summary and key_figures(summary),
        last_decision=run.decisions[-1] if run.decisions else None,
        lowest_price=min((price for _, price in manifest.prices), default=None),
        notes=[note for note in notes if not note.startswith(files)],
        file_notes=[note for note in notes if note.startswith(files)],
        when=partial(clock_time, scenario.origin),
        last_hour=books.hours.max(initial=0),
        periods=[period for period in periods if period.words],
        timeline=timeline,
        rules=list(rule_words(scenario.rules_in_force)),
        breaches=breaches_of(run),
        decisions=len(run.decisions),
        rows=rows,
    )


def _is_alarming(summary: Summary) -> bool:
    return summary.severe_depeg or summary.peak_deviation_bp >= _ALARMING_BP


def _summary(manifest: Manifest) -> Summary | None:
    if manifest.status != "finished":
        return None
    stored = {"max_payout_delay_hours": None, "late_payouts_usd": None} | (manifest.summary or {})
    try:
        return TypeAdapter(Summary).validate_python(stored)
    except ValidationError as error:
        problem = error.errors()[0]
        raise DamagedRunError(
            f"{MANIFEST}: summary.{problem['loc'][0]}: {problem['msg']}"
        ) from None


def _require_agreement(summary: Summary, run: StoredRun, books: Books) -> None:
    """The headline comes from the manifest and the charts from the ledger. They must be one run."""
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
