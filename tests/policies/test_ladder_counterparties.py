"""`ladder` keeps the issuer's limits, covers one failure, and spreads what it can."""

import pytest

import twin
from tests.assessment.reserves import for_the_grade
from tests.simulating import simulate
from twin.base.units import DAY_US
from twin.config.limits import Limit
from twin.config.loading import load_scenario
from twin.ledger import events
from twin.ledger.rules import Measured, exposures
from twin.model.timetable import timetable_of
from twin.testing import observation


def reserve(**shares):
    """Banks are named in capitals, and dealers in lower case. The rest is in bills."""
    named = [
        {"kind": "deposit" if name.isupper() else "repo", "name": name, "share": share}
        for name, share in shares.items()
    ]
    rest = round(1 - sum(shares.values()), 9)
    return named + ([{"kind": "bills", "weeks": 4, "share": rest}] if rest else [])


def at_the_end(settings):
    run = simulate("issuer", "ladder", settings)
    scenario = load_scenario("issuer", settings)
    return run, Measured(run.ledger, timetable_of(scenario), scenario.end_us)


def test_of_equal_dealers_it_lends_to_the_one_that_has_least():
    keys = {"holdings": reserve(A=0.2, x=0.15, y=0.1), "reserve.surplus_bp": 0}
    (lent,) = twin.plan_ladder(observation("issuer", keys), design_run={1: 0}).trades
    assert (lent.holding, lent.usd > 3e7) == ("y", True)


def test_with_too_few_banks_it_fills_none_past_what_can_be_borne_and_says_so():
    obs = observation("issuer")
    plan = twin.plan_ladder(obs)
    wires = {it.holding: it.usd for it in plan.trades if it.holding.endswith("Bank")}
    assert wires["First Bank"] < 0 < wires["Third Bank"]
    bearable = (2e6 + 0.005 * (1 - 0.152) * 1e9) / 0.2
    assert obs.bank_balances["Third Bank"] + wires["Third Bank"] < bearable
    assert "can safely take only" in plan.decision().reason


@pytest.mark.parametrize("keys", [{"reserve.capital": 3e7}, {"failures.bank_loss": 0.01}])
def test_it_wires_nothing_while_every_loss_can_be_borne(keys):
    plan = twin.plan_ladder(observation("issuer", keys))
    assert [it for it in plan.trades if it.holding.endswith("Bank")] == []


def test_it_gets_out_of_a_name_and_keeps_red_limits_and_amber_ones():
    limits = [
        {"measure": "counterparty", "name": "First Bank", "red": 0},
        {"measure": "counterparty", "name": "Second Dealer", "red": 1e8},
        {"measure": "average_maturity", "amber": 15, "red": 25},
        {"measure": "liquidity_1_day", "amber": 0.55, "red": 0.3},
    ]
    run, end = at_the_end({"days": 12, "limits": limits})
    assert exposures(end.held)["First Bank"] == 0
    assert {status for _, status in end.statuses([Limit(**it) for it in limits])} == {"green"}
    assert all(it.time_us < 2 * DAY_US for it in run.entries(events.BreachBegan))


@pytest.mark.parametrize(
    "shares",
    [{"A": 0.39, "B": 0.067, "x": 0.265}, {"A": 0.02, "B": 0.02, "C": 0.02, "x": 0.94}],
    ids=["a large bank", "one dealer"],
)
def test_twenty_days_leave_a_reserve_that_bears_any_one_failure(shares, tmp_path):
    holdings = reserve(**shares, **dict.fromkeys("MNOPyz", 0))
    next(it for it in holdings if it["name"] == "x")["cleared"] = True
    keys = {"holdings": holdings, "reserve.surplus_bp": 16}

    def outcomes(keys):
        with for_the_grade():
            out = tmp_path / str(len(list(tmp_path.iterdir())))
            found = twin.assess(settings=keys, workers=1, out=out, report=False)
        return {it.outcome for it in found.counterparties}

    assert "fails" in outcomes(keys)
    _, end = at_the_end(keys | {"days": 21})
    later = [
        {"kind": it.kind, "amount": it.usd + it.called_usd}
        | ({"maturity": it.maturity} if it.maturity else {"name": it.name})
        for it in end.held
    ]
    supply = end.position.supply_cents / 100
    assert outcomes({"holdings": later, "start": "2027-02-15", "reserve.supply": supply}) == {
        "passes"
    }
