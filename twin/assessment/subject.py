"""What is assessed: the user's files and options, put together as one scenario with no incidents.

Whatever would change the meaning of the verdict is gathered here, as a doubt.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta

from twin.assessment.catalogue import Stress, stresses_for
from twin.base.doubts import Doubt, accepted_by_code
from twin.base.errors import InputError
from twin.base.units import DAY_US
from twin.base.wording import as_warning, money
from twin.calibration.diagnostics import MIN_WEEKLY_DAYS
from twin.calibration.result import Calibration, calibrate_history
from twin.config.incidents import INCIDENTS
from twin.config.layers import Keys, with_settings
from twin.config.loading import ScenarioSource, amend, source_name, users_own_keys
from twin.config.scenario import Scenario
from twin.ledger.manifest import InputFile
from twin.reading.flows.history import FlowHistory, LeftOut
from twin.reading.holdings.records import Holdings
from twin.runs.defaults import USUAL_RULES, assuming, far_from_supply, held_usd
from twin.runs.overlay import Overlay
from twin.runs.run_spec import Resolved

_FLOWS_LAST = timedelta(days=31)
_MADE_UP_COIN = "This is a made-up coin. --holdings FILE assesses your own."
_MADE_UP_FLOWS = (
    "No flows were given, so the ordinary days are a made-up coin's, scaled to this supply. How "
    "much to keep at the banks depends on your own flows: pass them with --flows FILE."
)
_PANIC = (
    "peg.feedback is set, so a price below par adds redemptions to each stress, by an assumed law. "
    "That can hide a loss, by emptying the reserve before it falls due."
)

FlowDates = tuple[datetime | None, datetime | None]


@dataclass(frozen=True)
class Subject:
    """The reserve to assess, as a scenario with no incidents, and the stresses to try on it."""

    name: str
    resolved: Resolved
    stresses: list[Stress]
    calibration: Calibration | None
    holdings: Holdings | None
    """The file of holdings, if the reserve is not the scenario's own."""
    left_out: tuple[LeftOut, ...]

    @property
    def files(self) -> list[InputFile]:
        """The input files, with the flows that were fitted.

        The flows are kept out of each run's own inputs, where they would mark it as a backtest.
        """
        fits = [self.calibration.fit] if self.calibration else []
        flows = (InputFile(role="flows", name=fit.name, sha256=fit.sha256) for fit in fits)
        return [*self.resolved.inputs, *flows]


def subject_of(
    source: ScenarioSource,
    overlay: Overlay,
    flows: FlowHistory | None,
    period: FlowDates,
) -> Subject:
    """Put the scenario, holdings and flows together as the subject of an assessment.

    `period` narrows the flows. Those from the holdings' date on are never used.
    """
    if not overlay.has_holdings(source):
        raise InputError(
            f"{source_name(source)} has no holdings to assess: pass --holdings FILE, or list "
            "[[holdings]] in the scenario"
        )
    own = users_own_keys(source)
    is_made_up = not (overlay.holdings or own.get("holdings") or "holdings" in overlay.settings)
    if is_made_up and flows is not None:
        raise InputError(
            f"{flows.name} has your flows, but the reserve would be a made-up one, whose grade "
            "says nothing of yours: pass --holdings FILE too"
        )
    ruled = assuming(overlay, source, USUAL_RULES)
    resolved = replace(ruled, stresses=(), judges_backing=True).resolve(source)
    scenario, calibration = resolved.scenario, None
    as_of = overlay.holdings.as_of if overlay.holdings else scenario.start
    midnight = datetime.combine(as_of, time(), UTC)
    warnings, notes = [], []
    left_out: tuple[LeftOut, ...] = ()
    doubts = list(far_from_supply(held_usd(scenario), scenario.reserve.supply))
    if is_made_up:
        warnings.append(_MADE_UP_COIN)
    elif flows is None and not _states_flows(own, overlay):
        warnings.append(_MADE_UP_FLOWS)
    if flows is not None:
        earlier = _earlier(flows, period, midnight)
        calibration, left_out = _fit(earlier, scenario), earlier.left_out
        kept = {"peg.feedback", *overlay.settings}
        fitted = {k: v for k, v in calibration.flow_keys.items() if k not in kept}
        scenario = amend(scenario, fitted | {"fit.doubts": []})
        warnings += _fit_warnings(calibration)
        doubts += _stale_flows(calibration, midnight)
        doubts += _pending_redemptions(flows.between(None, midnight + timedelta(days=1)))
        resolved = resolved._replace(doubts=(*resolved.doubts, *earlier.doubts))
        notes += [f"{flows.name}: {' '.join(flows.notes)}"]
        if len(flows.between(midnight, None).times_us):
            notes.append(f"{flows.name}: its flows from {as_of} on are left out.")
    elif scenario.fit and scenario.fit.until > as_of + timedelta(days=1):
        warnings.append(
            f"The scenario was fitted to flows up to {scenario.fit.until}, after the holdings' "
            "date. --flows FILE fits only the earlier ones."
        )
    if not _asks_for_panic(own, overlay):
        scenario = amend(scenario, {"peg.feedback": 0.0})
    elif scenario.peg.feedback:
        doubts.append(accepted_by_code("panic", _PANIC))
    calm = scenario.model_copy(update=dict.fromkeys(INCIDENTS, ()))
    return Subject(
        name=overlay.holdings.name if overlay.holdings else scenario.name,
        resolved=resolved.doubting(doubts)._replace(
            scenario=calm,
            has_made_up_flows=False,
            notes=(*resolved.notes, *map(as_warning, warnings), *notes),
        ),
        stresses=stresses_for(scenario, calm, overlay.stresses, calibration),
        calibration=calibration,
        holdings=overlay.holdings,
        left_out=left_out,
    )


