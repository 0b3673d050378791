"""Setting a recorded history up as a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from twin.config.errors import InputError
from twin.config.loading import ScenarioSource, amend, load_scenario
from twin.config.scenario import Scenario
from twin.config.sections import MAX_DAYS
from twin.config.units import DAY_US, HOUR_US, UNIX_EPOCH, microseconds_between, to_cents
from twin.data.flows import read_flows
from twin.data.history import FlowHistory
from twin.data.options import ReadOptions
from twin.data.series import Series, read_prices, read_rates
from twin.ledger.events import FilterPrimed
from twin.ledger.manifest import InputFile, RunSpec
from twin.model.filter import primed_sums
from twin.world.simulation import Recorded

_QUOTES_LAST_DAYS = 10
_UNFITTED = (
    "No fitted scenario was given, so flows are taken not to cluster (κ = ζ = 0), and the "
    "filter's estimates come from the history alone."
)


@dataclass(frozen=True)
class Sources:
    flows: FlowHistory
    rates: Series | None
    prices: Series | None

    @classmethod
    def read(
        cls,
        flows: str | Path,
        rates: str | Path | None,
        prices: str | Path | None,
        options: ReadOptions,
    ) -> "Sources":
        history = read_flows(Path(flows), options)
        if not len(history.times_us):
            raise InputError(f"{flows} has no mint and no redemption")
        return cls(
            history,
            read_rates(Path(rates), options) if rates else None,
            read_prices(Path(prices), options) if prices else None,
        )

    @property
    def first_midnight(self) -> datetime:
        return midnight_before(moment_of(self.flows.times_us[0]))

    def remarks(self) -> list[str]:
        files = (file for file in (self.flows, self.rates, self.prices) if file)
        return [f"{file.name}: {line}" for file in files for line in (*file.notes, *file.warnings)]


def moment_of(unix_us: int) -> datetime:
    return UNIX_EPOCH + timedelta(microseconds=int(unix_us))


def midnight_before(moment: datetime) -> datetime:
    return datetime.combine(moment.astimezone(UTC).date(), time(), UTC)


def scenario_for_history(
    sources: Sources,
    source: ScenarioSource | None,
    settings: Mapping[str, Any],
    fixed: Mapping[str, Any],
    judged_at: datetime | None = None,
) -> tuple[Scenario, list[str]]:
    """The scenario with `fixed` keys and then the user's `settings`, and what was assumed.

    Advice is `judged_at` one moment; a backtest decides from its start on.
    """
    base = (
        Scenario(name=Path(sources.flows.name).stem or "history")
        if source is None
        else load_scenario(source)
    )
    stated = base.model_fields_set | {key.partition(".")[0] for key in settings}
    overrides: dict[str, Any] = {"regimes": [], **fixed}
    notes = ["The scenario's regimes are left out: the flows are history."] if base.regimes else []
    if not stated & {"mints", "redemptions"}:
        sides = {side: {"baseline": 0, "branching": 0} for side in ("mints", "redemptions")}
        overrides |= {**sides, "peg.feedback": 0, "filter.start": "history"}
        notes.append(_UNFITTED)
    scenario = amend(base, overrides | dict(settings))
    if (scenario.start, scenario.days) != (fixed["start"], fixed["days"]):
        raise InputError("the dates come from the history: use --from and --to, not start or days")
    first_decision = judged_at.date() + timedelta(days=1) if judged_at else scenario.start
    if scenario.fit and scenario.fit.until > first_decision:
        notes.append(
            f"Look-ahead: the scenario was fitted to flows up to {scenario.fit.until}, which the "
            f"policy could not have known. For a fair test, calibrate with --to {first_decision}."
        )
    if sources.rates:
        scenario = amend(scenario, _rate_keys(sources.rates, scenario, first_decision, notes))
    elif "bill_rate" not in scenario.reserve.model_fields_set:
        notes.append(
            f"Bills yield {scenario.reserve.bill_rate:.1%} throughout; --rates gives real rates."
        )
    return scenario, [*sources.remarks(), *notes]


def backtest_span(
    sources: Sources, since: datetime | None, until: datetime | None
) -> dict[str, Any]:
    """The scenario's `start` and `days`: by default, whole days that cover the history."""
    if since and since != midnight_before(since):
        raise InputError("a backtest starts at 00:00 UTC: give --from as a date")
    if not len(sources.flows.between(since, until).times_us):
        first, last = (moment_of(sources.flows.times_us[end]).date() for end in (0, -1))
        raise InputError(
            f"{sources.flows.name} has no flows in that period; it runs from {first} to {last}"
        )
    since = midnight_before(since) if since else sources.first_midnight
    until = until or midnight_before(moment_of(sources.flows.times_us[-1])) + timedelta(days=1)
    days = microseconds_between(since, until) / DAY_US
    if days > MAX_DAYS:
        raise InputError(
            f"{days:,.0f} days are past the limit of {MAX_DAYS:,}; pass --from or --to"
        )
    return {"start": since.date(), "days": days}


