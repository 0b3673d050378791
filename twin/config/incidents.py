"""What a scenario makes go wrong: runs, outages, failed banks, and trouble in the bill market."""

from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self, TypeVar

from pydantic import AwareDatetime, Field, model_validator

from twin.base.units import DAY_US, microseconds_between
from twin.base.wording import money
from twin.config.sections import BY_DAYS, Amount, Branching, Day, Days, Factor, Section, Share, key

LARGEST_BANK = "largest bank"
_MOST_POINTS = 6
_RAILS = {"funds": "Wires stop", "securities": "Bills cannot settle", "both": "Both rails close"}


class Incident(Section):
    listed_in: ClassVar[str]
    """The key of the scenario's list of them."""
    title: ClassVar[str]
    needs_holdings: ClassVar[bool] = False

    from_day: Day | None = key(None, "Its beginning, in days from the start")
    from_time: AwareDatetime | None = key(None, "Or its beginning as a time with a UTC offset")

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        if (self.from_day is None) == (self.from_time is None):
            raise ValueError("give either from_day or from_time")
        return self

    def words(self) -> str:
        """What it does, in a sentence."""
        raise NotImplementedError

    def left_out_if_cut(self) -> str | None:
        """What a run fails to show if it ends before this does."""
        return None

    def onset_us(self, origin: datetime) -> int:
        """Its beginning on the clock of a run that starts at `origin`."""
        if self.from_time:
            return microseconds_between(origin, self.from_time)
        return round((self.from_day or 0) * DAY_US)

    def span_us(self, origin: datetime) -> tuple[int, int]:
        """Its beginning and its end."""
        return self.onset_us(origin), self.onset_us(origin)

    def touches(self, origin: datetime, end_us: int) -> bool:
        """Whether it does anything in a run. One that only has an onset must begin in it."""
        return 0 <= self.onset_us(origin) < end_us


class Period(Incident):
    to_day: Day | None = key(None, "Its end, in days from the start")
    to_time: AwareDatetime | None = key(None, "Or its end as a time")

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        days, times = (self.from_day, self.to_day), (self.from_time, self.to_time)
        first, last = times if days == (None, None) else days
        if first is None or last is None or (None, None) not in (days, times):
            raise ValueError("give from_day and to_day, or else from_time and to_time")
        if last <= first:  # type: ignore[operator]
            unit = "time" if days == (None, None) else "day"
            raise ValueError(f"to_{unit} ({last}) must be after from_{unit} ({first})")
        return self

    def span_us(self, origin: datetime) -> tuple[int, int]:
        if self.to_time:
            return self.onset_us(origin), microseconds_between(origin, self.to_time)
        return self.onset_us(origin), round((self.to_day or 0) * DAY_US)

    def touches(self, origin: datetime, end_us: int) -> bool:
        since_us, until_us = self.span_us(origin)
        return since_us < end_us and until_us > 0


_Period = TypeVar("_Period", bound=Period)


def in_force(periods: Iterable[_Period], origin: datetime, now_us: int) -> list[_Period]:
    """The incidents that have begun, and not yet ended, at `now_us`."""
    return [it for it in periods if now_us in range(*it.span_us(origin))]


class Uniform(Section):
    uniform: tuple[Factor, Factor] = key(..., "The range from which each path draws its factor")

    @model_validator(mode="after")
    def _low_then_high(self) -> Self:
        if self.uniform[0] > self.uniform[1]:
            raise ValueError("uniform needs the lower end first")
        return self


class Regime(Period):
    listed_in, title = "regimes", "Stress on the flows"

    side: Literal["redemptions", "mints"] = key(..., "The flows that it changes")
    baseline_factor: Factor | Uniform = key(
        1.0, "Multiplies the baseline: a number, or { uniform = [2, 4] }"
    )
    branching: Branching | None = key(None, "Replaces the branching ratio")
    fade_days: Day = key(0.0, "Time constant with which the factor then decays to 1")

    def words(self) -> str:
        factor, changes = self.baseline_factor, []
        if isinstance(factor, Uniform):
            changes.append("baseline × {:g} to {:g}, drawn for each path".format(*factor.uniform))
        elif factor != 1 or self.branching is None:
            changes.append(f"baseline × {factor:g}")
        if changes and self.fade_days:
            changes.append(f"then fading with a {self.fade_days:g}-day time constant")
        if self.branching is not None:
            changes.append(f"branching of {self.branching:g}")
        return f"For {self.side}: {', '.join(changes)}."


class Outage(Period):
    listed_in, title = "outages", "Outage"

    rail: Literal["funds", "securities", "both"] = key(..., "The rail that closes")
    announced: bool = key(False, "Whether policies and the market know of it beforehand")

    def words(self) -> str:
        return f"{_RAILS[self.rail]}, {'announced' if self.announced else 'unannounced'}."


