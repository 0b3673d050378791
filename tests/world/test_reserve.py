from datetime import date, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulating import simulate
from tests.world.reserves import FRIDAY, QUIET, Idle, bank_and_lot, holding, trading
from twin import InputError, PolicyError, Trade
from twin.base.units import EASTERN
from twin.config.loading import load_scenario
from twin.ledger import events
from twin.runs.run_spec import scenario_doubts

START = date(2027, 1, 25)  # of `issuer`
WITH_FUND = [
    holding("deposit", 0.1, "Bank"),
    holding("fund", 0.1, "Fund"),
    holding("repo", 0.3, "Dealer"),
    holding("bills", 0.5, weeks=10),
]
AT_ONCE = {"settlement.lag": "same-day", "settlement.same_day_cutoff": "15:00"}


def quiet(policy=Idle, **keys):
    keys = {name.replace("__", "."): value for name, value in keys.items()}
    return simulate("issuer", policy, QUIET | AT_ONCE | {"days": 4} | keys)


def happened(run, kind):
    return [entry.event for entry in run.entries(kind)]


def eastern(time_us):
    return load_scenario("issuer").moment(time_us).astimezone(EASTERN)


@settings(max_examples=15)
@given(st.integers(1, 30), st.floats(-0.005, 0.15), st.sampled_from([0, 300, -100]))
def test_a_lot_held_to_maturity_earns_exactly_its_yield(days, rate, later_bp):
    maturity = START + timedelta(days=days)
    run = quiet(
        days=days + 5,
        holdings=bank_and_lot(maturity),
        reserve__yields={1: rate},
        rate_shocks=[{"from_day": 0.5, "bp": later_bp}],
    )
    earned = sum(sum(event.lots.values()) for event in happened(run, events.InterestPosted))
    assert earned == pytest.approx(0.9 * 1.002e11 * rate * days / 365, abs=1)
    assert happened(run, events.BillsMatured)[0].amount_cents == 90_180_000_000 + earned


def test_a_lot_that_is_bought_earns_the_curves_yield_less_the_spread():
    run = quiet(
        trading(Trade("bills", 5e7, days=10)),
        days=12,
        holdings=[WITH_FUND[0], holding("repo", 0.9)],
    )
    (fill,) = happened(run, events.OrderExecuted)[0].fills
    rate = 0.04 + 0.0015 * 9 / 90
    assert (fill.maturity, fill.face_cents) == ("2027-02-04", round(5e9 * (1 + rate * 10 / 365)))
    paid = fill.amount_cents + fill.cost_cents
    assert (fill.face_cents / paid - 1) * 365 / 10 == pytest.approx(rate - 1e-4, abs=1e-7)


@pytest.mark.parametrize(("days", "bp"), [(90, 200), (30, 200), (180, 500)])
def test_a_rise_in_rates_cuts_the_backing_as_the_price_says(days, bp):
    run = quiet(
        holdings=bank_and_lot(START + timedelta(days=days)),
        reserve__yields={1: 0.04},
        rate_shocks=[{"from_day": 0, "bp": bp}],
    )
    kept = (1 + 0.04 * days / 365) / (1 + (0.04 + bp / 1e4) * days / 365)
    assert run.summary.min_backing == pytest.approx(1.002 * (0.1 + 0.9 * kept), abs=1e-10)
    assert run.summary.losses_usd == 0


def test_a_sale_realises_the_fall_in_price():
    run = quiet(
        trading(Trade("bills", -1e12)),
        holdings=bank_and_lot(START + timedelta(days=73), cash=0.95),
        reserve__yields={1: 0.05},
        rate_shocks=[{"from_day": 0, "bp": 500}],
    )
    assert run.summary.losses_usd == pytest.approx(50.1e6 * (1 - 1.01 / 1.02), abs=0.02)
    face, sold = 50.1e6 * 1.01, 50.1e6 * 1.01 / 1.02
    worse = 1e-4 + 2e-4 * sold / 1e9
    assert run.summary.trading_cost_usd == pytest.approx(sold - face / (1.02 + worse / 5), rel=1e-3)


