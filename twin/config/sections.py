"""The tables of settings in a scenario file: the flows, the peg, trading, the desk and so on.

Each key's description is its line in the manual. The reserve, the rules and the stresses have
modules of their own, built from the same parts.
"""

from datetime import date, time
from operator import itemgetter
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
    model_validator,
)

from twin.base.units import HOURS_PER_WEEK

MAX_DAYS = 3660
MAX_USD = 1e13
MOST_FIT_DOUBTS = 20

Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=MAX_USD)]
Rate = Annotated[float, Field(ge=-0.5, le=0.5)]
Branching = Annotated[float, Field(ge=0, lt=1)]
Factor = Annotated[float, Field(ge=0, le=1e6)]
Day = Annotated[float, Field(ge=0, le=10 * MAX_DAYS)]
Minutes = Annotated[float, Field(ge=0, le=10_000)]


def _as_points(given: Any) -> Any:
    if isinstance(given, tuple):
        return given
    try:
        if any(isinstance(value, bool | dict) for value in given.values()):
            raise ValueError
        points = sorted(((float(days), value) for days, value in given.items()), key=itemgetter(0))
    except (AttributeError, ValueError):
        raise ValueError(
            'give a table by days, as in { 1 = 0.04, 91 = 0.05 }; a part of a day is quoted: "0.5"'
        ) from None
    if len({days for days, _ in points}) < len(points):
        raise ValueError("a day is given twice")
    return points


Days = Annotated[float, Field(gt=0, le=4 * MAX_DAYS)]
BY_DAYS = (
    BeforeValidator(_as_points),
    PlainSerializer(lambda points: {f"{days:.12g}": value for days, value in points}),
    WithJsonSchema({"type": "object", "additionalProperties": {"type": "number"}}),
)
"""Makes a table such as { 1 = 0.04, 91 = 0.05 } into pairs in order, which can be hashed."""


def key(default: Any, description: str, **limits: Any) -> Any:
    """Declare a scenario key, with its default, its line in the manual and its limits."""
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _no_loose_conversions(cls, given: Any) -> Any:
        for name, value in given.items() if isinstance(given, dict) else ():
            field = cls.model_fields.get(name)
            if isinstance(value, bool) and field and field.annotation not in (bool, bool | None):
                raise ValueError(f"{name} cannot be true or false")
            if isinstance(value, int | float) and field and field.annotation in (date, date | None):
                raise ValueError(f"{name} must be a date, such as 2025-08-01")
        return given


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
    sizes_follow_supply: bool = key(False, "Whether sizes grow and shrink with the supply")
    sizes_at_supply: float | None = key(
        None, "The supply for which they are stated; by default reserve.supply", ge=1, le=MAX_USD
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
    max_order: Amount | None = key(None, "Most bills traded at a cut-off; by default 10% of supply")
    bill_spread_bp: float = key(
        1.0, "With holdings: half-spread on bills, in yield (assumed)", ge=0, le=1000
    )
    bill_impact_bp: float = key(
        2.0, "With holdings: rise in yield for each $1bn sold that day (assumed)", ge=0, le=1000
    )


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
    wait_cost_bp: float = key(
        10.0, "With holdings: cost a day of dollars that wait for cash (assumed)", ge=0, le=10_000
    )
    breach_cost_bp: float = key(
        1.0,
        "With holdings: cost of a day in breach, on the opening supply (assumed)",
        ge=0,
        le=10_000,
    )


class Settlement(Section):
    calendar: Literal["continuous", "fedwire"] = key("continuous", "When dollars can move")
    window_hours: float = key(
        8.0,
        "Time between continuous cut-offs. It also sets an order's market impact (Δ)",
        gt=0,
        le=168,
    )
    slices: int = key(1, "Equal parts in which an order is worked over its window", ge=1, le=500)
    cutoffs: tuple[time, ...] = key(
        (time(9), time(12), time(15)), "Fedwire cut-offs, Eastern time", min_length=1, max_length=12
    )
    lag: Literal["same-day", "next-day"] = key(
        "same-day", "When a trade in bills settles. With holdings it is next-day, unless stated"
    )
    same_day_cutoff: time = key(
        time(14), "Latest trade in bills that Fedwire can settle that day (assumed)"
    )
    repo_cutoff: time = key(time(12), "Latest order that brings repo back that day (assumed)")
    repo_returns: time = key(time(15, 30), "When repo is cash, Eastern time")
    fund_minutes: float = key(60.0, "From a cut-off until a fund pays (assumed)", ge=0, le=180)

    @model_validator(mode="after")
    def _is_eastern(self) -> Self:
        if self.same_day_cutoff.tzinfo:
            raise ValueError("same_day_cutoff is Eastern time: leave out its offset")
        return self


class Desk(Section):
    lead_minutes: Minutes = key(15.0, "How long before its cut-off a review begins")
    review_minutes: Minutes = key(0.0, "How long a review takes")
    approval_above: Amount | None = key(None, "Larger orders need a second approval")
    approval_minutes: Minutes = key(10.0, "How long a second approval takes")
    on_policy_error: Literal["stop", "hold"] = key("stop", "What follows when a policy fails")
    enforce_cash_share: bool = key(False, "Change orders so as to keep the rules' share in cash")
    round_lot: Amount | None = key(
        None, "In advice: tickets are multiples of this; by default about 1 bp of the supply"
    )
    smallest_ticket: float = key(
        0.001,
        "The least that ladder trades, or advice wires, as a share of the reserve",
        ge=0,
        le=0.1,
    )
    tie_tolerance_bp: float = key(
        5.0, "In advice: the change in the reserve that prices explain (assumed)", ge=0, le=1e4
    )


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


class Fit(Section):
    source: str = key(..., "The file that the flows were fitted to")
    until: date = key(..., "The first day whose flows the fit has not seen")
    doubts: tuple[str, ...] = key(
        (), "Why the fit is poor: each run warns of these", max_length=MOST_FIT_DOUBTS
    )
