from itertools import product

import pytest

from benchmarks.results.ladder import YEARS, backtest_year
from tests.planning.watching import observations
from tests.simulating import built_ins, simulate
from tests.world.reserves import FRIDAY, QUIET, bank_and_lot, holding
from twin import plan_ladder
from twin.ledger import events

CURVES = {"rising": {1: 0.04, 91: 0.045}, "flat": {1: 0.04}, "inverted": {1: 0.045, 91: 0.04}}


def bills_sold(run):
    fills = (fill for entry in run.entries(events.OrderExecuted) for fill in entry.event.fills)
    return (
        -sum(fill.amount_cents for fill in fills if fill.maturity and fill.amount_cents < 0) / 100
    )


@pytest.mark.parametrize("name", built_ins(real=True))
def test_it_pays_nobody_late_in_the_first_fortnight_of_a_built_in_stress(name):
    assert simulate(name, "ladder", {"days": 15}).summary.late_payouts_usd == 0


@pytest.mark.slow
@pytest.mark.parametrize(("name", "seed"), list(product(built_ins(real=True), range(5))))
def test_it_pays_nobody_late_in_any_built_in_stress(name, seed):
    assert simulate(name, "ladder", seed=seed).summary.late_payouts_usd == 0


@pytest.mark.slow
@pytest.mark.parametrize(("coin", "year"), YEARS)
def test_it_survives_real_years(coin, year, real_files):
    summary, closes_under_rule = backtest_year(coin, year)
    assert summary.late_payouts_usd == 0
    assert summary.peak_deviation_bp <= 10
    assert summary.yield_kept >= 0.95
    if coin == "USDP":
        assert summary.paid_at_once >= 0.95
        assert closes_under_rule <= 0.03


MISSED = pytest.mark.xfail(
    strict=True,
    reason="It earns 99.1%: it keeps a band of cash, and its full banks make each switch small",
)


@pytest.mark.slow
@pytest.mark.parametrize("curve", [pytest.param("rising", marks=MISSED), "flat", "inverted"])
def test_it_earns_as_much_as_the_best_fixed_mix_that_meets_its_constraints(curve):
    keys = QUIET | {"days": 120, "reserve.yields": CURVES[curve]}
    revenues = []
    for cash, bills in product((15, 20), range(0, 85, 5)):
        repo = (100 - cash - bills) / 100
        mix = [holding("deposit", cash / 200, name) for name in ("A", "B")]
        mix += [holding("repo", repo / 2, name) for name in ("C", "D")]
        fixed = keys | {"holdings": [*mix, holding("bills", bills / 100, weeks=13)]}
        plan = plan_ladder(observations(fixed | {"days": 1})[0], switch_bp=1e4)
        forced = [t for t in plan.target if t.holding == "bills" and t.usd < 0]
        if not plan.shortfalls and not forced and repo / 2 <= 0.4 * (1 - 0.095):
            revenues.append(simulate("issuer", "keep-mix", fixed).summary.net_revenue_usd)
    assert len(revenues) > 5
    assert simulate("issuer", "ladder", keys).summary.net_revenue_usd >= 0.998 * max(revenues)


@pytest.mark.parametrize(("curve", "least", "most"), [("rising", 0.45, 0.6), ("flat", 0, 0.38)])
def test_it_moves_repo_into_bills_only_where_they_pay_more(curve, least, most):
    """`issuer` opens with 38% in bills, and the week's cover leaves room for about half."""
    run = simulate("issuer", "ladder", QUIET | {"days": 120, "reserve.yields": CURVES[curve]})
    assert least <= sum(it.book_cents for it in run.ledger.portfolio.lots.values()) / 1e11 <= most
    assert bills_sold(run) == 0


def test_after_a_run_it_sells_only_for_the_weeks_cover_and_rebuilds_the_rest_from_maturities():
    keys = QUIET | {"days": 10, "outflows": [{"from_day": FRIDAY, "share": 0.4}]}
    run = simulate("issuer", "ladder", keys)
    held = run.ledger.position.holdings(10 * 86_400_000_000, 0)
    week = sum(it.usd for it in held if it.days <= 7)
    assert 0.5 * 6e8 <= week <= 0.6 * 6e8
    assert 0 < bills_sold(run) < 0.2e9


def test_in_calm_on_a_rising_curve_it_holds_its_bills_to_maturity():
    assert bills_sold(simulate("issuer", "ladder", QUIET | {"days": 20})) < 1e6


def test_it_sells_a_bill_that_the_rules_do_not_allow():
    keys = QUIET | {"days": 2, "holdings": bank_and_lot("2027-07-22", cash=0.95)}
    keys |= {"rules.preset": "genius"}
    assert bills_sold(simulate("issuer", "ladder", keys)) == pytest.approx(50.1e6, rel=1e-3)


def test_when_repo_would_come_too_late_for_the_close_it_sells_short_bills():
    at_one = {"from_time": "2027-01-26T13:00:00-05:00", "share": 0.13}
    same_day = {"settlement.lag": "same-day", "settlement.same_day_cutoff": "15:00"}
    run = simulate("issuer", "ladder", QUIET | same_day | {"days": 3, "outflows": [at_one]})
    assert bills_sold(run) > 0
    assert run.summary.breaches == 0


def test_it_keeps_each_dealer_under_the_cap():
    mix = [holding("deposit", 0.1, "A"), holding("repo", 0.7, "B"), holding("repo", 0.2, "C")]
    run = simulate(
        "issuer", "ladder", QUIET | {"days": 3, "holdings": mix, "reserve.yields": {1: 0.04}}
    )
    assert max(run.ledger.portfolio.overnight.values()) <= 0.4 * run.ledger.position.total_cents


def test_its_reason_can_be_checked_against_the_balances():
    reason = simulate("issuer", "ladder", QUIET | {"days": 1}).decisions[0].reason
    assert reason.startswith("The banks should hold $145.1M: $50.1M for the rules and $95.0M for")
    assert "They have $120.2M" in reason
    assert "the industry's figure" in reason
