"""The tables of a scenario file. Each key's description is its line in the manual."""

from datetime import date, datetime, time
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from twin.config.units import DAY_US, HOURS_PER_WEEK, microseconds_between

MAX_DAYS = 3660
MAX_USD = 1e13

Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=MAX_USD)]
Rate = Annotated[float, Field(ge=-0.5, le=0.5)]
Branching = Annotated[float, Field(ge=0, lt=1)]
Factor = Annotated[float, Field(ge=0, le=1e6)]
Day = Annotated[float, Field(ge=0, le=10 * MAX_DAYS)]
Minutes = Annotated[float, Field(ge=0, le=10_000)]


def key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _no_loose_conversions(cls, given: Any) -> Any:
        for name, value in given.items() if isinstance(given, dict) else ():
            field = cls.model_fields.get(name)
            if isinstance(value, bool) and field and field.annotation is not bool:
                raise ValueError(f"{name} cannot be true or false")
            if isinstance(value, int | float) and field and field.annotation is date:
                raise ValueError(f"{name} must be a date, such as 2025-08-01")
        return given


class RateChange(Section):
    day: Day = key(..., "When the new rate begins")
    rate: Rate = key(..., "The yield on bills from then on")


class Reserve(Section):
    supply: float = key(10e9, "Coins at the start, in dollars", ge=1, le=MAX_USD)
    cash_share: Share | None = key(None, "Share in cash at the start; by default the policy's")
    bill_rate: Rate = key(0.054, "Yield on bills, a year: 0.054 is 5.4% (r)")
    cash_rate: Rate = key(0.0, "Interest on cash, a year (r_cash)")
    rate_changes: tuple[RateChange, ...] = key((), "Later yields on bills, in order of day")

    @model_validator(mode="after")
    def _changes_in_order(self) -> Self:
        days = [change.day for change in self.rate_changes]
        if days != sorted(set(days)):
            raise ValueError("rate_changes must be in order of day, one to a day")
        return self


class Flows(Section):
    """One side's Hawkes process and sizes. The defaults are those of redemptions."""

    baseline: float = key(80.0, "Arrivals an hour that no other one caused (λ₀)", ge=0, le=1e7)
    branching: Branching = key(0.4, "Further arrivals that each one causes (κ/θ)")
    decay: float = key(2.0, "How fast excitation fades, an hour (θ)", ge=1e-6, le=1e6)
    mean_size: float = key(250e3, "Mean size in dollars", ge=0.01, le=1e11)
    sizes: Literal["exponential", "lognormal", "observed"] = key("exponential", "Law of the sizes")
    size_sigma: float = key(1.0, "For lognormal: standard deviation of the log", ge=0, le=4)
    observed_sizes: tuple[Amount, ...] = key(
        (), "For observed: sizes to draw from, rescaled to mean_size", max_length=100_000
    )
    weekly_profile: tuple[Factor, ...] = key(
        (), "168 weights on the baseline, an hour each from Monday 00:00 UTC, rescaled to mean 1"
    )

    @model_validator(mode="after")
    def _tables_are_whole(self) -> Self:
        if self.sizes == "observed" and not any(self.observed_sizes):
            raise ValueError('sizes = "observed" needs observed_sizes, not all zero')
        profile = self.weekly_profile
        if profile and (len(profile) != HOURS_PER_WEEK or not any(profile)):
            raise ValueError(f"weekly_profile needs {HOURS_PER_WEEK} weights, not all zero")
        return self


class Mints(Flows):
    baseline: float = key(85.0, "As for redemptions", ge=0, le=1e7)
    decay: float = key(1.5, "As for redemptions", ge=1e-6, le=1e6)
    mean_size: float = key(300e3, "As for redemptions", ge=0.01, le=1e11)


class Peg(Section):
    feedback: float = key(2000.0, "Redemption excitation an hour per D² (ζ)", ge=0, le=1e6)
    half_life_hours: float = key(4.0, "Half-life of the deviation (ln 2/η)", ge=0.25, le=1e4)
    horizon_hours: float = key(8.0, "Least outflow that cash must cover (τ)", ge=0, le=1e3)
    fee_effect: float = key(5.0, "How fast a fee moves the peg, an hour (γ)", ge=0, le=1e3)
    severe: float = key(0.85, "The deviation that counts as a severe depeg", gt=0, le=1)
    step_minutes: float = key(5.0, "The grid on which the peg is stepped", ge=0.1, le=5)
    mark_minutes: float = key(60.0, "Time between marks of the peg", ge=5, le=1440)


class Trading(Section):
    half_spread: float = key(1e-4, "Cost per dollar traded (λ_ω)", ge=0, le=0.1)
    impact: float | None = key(
        None, "Market impact (ρ_ω); by default 8e-13 × $10bn / supply", ge=1e-20, le=1
    )
    max_order: Amount | None = key(None, "Largest order in dollars; by default 10% of supply")


class Fees(Section):
    max: float = key(0.0, "Largest fee spread either way (δ): 0.01 is 1%", ge=0, le=0.5)


class Objective(Section):
    discount_rate: Rate = key(0.08, "Discount rate, a year (ρ)")
    peg_cost: float | None = key(
        None, "Dollars an hour per D² (c_peg); by default 6.16 × supply", ge=0, le=1e18
    )
    fee_cost: float | None = key(
        None, "Dollars an hour per δ² (c_fee); by default 2.5 × supply", gt=0, le=1e18
    )


