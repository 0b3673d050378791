"""The work of `twin.backtest`: a recorded history, set up as a run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from operator import itemgetter
from typing import Any

import numpy as np

from twin.base.errors import InputError
from twin.base.units import DAY_US, HOUR_US, microseconds_between, to_cents
from twin.base.wording import as_warning, money
from twin.config.scenario import Scenario
from twin.config.sections import MAX_DAYS
from twin.control.observer import primed_filter
from twin.ledger.manifest import RunSpec
from twin.ledger.storage.run_reader import open_run
from twin.ledger.summary import Summary
from twin.reading.flows.history import FlowHistory
from twin.reading.markets.prices import Prices
from twin.reading.values.options import FileOptions
from twin.reading.values.times import to_microseconds
from twin.runs.defaults import chosen_policy
from twin.runs.history_scenario import scenario_for_history
from twin.runs.input_files import Sources, midnight_before
from twin.runs.options import BacktestOptions
from twin.runs.overlay import Overlay
from twin.runs.recording import record_run
from twin.runs.run_spec import Resolved
from twin.world.simulation import Recorded

_NOTABLE_SILENCE = timedelta(days=8)
_NOTABLE_GROWTH = 10


def run_backtest(options: BacktestOptions, stage: Callable[[RunSpec], RunSpec]) -> Summary:
    """Read the history, `stage` any case on it, run the policy on it, and record the run."""
    sources = Sources.read(options.file, options.prices, FileOptions.of(options))
    resolved = backtest_scenario(sources, options)
    policy = chosen_policy(options.policy, resolved)
    spec, recorded = with_history(resolved.spec(policy, 0), sources)
    return record_run(
        stage(spec),
        policy.fresh(),
        engine=options.engine,
        command=options.command_line(policy=policy.reference),
        out=options.out,
        progress=options.progress,
        recorded=recorded,
    )


def backtest_scenario(sources: Sources, options: BacktestOptions) -> Resolved:
    """Build the scenario for a backtest of these flows.

    By default it lasts the whole days that hold the history, from the holdings' date if any.
    """
    overlay = Overlay.of(options)
    if "reserve.supply" in overlay.settings:
        raise InputError("a backtest starts from --supply: leave out --set reserve.supply")
    since, until = options.period
    if since and since != midnight_before(since):
        raise InputError("a backtest starts at 00:00 UTC: give --from as a date")
    if overlay.holdings and not since:
        since = datetime.combine(overlay.holdings.as_of, time(), UTC)
    doubts = sources.flows_between(since, until).doubts
    since = midnight_before(since or sources.first_flow)
    until = until or midnight_before(sources.last_flow) + timedelta(days=1)
    days = microseconds_between(since, until) / DAY_US
    if days > MAX_DAYS:
        raise InputError(
            f"{days:,.0f} days are past the limit of {MAX_DAYS:,}; pass --from or --to"
        )
    fixed = {"start": since.date(), "days": days, "reserve.supply": options.supply}
    decisions = since, until - timedelta(microseconds=1)
    resolved = scenario_for_history(sources, options.scenario, overlay, fixed, decisions)
    return resolved._replace(doubts=(*resolved.doubts, *doubts))


def with_history(spec: RunSpec, sources: Sources) -> tuple[RunSpec, Recorded]:
    """Add the history's files and remarks to a spec, and return it with the flows to replay."""
    scenario = spec.scenario
    origin_us = to_microseconds(scenario.origin)
    flows = sources.flows.between(scenario.origin, scenario.moment(scenario.end_us))
    rows = np.column_stack((flows.times_us - origin_us, flows.amount_cents))
    warnings = (
        *replace(sources, flows=flows).warnings(),
        *_gaps(flows, sources, scenario),
    )
    files = sources.inputs()
    update = {
        "inputs": (*files[:1], *spec.inputs, *files[1:]),
        "notes": (*map(as_warning, warnings), *sources.remarks(), *spec.notes),
        "has_made_up_flows": False,
        "has_spread_flows": flows.resolution != "events",
        "prices": _prices(sources.prices, origin_us, scenario.end_us),
    }
    primed = primed_filter(scenario, sources.before(scenario.origin))
    recorded = Recorded(rows[~flows.is_redemption], rows[flows.is_redemption], primed)
    return spec.model_copy(update=update), recorded


def recorded_low(run_dir: str) -> dict[str, Any]:
    """The lowest recorded price of a stored backtest, and its time, if it was given prices."""
    with open_run(run_dir) as run:
        if not run.manifest.prices:
            return {}
        hour, price = min(run.manifest.prices, key=itemgetter(1))
        moment = run.manifest.scenario.origin + timedelta(seconds=round(hour * 3600))
    return {"recorded_low_usd": price, "recorded_low_at_utc": moment.isoformat()}


def _gaps(flows: FlowHistory, sources: Sources, scenario: Scenario) -> Iterator[str]:
    """Where the file or the scenario does not fit the backtest. Refuses too small a supply."""
    signed = np.where(flows.is_redemption, -flows.amount_cents, flows.amount_cents)
    supplies = to_cents(scenario.reserve.supply) + signed.cumsum()
    if (lowest := int(supplies.min())) < 0:
        least = to_cents(scenario.reserve.supply) - lowest
        raise InputError(
            f"the history redeems ${-lowest / 100:,.2f} more than --supply and its mints provide: "
            f"give the supply at the start, which is at least --supply {least / 100:.2f}"
        )
    highest = int(supplies.max()) / 100
    if highest > _NOTABLE_GROWTH * scenario.reserve.supply and not scenario.holdings:
        yield (
            f"The supply grows to {money(highest)}, while the limits and penalties stay those of "
            f"{money(scenario.reserve.supply)}. A shorter period is a fairer test."
        )
    first, last = sources.first_flow, sources.last_flow
    if max(first - scenario.origin, scenario.moment(scenario.end_us) - last) >= _NOTABLE_SILENCE:
        yield f"The file runs only from {first.date()} to {last.date()}; other days have no flows."
    for kind, periods in (("outage", scenario.outages), ("freeze", scenario.freezes)):
        for since_us, until_us in (period.span_us(scenario.origin) for period in periods):
            if until_us <= 0 or since_us >= scenario.end_us:
                day = scenario.moment(since_us).date()
                yield f"The scenario's {kind} of {day} is outside the backtest's dates."


def _prices(prices: Prices | None, origin_us: int, end_us: int) -> tuple[tuple[float, float], ...]:
    """The lowest price of each hour, which keeps the log's first line small."""
    if prices is None:
        return ()
    lowest: dict[int, tuple[float, float]] = {}
    for time_us, price in zip(
        (prices.times_us - origin_us).tolist(), prices.values.tolist(), strict=True
    ):
        if 0 <= time_us < end_us and price < lowest.get(time_us // HOUR_US, (0, np.inf))[1]:
            lowest[time_us // HOUR_US] = time_us / HOUR_US, price
    if not lowest:
        raise InputError(f"{prices.record.name} has no price within the backtest's dates")
    return tuple(lowest.values())
