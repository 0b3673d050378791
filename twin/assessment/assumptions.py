"""The figures that an assessment takes for granted, each with the key that changes it."""

from collections.abc import Iterator

from twin.assessment.results import Assumption
from twin.base.units import BASIS_POINT
from twin.base.wording import counted, money
from twin.config.kinds import KINDS
from twin.config.scenario import Scenario
from twin.ledger.ledger import Ledger


def assumptions_of(scenario: Scenario, opened: Ledger) -> list[Assumption]:
    rows = (
        *_earnings(scenario, opened),
        *_timing(scenario),
        *_dealing(scenario, opened),
        *_failing(scenario),
    )
    return [Assumption(what=what, value=value, key=key) for what, value, key in rows]


def _earnings(scenario: Scenario, opened: Ledger) -> Iterator[tuple[str, str, str]]:
    curve = opened.portfolio.curve
    points = (f"{rate:.2%} at {counted(round(days), 'day')}" for days, rate in curve.points)
    yields = ", ".join(points) if len(curve) > 1 else f"{curve[1]:.2%} at every maturity"
    yield "Yields", yields, "reserve.yields"
    for kind, row in KINDS.items():
        own = {
            n: it.spread / BASIS_POINT for n, it in enumerate(scenario.holdings) if it.kind == kind
        }
        if own and row.spread_bp is not None:
            spreads = " or ".join(f"{bp:+g}" for bp in sorted({round(v, 6) for v in own.values()}))
            keys = ", ".join(f"holdings.{number}.spread_bp" for number in list(own)[:4])
            keys += ", …" if len(own) > 4 else ""
            yield f"Yield on {row.noun}", f"the overnight yield {spreads} bp", keys


def _timing(scenario: Scenario) -> Iterator[tuple[str, str, str]]:
    terms, kinds = scenario.settlement, {it.kind for it in scenario.holdings}
    cutoffs = ", ".join(f"{cutoff:%H:%M}" for cutoff in terms.cutoffs)
    yield "The desk trades at", f"{cutoffs} New York time", "settlement.cutoffs"
    yield "Sales of bills settle", f"on the {terms.lag.replace('-', ' ')}", "settlement.lag"
    if "repo" in kinds:
        told = f"at {terms.repo_returns:%H:%M}, if called by {terms.repo_cutoff:%H:%M}"
        yield "Repo comes back", told, "settlement.repo_returns, settlement.repo_cutoff"
    if "fund" in kinds:
        wait = f"{terms.fund_minutes:g} minutes after a cut-off"
        yield "A fund pays", wait, "settlement.fund_minutes"
    late = f"after {counted(scenario.payout_days, 'business day')}"
    yield "A payout is late", late, "rules.payout_deadline_days"
    line = scenario.payouts.credit_line
    yield "Credit for payouts", money(line) if line else "none", "payouts.credit_line"
    for number, it in enumerate(scenario.facilities):
        pledge = f", on bills less {100 * it.haircut:g}%" if it.secured else ""
        told = f"up to {money(it.limit)}{pledge}, at once until {it.deadline:%H:%M}"
        told += f", at the overnight yield {it.spread_bp:+g} bp"
        yield f"{it.lender} lends", told, f"facilities.{number}"


def _dealing(scenario: Scenario, opened: Ledger) -> Iterator[tuple[str, str, str]]:
    trading, tolerance = scenario.trading, scenario.rules_in_force.backing_tolerance_bp
    yield "Most bills sold at a cut-off", money(opened.position.bill_limit), "trading.max_order"
    spread = f"{trading.bill_spread_bp:g} bp of yield"
    yield "Trading a bill costs", spread, "trading.bill_spread_bp"
    impact = f"{trading.bill_impact_bp:g} bp for each $1bn sold in a day"
    yield "Sales raise the yield by", impact, "trading.bill_impact_bp"
    yield "Backing may be short by", f"{tolerance:g} bp", "rules.backing_tolerance_bp"
    panic = (
        "on, as you set it" if scenario.peg.feedback else "none: a stress redeems what it states"
    )
    yield "Panic when the price falls", panic, "peg.feedback"


def _failing(scenario: Scenario) -> Iterator[tuple[str, str, str]]:
    failures, capital = scenario.failures, scenario.reserve.capital
    yield "A failed counterparty pays nothing for", f"{failures.days:g} days", "failures.days"
    lost = f"{100 * failures.bank_loss:g}% of its deposits; repo and funds lose nothing"
    yield "A failed bank loses", lost, "failures.bank_loss"
    for name, share in failures.loss_by_name:
        yield f"{name} loses", f"{100 * share:g}%", "failures.loss_by_name"
    yield "Capital outside the reserve", money(capital) if capital else "none", "reserve.capital"
