"""On a real reserve, the objective charges for waits and breaches."""

import numpy as np
import pytest

import twin
from twin.base.units import DAY_US
from twin.config.loading import load_scenario
from twin.ledger.events import BreachEnded, Entry
from twin.ledger.rows import PEG_MARK
from twin.ledger.summary import Scorer, events_by_kind

QUIET = {"mints.baseline": 0, "redemptions.baseline": 0, "peg.feedback": 0}
FREE = {"objective.wait_cost_bp": 0, "objective.breach_cost_bp": 0}


class Stalling(twin.Policy):
    """Holds no deposits, and calls repo only once a payout has waited 20 hours."""

    since = None

    def decide(self, obs):
        self.since = (self.since or obs.time) if obs.payouts_due else None
        is_overdue = self.since is not None and obs.time - self.since >= 20
        usd = obs.cash + obs.unsettled_trades
        return twin.Decision(trades=[twin.Trade("repo", usd)] if usd > 0 or is_overdue else [])


class Idle(twin.Policy):
    def decide(self, obs):
        return twin.Decision()


def objective(policy, **settings):
    return twin.run("issuer", policy, out=False, settings=settings).objective_usd


def test_a_policy_that_stalls_scores_below_the_ladder():
    study = twin.compare("issuer", [Stalling, "ladder"], runs=20, out=False, workers=1)
    scores = study.to_frame().pivot(index="path", columns="policy", values="objective_usd")
    assert (scores["Stalling"] < scores["ladder"]).sum() >= 19
    assert [cell.wait_or_breach.mean > 0.9 for cell in study.cells] == [True, False]


@pytest.mark.parametrize(("asked", "hours"), [("2027-01-25T15:00Z", 33), ("2027-01-26T00:30Z", 22)])
def test_a_wait_is_charged_from_when_the_wires_could_have_paid(asked, hours):
    # The wires are closed from 23:45 to 02:00 UTC, and the run ends at midnight on the 27th.
    run = [{"from_time": asked, "share": 0.5}]
    keys = QUIET | {"days": 2, "outflows": run, "objective.discount_rate": 0}
    charged = objective(Idle, **keys | FREE) - objective(
        Idle, **keys, **{"objective.breach_cost_bp": 0}
    )
    assert charged == pytest.approx(500e6 * 0.001 * hours / 24, abs=0.02)


def test_a_day_in_two_breaches_is_charged_once_whole_or_in_stretches():
    scenario = load_scenario("issuer", {"objective.discount_rate": 0})
    spans = [(1, 2), (4, 5), (0, 3), (4.5, 6)]
    ended = (BreachEnded("backing", round(a * DAY_US), b * DAY_US, 0.9) for a, b in spans)
    entries = [Entry(seq, it.until_us, None, it) for seq, it in enumerate(ended)]
    marks, scorer = np.empty(0, PEG_MARK), Scorer(scenario)
    in_stretches = sum(scorer.add(events_by_kind([entry]), marks) for entry in entries)
    assert Scorer(scenario).add(events_by_kind(entries), marks) == pytest.approx(-5 * 1e5)
    assert in_stretches == pytest.approx(-5 * 1e5)


def test_the_papers_two_assets_are_charged_nothing():
    keys = {
        "days": 3,
        "settlement.calendar": "fedwire",
        "outflows": [{"from_day": 0, "share": 0.5}],
    }
    paid, free = (twin.run("calm", Idle, out=False, settings=it) for it in (keys, keys | FREE))
    assert (paid.paid_at_once < 1, paid.objective_usd) == (True, free.objective_usd)


def test_the_total_return_counts_what_a_rise_in_rates_takes_off_long_bills():
    held = [{"kind": "bills", "share": 1, "maturity": "2028-01-20"}]
    keys = QUIET | {"days": 2, "holdings": held, "rules.preset": "mica"}
    shock = {"rate_shocks": [{"from_day": 1, "bp": 200}]}
    calm, risen = (twin.run("issuer", Idle, out=False, settings=it) for it in (keys, keys | shock))
    assert risen.net_revenue_usd == pytest.approx(calm.net_revenue_usd)
    assert calm.total_return_usd == pytest.approx(calm.net_revenue_usd, rel=0.02)
    # Simple interest over 359 days, at about 4% and then at 6%.
    lost = 1e9 * (1 - (1 + 0.04 * 359 / 365) / (1 + 0.06 * 359 / 365))
    assert calm.total_return_usd - risen.total_return_usd == pytest.approx(lost, rel=0.03)


def test_selling_its_gains_wins_a_policy_nothing():
    class Selling(twin.Policy):
        def decide(self, obs):
            return twin.Decision(trades=[twin.Trade("bills", -5e7)] if obs.time > 24 else [])

    held = [{"kind": "bills", "share": 1, "maturity": "2027-04-22"}]
    keys = QUIET | FREE | {"days": 4, "holdings": held, "objective.discount_rate": 0}
    keys |= {"rate_shocks": [{"from_day": 1, "bp": -200}], "objective.peg_cost": 0}
    holds, sells = (twin.run("issuer", it, out=False, settings=keys) for it in (Idle, Selling))
    assert sells.net_revenue_usd > holds.net_revenue_usd
    assert sells.yield_kept < holds.yield_kept
    assert sells.objective_usd < holds.objective_usd
    assert holds.objective_usd == pytest.approx(holds.total_return_usd, abs=0.01)
