"""A failed bank loses nothing on the insured part of a deposit."""

import pytest

from tests.simulating import checked
from tests.world.reserves import QUIET, Idle
from twin import plan_ladder
from twin.assessment.failures import exposures_of
from twin.config.failures import Failures
from twin.config.loading import load_scenario
from twin.ledger import events
from twin.testing import observation


def reserve(insured, sweep=96e6, other=24e6):
    return QUIET | {
        "days": 1,
        "reserve.surplus_bp": None,
        "holdings": [
            {"kind": "deposit", "name": "Sweep", "amount": sweep, "insured": insured},
            {"kind": "deposit", "name": "Other", "amount": other},
            {"kind": "repo", "name": "Dealer", "amount": 6e8 - sweep - other},
            {"kind": "repo", "name": "Rival", "amount": 4e8},
        ],
    }


@pytest.mark.parametrize(
    ("insured", "at_risk"), [(None, 96e6), (250e3, 95.75e6), (96e6, 0), (200e6, 0)]
)
def test_only_the_uninsured_part_is_feared_for_and_lost(insured, at_risk):
    freeze = {"from_day": 0, "to_day": 0.5, "holding": "Sweep", "expected_loss": 0.5, "loss": 0.2}
    run = checked("issuer", Idle, reserve(insured) | {"freezes": [freeze]})
    (frozen,) = run.entries(events.CashFrozen)
    assert frozen.event.amount_cents == 96e8
    assert frozen.event.expected_loss_cents == 50 * at_risk
    assert run.summary.losses_usd == at_risk / 5
    assert Failures().bank_loss_usd("Sweep", 96e6, insured or 0) == pytest.approx(at_risk / 5)
    exposures = {it.name: it for it in exposures_of(load_scenario("issuer", reserve(insured)))}
    assert exposures["Sweep"].loss_usd == pytest.approx(at_risk / 5)
    assert exposures["Sweep"].share_lost == pytest.approx(at_risk / 5 / 96e6, abs=1e-6)


def closing(settings, most_buffer=0.1):
    """What each bank holds once the ladder's trades have settled."""
    obs = observation("issuer", settings=settings | {"rules.preset": "genius"})
    moved = {it.holding: it.usd for it in plan_ladder(obs, most_buffer=most_buffer).trades}
    cash = obs.cash - sum(moved.values())
    return {it: cash * (usd + moved.get(it, 0)) / obs.cash for it, usd in obs.bank_balances.items()}


BEARABLE = 0.005 * (1 - 0.152) * 1e9 / 0.2


@pytest.mark.parametrize("other", [0, 5e6, 19e6])
def test_the_ladder_leaves_its_buffer_in_an_insured_sweep(other):
    assert closing(reserve(None, other=other))["Sweep"] < 60e6
    assert closing(reserve(96e6, other=other))["Sweep"] > 90e6


def test_the_ladder_moves_uninsured_cash_to_where_there_is_insurance_to_spare():
    assert closing(reserve(200e6, sweep=20e6, other=80e6))["Other"] <= BEARABLE


def test_a_limit_on_the_sweep_comes_before_its_insurance():
    limit = {"limits": [{"measure": "counterparty", "name": "Sweep", "red": 50e6}]}
    assert closing(reserve(96e6) | limit)["Sweep"] <= 50e6
