"""Choosing among a run's decisions, and writing one as JSON."""

import math
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from twin.audit.records import RunOrJournal
from twin.base.errors import InputError
from twin.base.units import HOUR_US, microseconds_between, to_cents
from twin.config.scenario import Scenario
from twin.ledger.decisions import DecisionRecord


class Selection(NamedTuple):
    """Some of a record's `total` decisions, each with its scenario."""

    chosen: list[tuple[DecisionRecord, Scenario]]
    total: int

    def to_json(self) -> dict[str, Any]:
        return {"decisions": [decision_json(*it) for it in self.chosen]}


def select_decisions(
    run: RunOrJournal,
    *,
    since: str | None = None,
    until: str | None = None,
    direction: str | None = None,
    min_usd: float = 0.0,
    max_usd: float = math.inf,
) -> Selection:
    """The decisions with a cut-off in [since, until), and a request of this direction and size.

    A time is an ISO date or time, in UTC unless it has an offset, or hours from the start, which in
    a journal is that of its first entry's scenario.
    """
    scenario = run.scenario_of(1)
    first = -math.inf if since is None else _hours(since, "--from", scenario)
    last = math.inf if until is None else _hours(until, "--to", scenario)
    if last <= first:
        raise InputError(f"--to ({until}) must be after --from ({since})")
    if not 0 <= min_usd <= max_usd:
        raise InputError(
            "--min-usd must be a size from 0 up to --max-usd; a sale's is positive too"
        )
    chosen = [
        (record, run.scenario_of(record.id))
        for record in run.decisions
        if first <= _start_of(run, record, scenario) + record.cutoff_at < last
        and direction in (None, direction_of(record.requested_usd))
        and min_usd <= round(abs(record.requested_usd), 2) <= max_usd
    ]
    return Selection(chosen, len(run.decisions))


def _start_of(run: RunOrJournal, record: DecisionRecord, first: Scenario) -> int:
    """The hours from the first decision's start to this one's."""
    return 24 * (run.scenario_of(record.id).start - first.start).days


def direction_of(usd: float) -> str:
    """Whether an order is a "buy", a "sell" or, if it rounds to no cents, a "hold"."""
    if abs(usd) < 1 and to_cents(usd) == 0:
        return "hold"
    return "buy" if usd > 0 else "sell"


def decision_json(record: DecisionRecord, scenario: Scenario) -> dict[str, Any]:
    return record.to_json() | {
        "reviewed_time": iso_time(scenario, record.reviewed_at),
        "cutoff_time": iso_time(scenario, record.cutoff_at),
    }


def iso_time(scenario: Scenario, hours: float) -> str:
    return (scenario.origin + timedelta(hours=hours)).isoformat().replace("+00:00", "Z")


def _hours(text: str, option: str, scenario: Scenario) -> float:
    try:
        moment = datetime.fromisoformat(text.strip())
        moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        return microseconds_between(scenario.origin, moment) / HOUR_US
    except (ValueError, OverflowError):
        pass
    try:
        if math.isfinite(hours := float(text)):
            return hours
    except ValueError:
        pass
    raise InputError(
        f"{option}: {text!r} is not a time; write {scenario.start}, {scenario.start}T16:00 or "
        "hours from the start"
    )