def with_history(spec: RunSpec, sources: Sources, notes: list[str]) -> tuple[RunSpec, Recorded]:
    scenario = spec.scenario
    origin_us = microseconds_between(UNIX_EPOCH, scenario.origin)
    flows = sources.flows.between(scenario.origin, scenario.moment(scenario.end_us))
    rows = np.column_stack((flows.times_us - origin_us, flows.amount_cents))
    files = {"flows": sources.flows, "rates": sources.rates, "prices": sources.prices}
    update = {
        "inputs": tuple(
            InputFile.model_validate({"role": role, "name": file.name, "sha256": file.sha256})
            for role, file in files.items()
            if file
        ),
        "notes": (*notes, *_gaps(flows, sources.flows, scenario), *spec.notes),
        "prices": _prices(sources.prices, origin_us, scenario.end_us),
    }
    primed = primed_filter(sources, scenario, scenario.origin)
    return spec.model_copy(update=update), Recorded(
        rows[~flows.is_redemption], rows[flows.is_redemption], primed
    )


def primed_filter(sources: Sources, scenario: Scenario, until: datetime) -> FilterPrimed | None:
    """The filter after every flow before `until`, so that it does not matter where a run starts."""
    earlier = sources.flows.between(None, until)
    if not len(earlier.times_us):
        return None
    origin_us = microseconds_between(UNIX_EPOCH, scenario.origin)
    since_us = microseconds_between(scenario.origin, sources.first_midnight)
    times_us = earlier.times_us - origin_us
    return FilterPrimed(
        *primed_sums(scenario, since_us, times_us, earlier.is_redemption, earlier.amount_cents)
    )


def _gaps(flows: FlowHistory, whole: FlowHistory, scenario: Scenario) -> list[str]:
    gaps = []
    signed = np.where(flows.is_redemption, -flows.amount_cents, flows.amount_cents)
    if (lowest := to_cents(scenario.reserve.supply) + int(signed.cumsum().min())) < 0:
        gaps.append(
            f"The history redeems ${-lowest / 100:,.2f} more than --supply and its mints provide, "
            "so redemptions were cut. Is --supply the supply at the start?"
        )
    first, last = moment_of(whole.times_us[0]), moment_of(whole.times_us[-1])
    if max(first - scenario.origin, scenario.moment(scenario.end_us) - last).days > 7:
        gaps.append(
            f"The file runs only from {first.date()} to {last.date()}; other days have no flows."
        )
    return gaps


def _rate_keys(rates: Series, scenario: Scenario, needed: date, notes: list[str]) -> dict[str, Any]:
    days = (rates.times_us - microseconds_between(UNIX_EPOCH, scenario.origin)) / DAY_US
    first, last = (moment_of(rates.times_us[end]).date() for end in (0, -1))
    if (first - needed).days > _QUOTES_LAST_DAYS:
        raise InputError(f"{rates.name} begins on {first}, but rates are needed from {needed} on")
    if days[-1] < scenario.days - _QUOTES_LAST_DAYS:
        notes.append(f"{rates.name} ends on {last}; its last rate is used from then on.")
    during = (days > 0) & (days < scenario.days)
    changes = zip(days[during].tolist(), rates.values[during].tolist(), strict=True)
    return {
        "reserve.bill_rate": float(rates.values[max(days.searchsorted(0, side="right") - 1, 0)]),
        "reserve.rate_changes": [{"day": day, "rate": rate} for day, rate in changes],
    }


def _prices(prices: Series | None, origin_us: int, end_us: int) -> tuple[tuple[float, float], ...]:
    """The lowest price of each hour, which keeps the log's first line small."""
    if prices is None:
        return ()
    lowest: dict[int, tuple[float, float]] = {}
    for time_us, price in zip(
        (prices.times_us - origin_us).tolist(), prices.values.tolist(), strict=True
    ):
        if 0 <= time_us <= end_us and price < lowest.get(time_us // HOUR_US, (0, np.inf))[1]:
            lowest[time_us // HOUR_US] = time_us / HOUR_US, price
    if not lowest:
        raise InputError(f"{prices.name} has no price within the backtest's dates")
    return tuple(lowest.values())