@pytest.mark.parametrize(("name", "share"), [("largest bank", 0.06), ("Second Dealer", 0.2)])
def test_a_failed_counterparty_loses_its_stated_share(name, share):
    freeze = {"holding": name, "from_day": 0, "to_day": 2, "expected_loss": 0.3, "loss": 0.1}
    summary = quiet(freezes=[freeze], reserve__yields={1: 0.0}).summary
    lost = 0.1 * share * 1.002e9
    assert summary.losses_usd == -summary.net_revenue_usd == pytest.approx(lost, abs=0.01)
    assert summary.min_backing == pytest.approx(1.002 - lost / 1e9)


def test_frozen_cash_does_not_meet_the_rule_on_deposits():
    freezes = [
        {"holding": name, "from_day": 0, "to_day": 2, "expected_loss": 0}
        for name in ("First Bank", "Second Bank")
    ]
    (breach,) = happened(quiet(freezes=freezes), events.BreachEnded)
    assert (breach.rule, eastern(breach.since_us).time()) == ("cash_share", time(18, 45))
    assert breach.worst == pytest.approx(0.02, abs=1e-4)


def test_each_kind_earns_the_overnight_yield_and_its_spread():
    mix = [holding("deposit", 0.2), holding("fund", 0.3), holding("repo", 0.5)]
    carry = quiet(holdings=mix, days=2).summary.carry_usd
    yearly = 0.2 * 0.034 + 0.3 * 0.0385 + 0.5 * 0.04
    assert carry == pytest.approx(1.002e9 * yearly * 2 / 365, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "review", "arrives"),
    [
        ("repo", 1, "Mon 15:30"),
        ("repo", 2, "Mon 15:30"),
        ("repo", 3, "Tue 15:30"),
        ("repo", 15, "Mon 15:30"),
        ("Fund", 3, "Mon 16:00"),
        ("bills", 3, "Mon 15:00"),
    ],
)
def test_each_kind_becomes_cash_at_its_own_hour(name, review, arrives):
    run = quiet(trading(Trade(name, -1e6), review=review), holdings=WITH_FUND, days=8)
    (entry,) = [it for it in run.entries(events.OrderSettled) if it.event.amount_cents]
    assert f"{eastern(entry.time_us):%a %H:%M}" == arrives


@pytest.mark.parametrize(
    ("review", "sold"),
    [(1, ["Fund", "Dealer", "2027-01-28"]), (3, ["Fund", "2027-01-28", "2027-02-04"])],
)
def test_a_plain_sale_takes_funds_then_repo_then_short_bills_that_are_cash_that_day(review, sold):
    run = quiet(trading(order=-{1: 420e6, 3: 170e6}[review], review=review), holdings=WITH_FUND)
    legs = happened(run, events.OrderPosted)[review - 1].legs
    assert [leg.maturity or leg.holding for leg in legs] == sold


def test_nothing_is_bought_with_cash_that_is_not_there():
    order = happened(quiet(trading(Trade("repo", 5e8))), events.OrderPosted)[0]
    assert (order.amount_cents, order.limited_by) == (
        pytest.approx(12_024_000_000, rel=1e-3),
        ("cash",),
    )


def test_a_strain_multiplies_the_costs_and_cuts_the_limit():
    strain = {"from_day": 0, "to_day": 1, "cost_factor": 10, "limit_factor": 0.25}
    strained = quiet(trading(Trade("bills", -9e7)), strains=[strain])
    sold = happened(strained, events.OrderExecuted)[0].amount_cents / 100
    assert sold == pytest.approx(-0.025 * 1.002e9, rel=1e-3)
    dear, calm = (quiet(trading(Trade("bills", -1e7)), strains=it).summary for it in ([strain], []))
    assert dear.trading_cost_usd == pytest.approx(10 * calm.trading_cost_usd, rel=1e-2)


def test_earnings_above_the_opening_surplus_are_paid_out_at_the_months_end():
    run = quiet(days=5, reserve__yields={1: 0.04}, holdings=[holding("deposit", 1)])
    (entry,) = run.entries(events.EarningsDistributed)
    assert f"{eastern(entry.time_us):%d %H:%M}" == "29 18:45"
    earned = sum(
        it.event.cash_cents for it in run.entries(events.InterestPosted) if it.seq < entry.seq
    )
    assert entry.event.amount_cents == earned == run.summary.distributed_usd * 100


