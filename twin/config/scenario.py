"""A whole scenario, and the values that follow from it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from operator import itemgetter
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from twin.base.errors import suggest
from twin.base.units import DAY_US, HOUR_US, in_new_york
from twin.config import sections
from twin.config.facilities import Facility, named_facilities, uncovered_loans
from twin.config.failures import Failures
from twin.config.incidents import (
    INCIDENTS,
    LARGEST_BANK,
    Freeze,
    Incident,
    Outage,
    Outflow,
    RateShock,
    Regime,
    Strain,
    Uniform,
)
from twin.config.kinds import KINDS
from twin.config.limits import Limit
from twin.config.reserve import STAND_IN, Holding, Reserve, check_holdings, labels, opening_cents
from twin.config.rules import USUAL_PAYOUT_DAYS, Rules
from twin.config.sections import MAX_DAYS, Section, key
from twin.migrations import FORMAT

MAX_FLOWS = 50_000_000
MAX_PLANNED_ORDERS = 150
MAX_TURNOVER_USD = 1e16  # the books are 64-bit cents
STANDARD_PEG_COST = 6.16  # per dollar of supply: 10 bp costs the interest on all of it at 5.4%

Side = Literal["redemptions", "mints"]


@lru_cache(maxsize=8)
def _in_force(rules: Rules) -> Rules:
    return rules.with_preset()


class Scenario(Section):
    """Everything about a run but its policy and its seed."""

    format: int = key(FORMAT, "Version of the file's format", ge=FORMAT, le=FORMAT)
    name: str = key("scenario", "By default the file's name", min_length=1, max_length=200)
    description: str = key("", "A line for lists and reports", max_length=2000)
    start: date = key(
        date(2025, 8, 1), "Hour 0 is 00:00 UTC on it", ge=date(1970, 1, 1), le=date(2200, 1, 1)
    )
    days: float = key(92.0, "Length of the run", ge=0.001, le=MAX_DAYS)
    reserve: Reserve = Field(default_factory=Reserve)
    holdings: tuple[Holding, ...] = Field(default=(), max_length=2000)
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
    facilities: tuple[Facility, ...] = Field(default=(), max_length=50)
    rules: Rules = Field(default_factory=Rules)
    limits: tuple[Limit, ...] = Field(default=(), max_length=2000)
    failures: Failures = Field(default_factory=Failures)
    fit: sections.Fit | None = None
    regimes: tuple[Regime, ...] = Field(default=(), max_length=200)
    outflows: tuple[Outflow, ...] = Field(default=(), max_length=200)
    outages: tuple[Outage, ...] = Field(default=(), max_length=200)
    freezes: tuple[Freeze, ...] = Field(default=(), max_length=200)
    rate_shocks: tuple[RateShock, ...] = Field(default=(), max_length=200)
    strains: tuple[Strain, ...] = Field(default=(), max_length=200)

    @property
    def origin(self) -> datetime:
        return datetime.combine(self.start, time(), UTC)

    def moment(self, time_us: int) -> datetime:
        return self.origin + timedelta(microseconds=time_us)

    def eastern(self, time_us: int) -> datetime:
        """A time of the run in New York."""
        return in_new_york(self.moment(time_us))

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
        return _in_force(self.rules)

    @property
    def payout_days(self) -> int:
        """The business days after which a payout is late: the rule's, or with no rule 2."""
        return self.rules_in_force.payout_deadline_days or USUAL_PAYOUT_DAYS

    def flows(self, side: Side) -> sections.Flows:
        """One side's law, with its mean size as it is at the starting supply."""
        flows: sections.Flows = getattr(self, side)
        if not (flows.sizes_follow_supply and flows.sizes_at_supply):
            return flows
        size = flows.mean_size * self.reserve.supply / flows.sizes_at_supply
        return flows.model_copy(update={"mean_size": size, "sizes_at_supply": self.reserve.supply})

    def incidents(self) -> Iterator[tuple[str, Incident]]:
        """Every incident with its key, such as freezes.0."""
        for name in INCIDENTS:
            for index, incident in enumerate(getattr(self, name)):
                yield f"{name}.{index}", incident

    def listed_holdings(self) -> list[tuple[Holding, str, int]]:
        """Each holding with its label and its opening cents, in the order that the books keep."""
        values = opening_cents(self.reserve, self.holdings)
        listed, kinds = zip(self.holdings, labels(self.holdings), values, strict=True), list(KINDS)
        return sorted(
            listed, key=lambda it: (kinds.index(it[0].kind), str(it[0].maturity), -it[2], it[1])
        )

    @property
    def counterparties(self) -> set[str]:
        """The names of the banks, dealers and funds."""
        return {it.counterparty for it in self.holdings if it.counterparty}

    @property
    def facilities_by_name(self) -> dict[str, Facility]:
        return named_facilities(self.facilities, self.holdings)

    def behind(self, lender: str) -> str:
        """The counterparty with which a lender fails: its group, if a holding gives it one."""
        return next((it.group for it in self.holdings if it.name == lender and it.group), lender)

    @property
    def lenders(self) -> list[str]:
        """The counterparties behind the facilities."""
        return list(dict.fromkeys(self.behind(it.lender) for it in self.facilities))

    def lenders_struck(self, name: str) -> list[str]:
        """The lenders that fail with this counterparty or account."""
        struck, names = self.held_with(name), {name}
        for holding, label in zip(self.holdings, labels(self.holdings), strict=True):
            if holding.has_counterparty and label in struck:
                names |= {holding.name or name, holding.group or name}
        return sorted(names.intersection(it.lender for it in self.facilities))

    def held_with(self, name: str) -> list[str]:
        """The labels of all that is held with a counterparty, its deposit first.

        The largest bank is the largest at the start, other than the central bank.
        """
        listed = [it for it in self.listed_holdings() if it[0].has_counterparty]
        if name == LARGEST_BANK:
            banks = [it for it in listed if it[0].kind == "deposit" and not it[0].central_bank]
            if not banks:
                return [STAND_IN]
            largest, label, _ = max(banks, key=itemgetter(2))
            name = largest.counterparty or label
        listed.sort(key=lambda it: it[0].kind != "deposit")
        return [label for it, label, _ in listed if name in (label, it.name, it.group)]

    @property
    def untested(self) -> list[str]:
        """The keys of the incidents that fall outside the run."""
        return [name for name, it in self.incidents() if not it.touches(self.origin, self.end_us)]

    @property
    def queues_payouts(self) -> bool:
        closes_funds = any(outage.rail != "securities" for outage in self.outages)
        return self.settlement.calendar == "fedwire" or closes_funds

    @property
    def stress_span_us(self) -> tuple[int, int] | None:
        """When the stress lasts: from the first run or freeze to the end of the last."""
        raising = filter(self._raises_redemptions, self.regimes)
        spans = [it.span_us(self.origin) for it in (*raising, *self.outflows, *self.freezes)]
        return (min(s for s, _ in spans), max(e for _, e in spans)) if spans else None

    def _raises_redemptions(self, regime: Regime) -> bool:
        clusters = (regime.branching or 0) > self.redemptions.branching
        return regime.side == "redemptions" and (clusters or _largest_factor(regime) > 1)

    def expected_flows(self, side: Side) -> float:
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

    @model_validator(mode="before")
    @classmethod
    def _holdings_are_on_fedwire(cls, given: Any) -> Any:
        """Real holdings follow the market: Fedwire's calendar, and bills that settle at T+1."""
        if isinstance(given, dict) and given.get("holdings"):
            settlement = given.get("settlement", {})
            if isinstance(settlement, dict):
                usual = {"calendar": "fedwire", "lag": "next-day"}
                return given | {"settlement": usual | settlement}
        return given

    @model_validator(mode="after")
    def _reserve_is_whole(self) -> Self:
        named = [(i, freeze.holding) for i, freeze in enumerate(self.freezes) if freeze.holding]
        if not self.holdings:
            needs = [it.listed_in for _, it in self.incidents() if it.needs_holdings]
            needs += [f"freezes.{index}.holding" for index, _ in named]
            needs += ["reserve.surplus_bp"] if self.reserve.surplus_bp else []
            needs += ["facilities"] if self.facilities else []
            for name in needs:
                raise ValueError(
                    f"{name} needs a reserve with holdings: pass --holdings FILE, or list "
                    '[[holdings]] in the scenario, or begin it with extends = "issuer"'
                )
            return self
        if self.settlement.calendar != "fedwire":
            raise ValueError("holdings are on the Fedwire calendar: leave out settlement.calendar")
        check_holdings(self.reserve, self.holdings, self.start)
        if any(it.kind == "loan" for it in self.holdings):
            for problem in uncovered_loans(self.facilities_by_name, self.listed_holdings()):
                raise ValueError(f"holdings: {problem}")
        known = {LARGEST_BANK, *self.counterparties, *(it.lender for it in self.facilities)}
        for holding, label in zip(self.holdings, labels(self.holdings), strict=True):
            known |= {label, holding.name or label} if holding.has_counterparty else set()
        for index, name in named:
            if name not in known:
                raise ValueError(f"freezes.{index}: {not_held(name, known)}")
        self._check_freezes_apart()
        return self

    @model_validator(mode="after")
    def _names_are_held(self) -> Self:
        named = [(f"limits.{n}", it.name) for n, it in enumerate(self.limits) if it.name]
        named += [("failures.loss_by_name", name) for name, _ in self.failures.loss_by_name]
        for place, name in named:
            if name not in self.counterparties:
                raise ValueError(f"{place}: {not_held(name, self.counterparties)}")
        first: dict[object, int] = {}
        for index, limit in enumerate(self.limits):
            if (earlier := first.setdefault((limit.measure, limit.name), index)) != index:
                raise ValueError(f"limits.{index} repeats limits.{earlier}: keep one")
        return self

    def _check_freezes_apart(self) -> None:
        """Refuse overlapping freezes of a holding: the second would find nothing to freeze."""
        spans = defaultdict(list)
        for index, freeze in enumerate(self.freezes):
            for label in self.held_with(freeze.holding) if freeze.holding else ():
                spans[label].append((*freeze.span_us(self.origin), index))
        for label, each in spans.items():
            for (_, until_us, first), (since_us, _, second) in pairwise(sorted(each)):
                if since_us < until_us:
                    raise ValueError(
                        f"freezes.{second} begins while freezes.{first} holds {label}: "
                        "join them into one, with the whole loss"
                    )

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        counts = self.expected_flows("mints"), self.expected_flows("redemptions")
        if not sum(counts) <= MAX_FLOWS:
            raise ValueError(
                f"about {sum(counts):,.0f} flows are past the limit of {MAX_FLOWS:,} for a run; "
                "lower days, a baseline, a branching or a baseline_factor"
            )
        turnover = counts[0] * self.flows("mints").mean_size
        turnover += counts[1] * self.flows("redemptions").mean_size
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
            raise ValueError(
                "desk.enforce_cash_share needs rules.min_cash_share or a preset with one"
            )
        return self


def not_held(name: str, known: Collection[str]) -> str:
    """The error for a counterparty that is not among those known, with the nearest that is."""
    hint = suggest(name, known) if known else "the reserve names no counterparty"
    return f"nothing is held with {name!r}: {hint}"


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
    if settlement.repo_cutoff.tzinfo or settlement.repo_returns.tzinfo:
        raise ValueError("the times of repo are Eastern time: leave out their offsets")
    if not settlement.repo_cutoff <= settlement.repo_returns <= time(18, 30):
        raise ValueError("settlement.repo_returns must be from settlement.repo_cutoff to 18:30")
    if minutes != sorted(set(minutes)):
        raise ValueError("settlement.cutoffs must be in order, with none twice")
    if settlement.slices > 1:
        raise ValueError(
            "settlement.slices needs the continuous calendar: slices across a Fedwire window "
            "would settle while the rail is closed"
        )
