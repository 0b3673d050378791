"""The issuer's own parameters: all of a scenario that a policy may know."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from twin.base.units import BASIS_POINT, added
from twin.config.failures import Failures
from twin.config.kinds import INVESTMENTS
from twin.config.limits import Limit
from twin.config.rules import Rules
from twin.config.scenario import Scenario
from twin.config.sections import Flows
from twin.ledger.opening import ladder_days, opening_of
from twin.ledger.trades import Opened
from twin.model.bills import DAYS_PER_YEAR

_LEAST_IMPACT = 1e-18  # the planner divides by it


@dataclass(frozen=True, kw_only=True, eq=False)
class Issuer:
    """The issuer's own parameters, as a policy sees them in `obs.issuer`.

    Rates are annual, and the flows are the nominal ones. Amounts are dollars.
    """

    start: datetime
    starting_supply: float
    redemptions: Flows
    mints: Flows
    cash_rate: float
    discount_rate: float
    half_spread: float
    impact: float
    window_hours: float
    slices: int
    max_fee: float
    peg_cost: float
    fee_cost: float
    relaxation: float
    fee_effect: float
    feedback: float
    peg_horizon_hours: float
    plan_hours: float
    credit_days: float
    memory_hours: float
    memory_events: float
    credit_line: float
    approval_above: float | None
    min_cash_share: float | None
    rules: Rules
    has_holdings: bool
    opening_mix: Mapping[str, float]
    bank_weights: Mapping[str, float]
    kept_surplus: float
    ladder_days: int
    bill_spread: float
    bill_impact: float
    smallest_ticket: float = 0.001
    limits: tuple[Limit, ...] = ()
    capital: float = 0.0
    failures: Failures = field(default_factory=Failures)
    central_banks: frozenset[str] = frozenset()


def issuer_of(scenario: Scenario) -> Issuer:
    """Pick out the parameters of a scenario that a policy may know."""
    trading, days, opening = scenario.trading, ladder_days(scenario), opening_of(scenario)
    mix = _opening_mix(opening.holdings)
    bill_spread, bill_impact = (
        bp * BASIS_POINT for bp in (trading.bill_spread_bp, trading.bill_impact_bp)
    )
    half_spread, impact = trading.half_spread, scenario.impact
    if scenario.holdings:
        # The paper's costs that come nearest: a bill's are in yield, and so grow with its life.
        years = days / DAYS_PER_YEAR
        half_spread = bill_spread * years * invested_mix(mix)["bills"]
        impact = max(bill_impact / 1e9 * years * scenario.settlement.window_hours, _LEAST_IMPACT)
    return Issuer(
        start=scenario.origin,
        starting_supply=scenario.reserve.supply,
        redemptions=scenario.flows("redemptions"),
        mints=scenario.flows("mints"),
        cash_rate=scenario.reserve.cash_rate,
        discount_rate=scenario.objective.discount_rate,
        half_spread=half_spread,
        impact=impact,
        window_hours=scenario.settlement.window_hours,
        slices=scenario.settlement.slices,
        max_fee=0.0 if scenario.rules_in_force.fixes_the_fee else scenario.fees.max,
        peg_cost=scenario.peg_cost,
        fee_cost=scenario.fee_cost,
        relaxation=scenario.relaxation,
        fee_effect=scenario.peg.fee_effect,
        feedback=scenario.peg.feedback,
        peg_horizon_hours=scenario.peg.horizon_hours,
        plan_hours=scenario.planner.horizon_hours,
        credit_days=scenario.planner.credit_days,
        memory_hours=scenario.filter.memory_hours,
        memory_events=scenario.filter.memory_events,
        credit_line=scenario.payouts.credit_line,
        approval_above=scenario.desk.approval_above,
        min_cash_share=scenario.rules_in_force.min_cash_share,
        rules=scenario.rules_in_force,
        has_holdings=bool(scenario.holdings),
        opening_mix=mix,
        bank_weights={
            it.holding: it.amount_cents for it in opening.holdings if it.kind == "deposit"
        },
        kept_surplus=max(opening.surplus_cents / 100 / scenario.reserve.supply, 0.0),
        ladder_days=days,
        bill_spread=bill_spread,
        bill_impact=bill_impact / 1e9,
        smallest_ticket=scenario.desk.smallest_ticket,
        limits=scenario.limits,
        capital=scenario.reserve.capital,
        failures=scenario.failures,
        central_banks=frozenset(
            it.counterparty or "" for it in scenario.holdings if it.central_bank
        ),
    )


def _opening_mix(holdings: Sequence[Opened]) -> dict[str, float]:
    """Each investment's share of the reserve, with all lots as "bills". The rest is cash."""
    mix = {"bills": 0.0} if holdings else {}
    total = sum(opened.amount_cents for opened in holdings)
    for opened in holdings:
        if opened.kind in INVESTMENTS:
            mix[opened.holding] = mix.get(opened.holding, 0.0) + opened.amount_cents / total
    return mix


def invested_mix(opening_mix: Mapping[str, float]) -> dict[str, float]:
    """The opening mix as shares of what was invested, without cash. With none, it is all bills."""
    invested = added(opening_mix.values())
    if not invested:
        return {"bills": 1.0}
    return {name: share / invested for name, share in opening_mix.items()}