def _asks_for_panic(own: Keys, overlay: Overlay) -> bool:
    """Whether the user set `peg.feedback`. A fitted value does not count.

    Panic rests on an assumed law of the price, so it is on only by request.
    """
    stated = with_settings({} if "fit" in own else own, overlay.settings)
    return "feedback" in stated.get("peg", {})


def _states_flows(own: Keys, overlay: Overlay) -> bool:
    return "redemptions" in own or any(key.startswith("redemptions") for key in overlay.settings)


def _pending_redemptions(flows: FlowHistory) -> Iterator[Doubt]:
    if usd := sum(it.amount_cents for it in flows.pending if it.is_redemption) / 100:
        text = (
            f"{flows.name} has {money(usd)} of redemptions still pending, and no stress pays "
            "them. Give the holdings and the supply as they will be once those are paid."
        )
        yield accepted_by_code("pending-redemptions", text, usd, flows.name)


def _earlier(flows: FlowHistory, period: FlowDates, midnight: datetime) -> FlowHistory:
    """The flows of the period that come before the holdings' date. Refuses if there are none."""
    since, until = period
    is_empty = since is not None and since >= midnight
    earlier = flows.between(None if is_empty else since, min(until or midnight, midnight))
    if is_empty or not len(earlier.times_us):
        raise InputError(
            f"{flows.name} has no flows{' in that period' if any(period) else ''} before "
            f"{midnight.date()}, the date of the holdings, and later ones are never used: pass "
            "earlier flows, or leave out --flows"
        )
    return earlier


def _fit(earlier: FlowHistory, scenario: Scenario) -> Calibration:
    days = (earlier.times_us[-1] - earlier.times_us[0]) / DAY_US
    return calibrate_history(
        earlier,
        supply=scenario.reserve.supply,
        seasonality="weekly" if days >= MIN_WEEKLY_DAYS else "none",
    )


def _fit_warnings(calibration: Calibration) -> Iterator[str]:
    fit = calibration.fit
    if calibration.grade != "good":
        poor = "fit the model poorly" if calibration.grade == "poor" else "could not be fitted"
        yield (
            f"The flows in {fit.name} {poor}, so the ordinary days and the advice on deposits are "
            "rough. The stated runs do not rest on the fit."
        )
    if not fit.has_events:
        yield (
            f"{fit.name} has daily totals, which hide the bursts within a day, so the ordinary "
            "days look easier than they are."
        )
    yield from (f"{fit.name}: {caution}" for caution in fit.cautions)


def _stale_flows(calibration: Calibration, midnight: datetime) -> Iterator[Doubt]:
    fit = calibration.fit
    if (age := midnight - fit.until) > _FLOWS_LAST:
        text = (
            f"The flows are stale: those in {fit.name} end {age.days:,} days before the holdings' "
            "date, so your worst run may be missing."
        )
        yield accepted_by_code("stale-flows", text, file=fit.name)