@pytest.mark.parametrize(("share", "notices"), [(0.099, 0), (0.101, 1)])
def test_a_tenth_of_the_supply_in_a_day_is_notified(share, notices):
    run = quiet(outflows=[{"from_day": 1, "by_day": {0.5: share}}])
    assert len(run.entries(events.NoticeDue)) == notices


@pytest.mark.parametrize(
    ("rule", "keys"),
    [
        (
            "counterparty",
            {
                "holdings": [
                    holding("deposit", 0.3, "A"),
                    holding("repo", 0.2, "A"),
                    holding("bills", 0.5, weeks=4),
                ]
            },
        ),
        ("maturity", {"holdings": bank_and_lot(START + timedelta(days=94))}),
        ("average_maturity", {"rules__max_average_maturity_days": 15}),
        ("liquidity_1_day", {"rules__min_liquidity_1_day": 0.7}),
        ("liquidity_5_days", {"rules__min_liquidity_5_days": 0.7}),
        ("backing", {"reserve__surplus_bp": -30}),
    ],
)
def test_a_reserve_that_is_wrong_in_one_way_breaks_that_rule_alone(rule, keys):
    assert {event.rule for event in happened(quiet(**keys), events.BreachBegan)} == {rule}


def test_a_holder_who_will_be_paid_tomorrow_keeps_the_coin_at_par():
    run = quiet("keep-mix", days=10, outflows=[{"from_day": FRIDAY, "share": 0.3}])
    assert run.summary.min_cash_usd < -1e8
    assert (run.summary.peak_deviation_bp, run.summary.late_payouts_usd) == (0, 0)
    assert run.summary.paid_at_once == 0


def test_an_idle_desk_is_in_default_and_not_at_par():
    summary = quiet(days=12, outflows=[{"from_day": FRIDAY, "share": 0.3}]).summary
    assert summary.late_payouts_usd == pytest.approx(3e8)
    assert summary.peak_deviation_bp > 1000


def test_a_lack_of_backing_shows_in_the_price():
    summary = quiet(reserve__surplus_bp=-200, reserve__yields={1: 0.0}).summary
    assert summary.peak_deviation_bp == pytest.approx(200, rel=1e-3)


def test_keep_mix_goes_back_to_its_mix_after_a_run():
    run = quiet("keep-mix,cash=0.2", days=14, outflows=[{"from_day": 1, "share": 0.1}])
    portfolio, total = run.ledger.portfolio, run.ledger.position.total_cents
    assert run.ledger.position.cash_cents / total == pytest.approx(0.2, abs=1e-3)
    assert portfolio.overnight["First Dealer"] / total == pytest.approx(0.8 * 30 / 88, abs=1e-3)


