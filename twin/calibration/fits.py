"""The records that a fit fills: each side's arrivals and sizes, and the history beside them.

Time is in hours and money in dollars. A doubt is a reason not to rely on the fit, and ends with
what to do. A note only describes the fit, and a caution is a warning from reading the file.
"""

from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from typing import Any, Literal

from twin.runtime.compiled import Floats

Seasonality = Literal["none", "weekly"]
SizeLaw = Literal["exponential", "lognormal", "observed"]
FitStatus = Literal["fitted", "moments", "no-clustering", "too-few", "unconverged"]
"""The last three are Poisson flows at the observed rate, each for its own reason."""

MIN_EVENTS = 30
MAX_BRANCHING = 0.99
POISSON_DECAY = 1.0
"""With no branching the decay does nothing, but a scenario needs one."""


@dataclass(frozen=True)
class Arrivals:
    """When one side's flows come: intensity = baseline × profile + excitation."""

    status: FitStatus
    baseline: float
    branching: float = 0.0
    decay: float = POISSON_DECAY
    weekly_profile: tuple[float, ...] = ()
    """168 weights of mean 1, an hour each from Monday 00:00 UTC; empty for a flat baseline."""
    standard_errors: dict[str, float] = field(default_factory=dict)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    """At 95%. Both tables hold only the parameters for which they are meaningful."""
    log_likelihood: float | None = None
    poisson_log_likelihood: float | None = None
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def stands_in(self) -> bool:
        """Whether these are plain Poisson flows for want of a fit."""
        return self.status in ("too-few", "unconverged")

    @property
    def gain_over_poisson(self) -> float | None:
        """The log-likelihood less that of Poisson flows; None for a fit to daily totals."""
        if self.log_likelihood is None or self.poisson_log_likelihood is None:
            return None
        return self.log_likelihood - self.poisson_log_likelihood


@dataclass(frozen=True)
class Sizes:
    """The fitted law of one side's sizes."""

    law: SizeLaw
    mean: float
    sigma: float | None = None
    """The standard deviation of the logarithm, for the log-normal law."""
    observed: tuple[float, ...] = ()
    pvalues: dict[str, float] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class SizesSeen:
    """Statistics of the real sizes: those of single flows, or of days' totals.

    Where sizes follow the supply, they are in dollars at the fit's supply.
    """

    median: float = 0.0
    mean: float = 0.0
    p99: float = 0.0
    largest: float = 0.0


@dataclass(frozen=True, eq=False)
class DailyNet:
    """Each UTC day's redemptions less its mints, and the supply that it is a share of."""

    first_day: date
    outflow_usd: Floats
    supply_usd: Floats | None


@dataclass(frozen=True)
class Activity:
    """Observed against fitted, by period: counts of events, or dollars if the file has totals."""

    unit: Literal["events", "dollars"]
    edges_us: tuple[int, ...]
    observed: tuple[float, ...]
    fitted: tuple[float, ...]


@dataclass(frozen=True)
class Rescaling:
    """The time-rescaling test: under the model, the rescaled waits are unit exponentials."""

    ks_distance: float
    ks_pvalue: float
    expected_quantiles: tuple[float, ...]
    observed_quantiles: tuple[float, ...]


@dataclass(frozen=True)
class SideFit:
    """The fit of mints or of redemptions, with its diagnostics."""

    count: int
    """The events behind the fit, or the days with a flow if the file has totals."""
    arrivals: Arrivals
    sizes: Sizes
    seen: SizesSeen
    week: tuple[float, ...]
    """The real pace in each hour from Monday 00:00 UTC, as a multiple of the mean."""
    activity: Activity
    rescaling: Rescaling | None
    doubts: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def total_usd(self) -> float:
        return self.count * self.seen.mean

    def as_document(self) -> dict[str, Any]:
        arrivals, sizes, test = self.arrivals, self.sizes, self.rescaling
        return {
            "status": arrivals.status,
            "count": self.count,
            "baseline": arrivals.baseline,
            "branching": arrivals.branching,
            "decay": arrivals.decay,
            "log_likelihood": arrivals.log_likelihood,
            "poisson_log_likelihood": arrivals.poisson_log_likelihood,
            "gain_over_poisson": arrivals.gain_over_poisson,
            "ks_pvalue": test.ks_pvalue if test else None,
            "ks_distance": test.ks_distance if test else None,
            "standard_errors": arrivals.standard_errors,
            "intervals": {name: list(ends) for name, ends in arrivals.intervals.items()},
            "weekly_profile": list(arrivals.weekly_profile),
            "sizes": sizes.law,
            "mean_size": sizes.mean,
            "sizes_seen": asdict(self.seen),
            "size_sigma": sizes.sigma,
            "size_pvalues": sizes.pvalues,
            "doubts": list(self.doubts),
            "notes": list(self.notes),
        }


@dataclass(frozen=True)
class FlowFit:
    """The fit of both sides, with the file and the period that it came from."""

    mints: SideFit
    redemptions: SideFit
    has_events: bool
    """False if the file has totals, and no single flows."""
    supply: float | None
    """At the period's end, if it is known."""
    follows_supply: bool
    """Whether sizes were fitted as shares. They are then stated in dollars at `supply`."""
    daily: DailyNet
    seasonality: Seasonality
    since: datetime
    until: datetime
    name: str
    sha256: str
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    cautions: tuple[str, ...]
    """These three are of the file and the period. Each side has its own doubts and notes."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.doubts, *self.cautions)

    @property
    def sides(self) -> dict[str, SideFit]:
        return {"mints": self.mints, "redemptions": self.redemptions}

    @property
    def converged(self) -> bool:
        return all(side.arrivals.status != "unconverged" for side in self.sides.values())

    def as_document(self) -> dict[str, Any]:
        return {
            **{name: side.as_document() for name, side in self.sides.items()},
            "counts": "events" if self.has_events else "days",
            "sizes_follow_supply": self.follows_supply,
            "seasonality": self.seasonality,
            "from": self.since.isoformat(),
            "to": self.until.isoformat(),
            "file": self.name,
            "sha256": self.sha256,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