class Outflow(Incident):
    listed_in, title = "outflows", "Stated outflow"

    by_day: Annotated[tuple[tuple[Days, Share], ...], Field(max_length=400), *BY_DAYS] = key(
        (), "Shares of the supply redeemed by so many days on, as in { 1 = 0.1, 7 = 0.3 }"
    )
    share: Share | None = key(None, "Or one redemption of this share")
    on_top: bool = key(False, "Whether the usual flows go on meanwhile")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.by_day) == (self.share is not None):
            raise ValueError("give either by_day or share")
        for (_, earlier), (day, later) in pairwise(self.by_day):
            if later < earlier:
                raise ValueError(
                    f"by_day is cumulative, so day {day:g} cannot have {later:g} after {earlier:g}"
                )
        return self

    def span_us(self, origin: datetime) -> tuple[int, int]:
        days = self.by_day[-1][0] if self.by_day else 0
        return self.onset_us(origin), self.onset_us(origin) + round(days * DAY_US)

    def share_by(self, days: float) -> float:
        """The share of the supply that has left so many days after it began."""
        for (since, before), (until, after) in pairwise(((0.0, 0.0), *self.by_day)):
            if days < until:
                return before + (after - before) * (days - since) / (until - since)
        return self.by_day[-1][1] if self.by_day else self.share or 0.0

    def words(self) -> str:
        if self.share is not None:
            return f"One redemption of {100 * self.share:g}% of the supply."
        points = [f"{100 * share:g}% by day {day:g}" for day, share in self.by_day]
        if len(points) > _MOST_POINTS:
            points = [*points[: _MOST_POINTS - 1], "…", points[-1]]
        usual = "on top of the usual flows" if self.on_top else "while the usual flows pause"
        return f"Of the supply, holders redeem {', '.join(points)}, {usual}."

    def left_out_if_cut(self) -> str | None:
        return "only a part of it is tested"


class Freeze(Period):
    listed_in, title = "freezes", "Cash frozen"

    holding: str | None = key(
        None, 'The bank, dealer or fund that pays nothing, or "largest bank"', max_length=220
    )
    amount: Amount | None = key(None, "Or dollars frozen (F), at most the cash held")
    share: Share | None = key(None, "Or the share of the cash held")
    expected_loss: Share = key(..., "The share that the market expects to lose, if uninsured (L)")
    loss: Share = key(0.0, "The share that is written off at the end, if uninsured")
    spares_overnight: bool = key(False, "Whether only deposits lose, and repo and funds do not")

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if [self.holding, self.amount, self.share].count(None) != 2:
            raise ValueError("give either amount or share, or else a holding")
        return self

    def shares_lost(self, *, is_overnight: bool) -> tuple[float, float]:
        """The share of a holding that the market expects to lose, and the share written off."""
        is_spared = is_overnight and self.spares_overnight
        return (0.0, 0.0) if is_spared else (self.expected_loss, self.loss)

    def words(self) -> str:
        if self.holding:
            name = "The largest bank" if self.holding == LARGEST_BANK else self.holding
            what = f"{name} pays nothing"
        elif self.share is None:
            what = f"Up to {money(self.amount or 0)} of the cash"
        else:
            what = f"{self.share:.1%} of the cash"
        end = f"{self.loss:.1%} is written off" if self.loss else "all of it comes back"
        return f"{what}; the market expects to lose {self.expected_loss:.1%}. In the end {end}."

    def left_out_if_cut(self) -> str | None:
        return "its loss is never written off" if self.loss else None


class RateShock(Incident):
    listed_in, title = "rate_shocks", "Yields move"
    needs_holdings = True

    bp: float = key(..., "How far the whole curve moves", ge=-2000, le=5000)
    over_days: float = key(0.0, "In equal daily steps over so many days", ge=0, le=3660)

    def span_us(self, origin: datetime) -> tuple[int, int]:
        return self.onset_us(origin), self.onset_us(origin) + round(self.over_days * DAY_US)

    def words(self) -> str:
        pace = f"in daily steps over {self.over_days:g} days" if self.over_days else "at once"
        return (
            f"The whole curve {'falls' if self.bp < 0 else 'rises'} by {abs(self.bp):g} bp, {pace}."
        )

    def left_out_if_cut(self) -> str | None:
        return "only a part of it is tested"


class Strain(Period):
    listed_in, title = "strains", "Bill market strained"
    needs_holdings = True

    cost_factor: float = key(1.0, "Multiplies the costs of trading bills", ge=1, le=1000)
    limit_factor: Share = key(1.0, "The share of the limit on trading bills that is left")

    def words(self) -> str:
        return (
            f"Trading bills costs {self.cost_factor:g} times as much, and "
            f"{100 * self.limit_factor:g}% of the usual limit is left."
        )


INCIDENT_KINDS = Regime, Outflow, Outage, Freeze, RateShock, Strain
INCIDENTS = tuple(kind.listed_in for kind in INCIDENT_KINDS)
"""The lists of a scenario that hold incidents, which `--with` adds to another."""