@pytest.mark.parametrize(
    ("trade", "words"),
    [(Trade("Frist Dealer", 1), "did you mean First Dealer"), (Trade("fund", 1), "does not hold")],
)
def test_a_trade_in_something_not_held_is_named(trade, words):
    with pytest.raises(PolicyError, match=words):
        quiet(trading(trade))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"holdings": [holding("deposit", 0.5)]}, "add up to 50"),
        ({"holdings": bank_and_lot("2027-01-20")}, "matured on 2027-01-20"),
        ({"holdings": [holding("gold", 1)]}, "not 'gold'"),
        (
            {
                "freezes": [
                    {"holding": "Fourth Bank", "from_day": 1, "to_day": 2, "expected_loss": 0}
                ]
            },
            "'Fourth Bank'",
        ),
        ({"reserve.bill_rate": 0.05}, "would override"),
    ],
)
def test_a_reserve_that_makes_no_sense_is_refused_by_name(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario("issuer", keys)


@pytest.mark.parametrize("policy", ["keep-mix", "ladder"])
def test_a_policy_for_holdings_says_so_where_there_are_none(policy):
    with pytest.raises(InputError, match="--holdings FILE"):
        simulate("calm", policy)


def test_a_feared_loss_is_not_blamed_on_the_order_limit():
    freeze = {"holding": "First Bank", "from_day": 0, "to_day": 3, "expected_loss": 0.5}
    summary = quiet(trading(Trade("bills", -3e8)), freezes=[freeze]).summary
    assert summary.peak_deviation_bp > 100
    assert not any("held the policy back" in warning for warning in summary.warnings)


@pytest.mark.parametrize("policy", [trading(order=-9e8), trading(Trade("bills", -9e8))])
def test_a_sale_beyond_the_limit_still_takes_the_shortest_bills(policy):
    order = happened(quiet(policy, days=1), events.OrderPosted)[0]
    lot = 1002e6 * 0.38 / 13
    sold = [-leg.amount_cents / 100 for leg in order.legs if leg.maturity]
    assert sold == pytest.approx([lot, lot, lot, 100.2e6 - 3 * lot], rel=1e-3)
    assert "max_order" in order.limited_by


SHORT_OF_CASH = [
    holding("deposit", 0.02, "Bank"),
    holding("repo", 0.38, "Dealer"),
    holding("bills", 0.6, weeks=10),
]


def test_a_desk_that_keeps_the_share_in_cash_raises_it_though_the_policy_buys():
    policy = trading(Trade("repo", 5e7))
    run = quiet(policy, days=1, holdings=SHORT_OF_CASH, desk__enforce_cash_share=True)
    order = happened(run, events.OrderPosted)[0]
    assert order.amount_cents / 100 == pytest.approx(-0.03 * 1002e6, rel=0.01)
    assert run.summary.breaches == 0


def test_it_buys_nothing_against_repo_that_comes_back_tomorrow():
    policy = trading(Trade("repo", -1e8), Trade("bills", 1e8), review=3)
    run = quiet(policy, days=1, desk__enforce_cash_share=True)
    assert run.summary.min_cash_usd == pytest.approx(0.05 * 1002e6, rel=0.01)
    assert run.summary.breaches == 0


def failure(name, since, until, loss=0.5):
    return {"holding": name, "from_day": since, "to_day": until, "expected_loss": 0, "loss": loss}


def test_two_freezes_of_one_bank_are_refused_only_where_they_overlap():
    with pytest.raises(InputError, match=r"freezes\.1 begins while freezes\.0 holds First Bank"):
        quiet(freezes=[failure("First Bank", 1, 2), failure("largest bank", 1.5, 3)])
    run = quiet(days=3, freezes=[failure("First Bank", 1, 2, 0), failure("largest bank", 2, 2.5)])
    assert run.summary.losses_usd == pytest.approx(0.5 * 0.06 * 1002e6, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "incident"),
    [
        ("freezes", failure("First Bank", 1, 2)),
        ("outflows", {"from_day": 1, "by_day": {1.5: 0.01}}),
        ("rate_shocks", {"from_day": 1, "bp": 10, "over_days": 1}),
    ],
)
def test_a_run_that_ends_before_its_stress_does_says_how_long_to_make_it(name, incident):
    short, whole = (load_scenario("issuer", {"days": it, name: [incident]}) for it in (2, 3))
    (doubt,) = scenario_doubts(short, has_history=False)
    assert f"ends before {name}.0 does" in doubt.text
    assert "at least 3 days" in doubt.text
    assert not list(scenario_doubts(whole, has_history=False))


def test_bills_that_are_bought_with_maturing_ones_are_not_called_an_overdraft():
    run = quiet(
        trading(Trade("bills", 5e7)),
        days=1,
        holdings=bank_and_lot(START),
        outflows=[{"from_day": 0.1, "share": 0.3}],
    )
    assert happened(run, events.OrderExecuted)[0].amount_cents == 5e9
    assert not run.summary.warnings


@pytest.mark.parametrize("feedback", [0, 0.1])
def test_a_run_says_when_an_assumed_panic_adds_to_its_redemptions(feedback):
    summary = quiet(
        days=6, outflows=[{"from_day": 0, "share": 0.4}], peg__feedback=feedback
    ).summary
    assert any("peg.feedback=0" in warning for warning in summary.warnings) == bool(feedback)


def test_the_largest_bank_takes_its_repo_down_with_it():
    mix = [holding("deposit", 0.3, "A"), holding("deposit", 0.2, "B"), holding("repo", 0.5, "A")]
    freeze = {
        "holding": "largest bank",
        "from_day": 0,
        "to_day": 1,
        "expected_loss": 0,
        "loss": 0.5,
    }
    assert quiet(holdings=mix, freezes=[freeze]).summary.losses_usd == pytest.approx(0.4 * 1.002e9)
