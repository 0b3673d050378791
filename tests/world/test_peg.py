import math

import numpy as np
import pytest
from scipy import signal, stats

from tests.simulating import FEDWIRE, regime, simulate
from twin import Decision, Policy

STILL = {"redemptions.baseline": 0, "mints.baseline": 0, "peg.feedback": 0, "days": 2}
FROZEN = {"freezes": [{"from_day": 0, "to_day": 99, "amount": 2e9, "expected_loss": 0.5}]}


class Hold(Policy):
    starting_cash_share = 0.0

    def decide(self, obs):
        return Decision(0)


class ChargeAFee(Hold):
    def decide(self, obs):
        return Decision(0, fee=0.001)


def test_the_deviation_closes_half_its_gap_to_an_expected_loss_every_four_hours():
    run = simulate("calm", "max-liquidity", STILL | FROZEN)
    marks, rate = run.ledger.peg_marks, math.log(2) / 4
    hourly = marks[marks["time_us"] % 3_600_000_000 == 0]
    assert hourly["deviation"] == pytest.approx(0.1 * (1 - 0.5 ** (hourly["time_us"] / 3.6e9 / 4)))
    squared = 0.01 * (48 + 2 * math.expm1(-48 * rate) / rate - math.expm1(-96 * rate) / (2 * rate))
    assert run.summary.peg_penalty_usd == pytest.approx(6.16e10 * squared, rel=1e-4)


def test_a_fee_lifts_the_coin_and_moves_no_cash():
    run = simulate("calm", ChargeAFee, STILL | {"fees.max": 0.01})
    lifted = 5 * 0.001 / (math.log(2) / 4) * (1 - 0.5**12)
    assert run.ledger.peg_marks["deviation"][-1] == pytest.approx(-lifted)
    assert run.summary.fee_penalty_usd == pytest.approx(2.5e10 * 0.001**2 * 48)
    assert run.summary.final_cash_usd == 0


@pytest.mark.parametrize("calendar", ["continuous", "fedwire"])
def test_the_peg_agrees_with_a_second_integration_of_its_law(calendar):
    keys = {"days": 3, "peg.feedback": 0, "redemptions.baseline": 160}
    run = simulate("calm", Hold, keys | {"settlement.calendar": calendar})
    flows, seconds = run.flows, 3 * 86400
    second, hours = flows["time_us"] // 1_000_000, np.arange(seconds) / 3600

    def intensity(kind, baseline, jump, decay):
        counts = np.bincount(second[flows["kind"] == kind], minlength=seconds)
        return baseline + signal.lfilter([jump], [1, -math.exp(-decay / 3600)], counts)

    minted = np.where(flows["kind"] == 0, 1, -1) * flows["amount_cents"] / 100
    cash = np.bincount(second, minted, seconds).cumsum()
    outflow = 250e3 * intensity(1, 160, 0.8, 2.0) - 300e3 * intensity(0, 85, 0.6, 1.5)
    horizon = np.full(seconds, 8.0)
    if calendar == "fedwire":  # Friday's cut-offs are at 13:00, 16:00 and 19:00 UTC
        horizon = np.maximum(np.where(hours < 19, 13, 85) - hours, 8)
    fair = np.clip((horizon * np.maximum(outflow, 0) - cash) / (10e9 + cash), 0, 1)
    kept = 0.5 ** (1 / 4 / 3600)
    deviation = signal.lfilter([1 - kept], [1, -kept], fair)
    assert run.summary.peak_deviation_bp == pytest.approx(deviation.max() * 1e4, rel=2e-3)
    assert run.summary.peg_penalty_usd == pytest.approx(
        6.16e10 * sum(deviation**2) / 3600, rel=4e-3
    )


def test_a_lasting_deviation_causes_redemptions_at_the_rate_of_the_feedback():
    keys = STILL | FROZEN | {"peg.feedback": 2000, "redemptions.mean_size": 1, "days": 90}
    hours = simulate("calm", "max-liquidity", keys).flows["time_us"] / 3.6e9
    per_two_days = np.bincount((hours // 48).astype(int))[1:]
    rate = 2000 * 0.1**2 / (2.0 - 0.8)  # ζ·D²/(θ − κ)
    assert abs(per_two_days.mean() - 48 * rate) < 4 * stats.sem(per_two_days)
    assert 0.5 < per_two_days.var() / (48 * rate / 0.6**2) < 2


@pytest.mark.parametrize("calendar", [{}, FEDWIRE])
def test_max_liquidity_earns_nothing_and_never_leaves_par(calendar):
    keys = calendar | {"days": 12, "regimes": [regime(1, 12, baseline_factor=6)]}
    summary = simulate("calm", "max-liquidity", keys).summary
    assert summary.final_supply_usd < 1e7
    assert (summary.net_revenue_usd, summary.objective_usd, summary.peak_deviation_bp) == (0, 0, 0)


@pytest.mark.parametrize(("cash_share", "is_at_par"), [(0.04, True), (0.0, False)])
def test_cash_for_fridays_remaining_hours_keeps_par_over_an_empty_weekend(cash_share, is_at_par):
    """$8.4M leaves each hour of Friday: $202M in all, where the same pace for 66 hours is $554M."""
    keys = STILL | FEDWIRE | {"days": 2.5, "reserve.cash_share": cash_share}
    keys |= {
        "redemptions": {"baseline": 24, "branching": 0, "weekly_profile": [1] * 120 + [0] * 48}
    }
    run = simulate("calm", Hold, keys)
    assert (run.summary.peak_deviation_bp == 0) == is_at_par
    marks = run.ledger.peg_marks
    (need,) = marks["need_usd"][marks["time_us"] == 20 * 3_600_000_000]
    assert need == pytest.approx((4 + 13) * 24 * 7 / 5 * 250e3)  # Friday's, and Monday's to 13:00