class Settlement(Section):
    calendar: Literal["continuous", "fedwire"] = key("continuous", "When dollars can move")
    window_hours: float = key(
        8.0, "Time between continuous cut-offs; on both calendars the Δ of the cost", gt=0, le=168
    )
    slices: int = key(1, "Equal parts in which an order is worked over its window", ge=1, le=500)
    cutoffs: tuple[time, ...] = key(
        (time(9), time(12), time(15)), "Fedwire cut-offs, Eastern time", min_length=1, max_length=12
    )
    lag: Literal["same-day", "next-day"] = key("same-day", "When an executed order settles")


class Desk(Section):
    lead_minutes: Minutes = key(15.0, "How long before its cut-off a review begins")
    review_minutes: Minutes = key(0.0, "How long a review takes")
    approval_above: Amount | None = key(None, "Larger orders need a second approval")
    approval_minutes: Minutes = key(10.0, "How long a second approval takes")
    on_policy_error: Literal["stop", "hold"] = key("stop", "What follows when a policy fails")
    enforce_cash_share: bool = key(False, "Change orders so as to keep the rules' share in cash")


class Filter(Section):
    baseline: Literal["estimated", "fixed"] = key("estimated", "Fixed keeps the nominal baseline")
    start: Literal["nominal", "history"] = key(
        "nominal", "History ignores the nominal baselines and sizes, and learns them"
    )
    memory_hours: float = key(4.0, "Memory of the baseline's estimate", ge=0.01, le=1e5)
    size_memory_hours: float = key(72.0, "Memory for sizes and branching", ge=0.01, le=1e5)
    memory_events: float = key(30.0, "Each memory stretches to hold this many flows", ge=1, le=1e6)


class Planner(Section):
    horizon_hours: float = key(72.0, "How far a plan looks ahead, at least", ge=1, le=336)
    credit_days: Day = key(0.0, "Further days of interest credited to holdings at the horizon")


class Payouts(Section):
    credit_line: Amount = key(0.0, "Committed credit for payouts, in dollars")
    credit_rate: Rate = key(0.07, "Interest on credit drawn, a year")
    retry_minutes: float = key(15.0, "How often a queue that lacks cash is retried", ge=1, le=1440)


class Rules(Section):
    preset: Literal["genius", "nydfs", "mica", "mica-significant"] | None = key(
        None, "A set of rules; the keys below override it"
    )
    min_backing: float | None = key(None, "Least reserves per coin", ge=0, le=10)
    backing_tolerance_bp: float = key(1.0, "Lack of backing that is no breach", ge=0, le=1e4)
    min_cash_share: Share | None = key(None, "Least share of the reserves in cash")
    payout_deadline_days: int | None = key(
        None, "Business days in which to pay; with no rule, late means after 2", ge=1, le=30
    )


class Fit(Section):
    source: str = key(..., "The file that the flows were fitted to")
    until: date = key(..., "The first day whose flows the fit has not seen")


class Period(Section):
    from_day: Day | None = key(None, "Its beginning, in days from the start")
    to_day: Day | None = key(None, "Its end")
    from_time: AwareDatetime | None = key(None, "Or its beginning as a time with a UTC offset")
    to_time: AwareDatetime | None = key(None, "And its end")

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        days, times = (self.from_day, self.to_day), (self.from_time, self.to_time)
        first, last = times if days == (None, None) else days
        if first is None or last is None or (None, None) not in (days, times):
            raise ValueError("give from_day and to_day, or else from_time and to_time")
        if last <= first:  # type: ignore[operator]
            unit = "time" if days == (None, None) else "day"
            raise ValueError(f"to_{unit} ({last}) must be after from_{unit} ({first})")
        return self

    def span_us(self, origin: datetime) -> tuple[int, int]:
        """Its beginning and end on the clock of a run that starts at `origin`."""
        if self.from_time and self.to_time:
            since = microseconds_between(origin, self.from_time)
            return since, microseconds_between(origin, self.to_time)
        return round((self.from_day or 0) * DAY_US), round((self.to_day or 0) * DAY_US)


class Uniform(Section):
    uniform: tuple[Factor, Factor] = key(..., "The range from which each path draws its factor")

    @model_validator(mode="after")
    def _low_then_high(self) -> Self:
        if self.uniform[0] > self.uniform[1]:
            raise ValueError("uniform needs the lower end first")
        return self


class Regime(Period):
    side: Literal["redemptions", "mints"] = key(..., "The flows that it changes")
    baseline_factor: Factor | Uniform = key(
        1.0, "Multiplies the baseline: a number, or { uniform = [2, 4] }"
    )
    branching: Branching | None = key(None, "Replaces the branching ratio")
    fade_days: Day = key(0.0, "Time constant with which the factor then decays to 1")


class Outage(Period):
    rail: Literal["funds", "securities", "both"] = key(..., "The rail that closes")
    announced: bool = key(False, "Whether policies and the market know of it beforehand")


class Freeze(Period):
    amount: Amount | None = key(None, "Dollars frozen (F), at most the cash held")
    share: Share | None = key(None, "Or the share of the cash held")
    expected_loss: Share = key(..., "The share of it that the market expects to lose (L)")

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.amount is None) == (self.share is None):
            raise ValueError("give either amount or share")
        return self
