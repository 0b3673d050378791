"""The report of a run or a backtest."""

import math
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from twin.config.units import BASIS_POINT, HOUR_US
from twin.config.wording import clock_time
from twin.ledger.events import BreachBegan, BreachEnded
from twin.ledger.manifest import DATABASE, MANIFEST, Manifest
from twin.ledger.stored import DamagedRunError, StoredRun
from twin.ledger.summary import Summary
from twin.report import scales
from twin.report.books import Books, read_books
from twin.report.decision_rows import decision_rows
from twin.report.page import write_page
from twin.report.periods import periods_of, shading
from twin.report.run_charts import Timeline
from twin.report.run_text import key_figures, verdict

_RULES = {
    "backing": ("Backing", "reserves of {:.3%} of supply"),
    "cash_share": ("Share in cash", "{:.2%} of the reserves in cash"),
    "payout_deadline": ("Payout deadline", "a wait of {:.1f} hours"),
}


class Breach(NamedTuple):
    rule: str
    since: str
    until: str
    worst: str


def write_run_page(run: StoredRun, path: Path) -> Path:
    """A run that did not finish gets its charts and decisions so far, and no verdict."""
    manifest, scenario = run.manifest, run.manifest.scenario
    summary, rows, books = _summary(manifest), decision_rows(run), read_books(run)
    if summary:
        _require_agreement(summary, run, books)
    periods = periods_of(scenario, recorded_flows=manifest.is_backtest)
    shades, time = shading(periods), scales.dates(scenario.origin, scenario.end_us / HOUR_US)
    return write_page(
        path,
        "run.html",
        manifest=manifest,
        scenario=scenario,
        summary=summary,
        verdict=summary and verdict(summary),
        figures=summary and key_figures(summary),
        notes=summary.warnings if summary else manifest.notes,
        when=partial(clock_time, scenario.origin),
        last_hour=books.hours.max(initial=0),
        periods=[period for period in periods if period.words],
        shades=shades,
        charts=Timeline(run, books, time, shades).charts() if len(books.hours) else [],
        has_rules=any(
            scenario.rules_in_force.model_dump(exclude={"backing_tolerance_bp"}).values()
        ),
        breaches=_breaches(run),
        decisions=len(run.decisions),
        rows=rows,
    )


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
        "peak_deviation_bp": run.peg_marks["peak"].max(initial=0) / BASIS_POINT,
    }
    for name, figure in ledger.items():
        if not math.isclose(figure, getattr(summary, name), rel_tol=1e-9, abs_tol=0.005):
            raise DamagedRunError(
                f"{MANIFEST} and {DATABASE} disagree on {name}; see twin audit verify {run.folder}"
            )


def _breaches(run: StoredRun) -> list[Breach]:
    def when(time_us: int) -> str:
        return clock_time(run.manifest.scenario.origin, time_us / HOUR_US)

    breaches = {}
    for seq, _, cause, event in run.entries:
        if not isinstance(event, BreachBegan | BreachEnded):
            continue
        (rule, worst), is_whole = _RULES[event.rule], isinstance(event, BreachEnded)
        try:
            breach = Breach(rule, when(event.since_us), "the end of the record", "")
            if isinstance(event, BreachEnded):
                until = breach.until if event.until_us is None else when(event.until_us)
                breach = breach._replace(until=until, worst=worst.format(event.worst))
        except OverflowError:
            raise DamagedRunError.at_event(seq, "its times are out of range") from None
        breaches[cause if is_whole else seq] = breach
    return list(breaches.values())
