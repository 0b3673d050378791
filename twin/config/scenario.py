"""A whole scenario, and the values that follow from it."""

import math
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal, Self

from pydantic import Field, model_validator

from twin.config import sections
from twin.config.sections import MAX_DAYS, Regime, Rules, Section, Uniform, key
from twin.config.units import DAY_US, HOUR_US

MAX_FLOWS = 50_000_000
MAX_PLANNED_ORDERS = 150
MAX_TURNOVER_USD = 1e16  # the books are 64-bit cents
STANDARD_PEG_COST = 6.16  # per dollar of supply: 10 bp costs the interest on all of it at 5.4%

_PRESETS: dict[str | None, dict[str, float]] = {
    None: {},
    "genius": {"min_backing": 1.0},
    "nydfs": {"min_backing": 1.0, "payout_deadline_days": 2},
    "mica": {"min_backing": 1.0, "min_cash_share": 0.3},
    "mica-significant": {"min_backing": 1.0, "min_cash_share": 0.6},
}


class Scenario(Section):
    """Everything about a run but its policy and its seed."""

    format: Literal[1] = key(1, "Version of the file's format")
    name: str = key("scenario", "By default the file's name", min_length=1, max_length=200)
    description: str = key("", "A line for lists and reports", max_length=2000)
    start: date = key(
        date(2025, 8, 1), "Hour 0 is 00:00 UTC on it", ge=date(1970, 1, 1), le=date(2200, 1, 1)
    )
    days: float = key(92.0, "Length of the run", ge=0.001, le=MAX_DAYS)
    reserve: sections.Reserve = Field(default_factory=sections.Reserve)
    redemptions: sections.Flows = Field(default_factory=sections.Flows)
    mints: sections.Mints = Field(default_factory=sections.Mints)
    peg: sections.Peg = Field(default_factory=sections.Peg)
    trading: sections.Trading = Field(default_factory=sections.Trading)
    fees: sections.Fees = Field(default_factory=sections.Fees)
    objective: sections.Objective = Field(default_factory=sections.Objective)
    settlement: sections.Settlement = Field(default_factory=sections.Settlement)
    desk: sections.Desk = Field(default_factory=sections.Desk)
    filter: sections.Filter = Field(default_factory=sections.Filter)
    planner: sections.Planner = Field(default_factory=sections.Planner)
    payouts: sections.Payouts = Field(default_factory=sections.Payouts)
    rules: Rules = Field(default_factory=Rules)
    fit: sections.Fit | None = None
    regimes: tuple[Regime, ...] = Field(default=(), max_length=200)
    outages: tuple[sections.Outage, ...] = Field(default=(), max_length=200)
    freezes: tuple[sections.Freeze, ...] = Field(default=(), max_length=200)

    @property
    def origin(self) -> datetime:
        return datetime.combine(self.start, time(), UTC)

    def moment(self, time_us: int) -> datetime:
        return self.origin + timedelta(microseconds=time_us)

    @property
    def end_us(self) -> int:
        return round(self.days * DAY_US)

    @property
    def max_order(self) -> float:
        given = self.trading.max_order
        return self.reserve.supply / 10 if given is None else given

    @property
    def impact(self) -> float:
        return self.trading.impact or 8e-13 * (10e9 / self.reserve.supply)

    @property
    def peg_cost(self) -> float:
        given = self.objective.peg_cost
        return STANDARD_PEG_COST * self.reserve.supply if given is None else given

    @property
    def fee_cost(self) -> float:
        return self.objective.fee_cost or 2.5 * self.reserve.supply

    @property
    def relaxation(self) -> float:
        """The rate an hour at which the deviation approaches its fair value (η)."""
        return math.log(2) / self.peg.half_life_hours

    @property
    def rules_in_force(self) -> Rules:
        """The preset's rules, with the scenario's own laid over them."""
        own = self.rules.model_dump(exclude_none=True)
        return Rules.model_validate(_PRESETS[self.rules.preset] | own)

    @property
    def queues_payouts(self) -> bool:
        closes_funds = any(outage.rail != "securities" for outage in self.outages)
        return self.settlement.calendar == "fedwire" or closes_funds

    @property
    def stress_span_us(self) -> tuple[int, int] | None:
        """From the first regime that raises redemptions, or frozen bank, to the end of the last."""
        stresses = [*filter(self._raises_redemptions, self.regimes), *self.freezes]
        spans = [stress.span_us(self.origin) for stress in stresses]
        return (min(s for s, _ in spans), max(e for _, e in spans)) if spans else None

    def _raises_redemptions(self, regime: Regime) -> bool:
        clusters = (regime.branching or 0) > self.redemptions.branching
        return regime.side == "redemptions" and (clusters or _largest_factor(regime) > 1)

    def expected_flows(self, side: Literal["redemptions", "mints"]) -> float:
        """Roughly how many flows a side has, with every random factor at its largest."""
        flows: sections.Flows = getattr(self, side)
        regimes = []
        for regime in self.regimes:
            since, until = regime.span_us(self.origin)
            if regime.side == side:
                regimes.append((since, until + regime.fade_days * DAY_US, regime))
        edges = {min(max(t, 0), self.end_us) for since, until, _ in regimes for t in (since, until)}
        total, previous = 0.0, 0.0
        for edge in sorted(edges | {self.end_us}):
            active = [regime for since, until, regime in regimes if since <= previous < until]
            factor = math.prod(map(_largest_factor, active))
            branching = max([flows.branching, *(regime.branching or 0 for regime in active)])
            hours = (edge - previous) / HOUR_US
            # Near criticality a cascade is cut short by the end of the period.
            cascade = min(1 / (1 - branching), 1 + flows.decay * hours / 2)
            total += flows.baseline * factor * cascade * hours
            previous = edge
        return total

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        counts = self.expected_flows("mints"), self.expected_flows("redemptions")
        if not sum(counts) <= MAX_FLOWS:
            raise ValueError(
                f"about {sum(counts):,.0f} flows are past the limit of {MAX_FLOWS:,} for a run; "
                "lower days, a baseline, a branching or a baseline_factor"
            )
        turnover = counts[0] * self.mints.mean_size + counts[1] * self.redemptions.mean_size
        if turnover > MAX_TURNOVER_USD:
            raise ValueError(
                f"flows of ${turnover:.1e} are past the limit of ${MAX_TURNOVER_USD:.0e}; "
                "lower a mean_size"
            )
        return self

    @model_validator(mode="after")
    def _desk_can_work(self) -> Self:
        settlement = self.settlement
        window_hours = settlement.window_hours
        if settlement.calendar == "fedwire":
            minutes = [cutoff.hour * 60 + cutoff.minute for cutoff in settlement.cutoffs]
            _check_fedwire(settlement, minutes)
            following = [*minutes[1:], minutes[0] + 1440]
            window_hours = min(b - a for a, b in zip(minutes, following, strict=True)) / 60
        for name in ("lead_minutes", "review_minutes"):
            if (taken := getattr(self.desk, name)) >= window_hours * 60:
                raise ValueError(
                    f"a review cannot be longer than its window: desk.{name} is {taken:g}, and "
                    f"the shortest window between cut-offs is {window_hours * 60:g} minutes"
                )
        if self.planner.horizon_hours / settlement.window_hours > MAX_PLANNED_ORDERS:
            raise ValueError(
                f"a plan holds at most {MAX_PLANNED_ORDERS} windows; raise "
                "settlement.window_hours or lower planner.horizon_hours"
            )
        if self.desk.enforce_cash_share and self.rules_in_force.min_cash_share is None:
            raise ValueError("desk.enforce_cash_share needs rules.min_cash_share or a MiCA preset")
        return self


def _largest_factor(regime: Regime) -> float:
    factor = regime.baseline_factor
    return factor.uniform[1] if isinstance(factor, Uniform) else factor


def _check_fedwire(settlement: sections.Settlement, minutes: list[int]) -> None:
    for cutoff in settlement.cutoffs:
        if cutoff.tzinfo or not time(8, 30) <= cutoff <= time(15, 15):
            raise ValueError(
                f"settlement.cutoffs: {cutoff.isoformat('minutes')} is outside the hours of "
                "Fedwire Securities, 08:30 to 15:15 Eastern time"
            )
    if minutes != sorted(set(minutes)):
        raise ValueError("settlement.cutoffs must be in order, with none twice")
    if settlement.slices > 1:
        raise ValueError(
            "settlement.slices needs the continuous calendar: slices across a Fedwire window "
            "would settle while the rail is closed"
        )
