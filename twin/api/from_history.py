"""`twin.calibrate` and `twin.advise`: what a history of flows tells, with no run."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.api.advice_result import Advice
from twin.api.keywords import DateOrTime, Settings, as_moment
from twin.base.errors import InputError, require_numbers
from twin.base.remarks import part_remarks, unmarked
from twin.base.units import EASTERN
from twin.config.loading import ScenarioSource
from twin.control.loading.loader import PolicySource, load_policy
from twin.ledger.decisions import advised
from twin.reading.files.formats import Source, as_word
from twin.reading.values.options import FileOptions
from twin.runs.overlay import Overlay

if TYPE_CHECKING:
    from twin.advice.stated import Pending
    from twin.calibration.fits import Seasonality, SizeLaw
    from twin.calibration.result import Calibration


def calibrate(
    file: Source,
    *,
    supply: float | None = None,
    dollars: bool = False,
    seasonality: "Seasonality" = "none",
    sizes: "SizeLaw | None" = None,
    since: DateOrTime | None = None,
    until: DateOrTime | None = None,
    out: str | Path | None = None,
    report: bool | str | Path = True,
    **reading: Any,
) -> "Calibration":
    """Fit the flow model to a history. `supply` is that at the end of the fitted period.

    Nothing is written unless `out` names a scenario file, which gets a report beside it, or
    `report` names a page. `reading` takes the options of `twin flows`.
    """
    from twin.reading.flows.reader import read_flows

    if supply is not None:
        require_numbers(supply=supply)
    history = read_flows(file, FileOptions.of(**reading).flows)

    # Only now, so that a bad file is refused without waiting for the compiler.
    from twin.calibration.result import calibrate_history

    page = None
    if report and (out or report is not True):
        from twin.report.calibration_page import report_path, write_calibration_page

        asked = None if isinstance(report, bool) else Path(report)
        page = report_path(asked, Path(out) if out else None, Path(as_word(file)))
    calibration = calibrate_history(
        history,
        supply=None if supply is None else float(supply),
        dollars=dollars,
        seasonality=seasonality,
        since=as_moment(since),
        until=as_moment(until),
        sizes=sizes,
    )
    if out:
        calibration = calibration.save(out)
    if page:
        calibration = replace(calibration, report_path=write_calibration_page(calibration, page))
    return calibration


def advise(
    file: Source,
    *,
    cash: float | None = None,
    bills: float | None = None,
    supply: float,
    holdings: Source | None = None,
    as_of: DateOrTime | None = None,
    at: DateOrTime | None = None,
    policy: PolicySource | None = None,
    deviation_bp: float = 0.0,
    fee: float = 0.0,
    unsettled: Sequence[tuple[float, DateOrTime]] = (),
    since: DateOrTime | None = None,
    until: DateOrTime | None = None,
    rates: Source | Sequence[Source] | None = None,
    limits: Source | None = None,
    scenario: ScenarioSource | None = None,
    settings: Settings = None,
    journal: str | Path | None = None,
    pending: "Pending | Sequence[Pending]" = (),
    rules: str | None = None,
    capital: float | None = None,
    strict: bool = False,
    **reading: Any,
) -> Advice:
    """Give the morning's page and its tickets, from a history of flows and today's reserve.

    The cut-off is the first from `at` on, which by default is `until`, or else now. Holdings stand
    in for `cash` and `bills`. The policy is by default `window`, and with holdings `ladder`. The
    advice is sealed in the folder `journal`, if one is given. `pending` lists redemptions that are
    owed, such as `[4e7, "12%@2025-03-10"]`. `strict` changes only `passed`.
    """
    from twin.advice.journal import locked, refuse_far_future
    from twin.advice.morning import Desk, advise_at
    from twin.advice.review import policy_remark
    from twin.advice.stated import pending_given, time_of
    from twin.audit.explain.explanation import explain_advice
    from twin.ledger.storage.stated_balances import Balances
    from twin.runs.input_files import Sources
    from twin.runs.stated_options import stating

    how, first, last = FileOptions.of(**reading), as_moment(since), as_moment(until)
    held_at = time_of(as_of)
    day = held_at.astimezone(EASTERN).date() if held_at else as_of
    overlay = stating(
        Overlay.read(settings, holdings, day, rates, (), how, limits), None, rules, capital
    )
    has_holdings, balances = overlay.has_holdings(scenario), {"cash": cash, "bills": bills}
    if has_holdings and (cash, bills) != (None, None):
        raise InputError("the holdings stand in for --cash and --bills: leave those out")
    if not has_holdings and None in (cash, bills):
        raise InputError("give today's reserve: --cash and --bills, or else --holdings")
    require_numbers(
        **({} if has_holdings else balances), supply=supply, deviation_bp=deviation_bp, fee=fee
    )
    loaded = load_policy(("ladder" if has_holdings else "window") if policy is None else policy)
    sources = Sources.read(file, None, how).ending(last)
    stated = as_moment(at) or last
    if journal is not None and stated:
        refuse_far_future(stated, sources.last_flow)
    # The clock is read under the lock, so that calls made at once cannot come out of order.
    with nullcontext() if journal is None else locked(journal) as kept:
        now = stated or datetime.now(UTC).replace(microsecond=0)
        orders = [(usd, as_moment(due) or now) for usd, due in unsettled]
        position = Balances(cash, bills, supply, deviation_bp, fee, orders)
        position = replace(position, pending=tuple(pending_given(pending, supply, now)))
        desk = Desk(sources, scenario, overlay, loaded, first, held_at)
        given, morning, digest = advise_at(desk, position, now, kept)
    warnings, notes = part_remarks(given.spec.notes)
    return Advice(
        decision=advised(given.entries),
        explanation=explain_advice(given.entries, given.spec.scenario),
        scenario=given.spec.scenario,
        notes=tuple(notes),
        warnings=tuple(map(unmarked, warnings)),
        policy=loaded.label,
        policy_remark=policy_remark(loaded),
        digest=digest,
        morning=morning,
        is_strict=bool(strict),
    )
