import numpy as np
import pytest

import twin
from tests.simulating import regime, simulate
from twin import InputError
from twin.base.units import REDEMPTION
from twin.config.loading import load_scenario
from twin.model.flow_law import baseline_at, flow_laws
from twin.study.reverse_stress import multiplied

SHORT = {"days": 4, "regimes": [regime(1, 4, baseline_factor=2)]}


def search(policy, **options):
    options = {"runs": 3, "share": 1, "settings": SHORT, "workers": 1} | options
    return twin.stress("calm", policy, **options).cells[0]


def worst_peak(policy, factor):
    keys = SHORT | {"regimes": [regime(1, 4, baseline_factor=factor)]}
    return max(simulate("calm", policy, keys, path=k).summary.peak_deviation_bp for k in range(3))


def test_the_breaking_factor_is_survived_and_the_next_one_is_not():
    found = search("window", tolerance_bp=100)
    assert found.fails_at == pytest.approx(found.breaking_factor + 0.05)
    assert worst_peak("window", found.breaking_factor) <= 100 < worst_peak("window", found.fails_at)


def test_it_says_so_when_even_1_fails_or_when_nothing_does():
    fragile, solid = search("max-yield", tolerance_bp=0), search("max-liquidity", max_factor=5)
    assert (fragile.outcome, fragile.breaking_factor) == ("fails_at_1", None)
    assert (solid.outcome, solid.breaking_factor) == ("never_breaks", 5)


def test_a_run_that_ends_before_its_stress_is_refused():
    with pytest.raises(InputError, match="no redemption regime falls within its 10 days"):
        search("window", settings={"days": 10})


def test_overlapping_regimes_take_the_factor_once():
    overlapping = SHORT | {"regimes": [regime(1, 3, baseline_factor=1.5), regime(2, 4)]}
    assert search("guarded", settings=overlapping).probes == search("guarded").probes


@pytest.mark.parametrize(
    "regimes",
    [
        [regime(1, 2, fade_days=30), regime(3, 5)],
        [regime(1, 2, fade_days=1), regime(2, 3, fade_days=0.5), regime(5, 6, fade_days=2)],
    ],
)
def test_a_fade_and_the_next_regime_together_give_the_factor_probed(regimes):
    scenario = multiplied(load_scenario("calm", {"days": 8, "regimes": regimes}), 4)
    laws, days = flow_laws(scenario, np.random.default_rng(0)), np.arange(0.005, 8, 0.01)
    law = laws.sides[REDEMPTION]
    factors = [baseline_at(law, laws.regimes, 24 * day) / law["baseline"] for day in days]
    alone = [
        (days >= r["from_day"])
        * np.exp(np.minimum(r["to_day"] - days, 0) / r.get("fade_days", 1e-9))
        for r in regimes
    ]
    assert max(factors) == 4
    steepest, half_a_step = 3 / 0.5, 1 / 24  # a day; and days
    assert np.abs(factors - (1 + 3 * np.max(alone, axis=0))).max() <= steepest * half_a_step


def test_the_answer_in_dollars_is_the_fall_in_supply_over_the_worst_day_and_week():
    keys = {"days": 9, "regimes": [regime(1, 9, baseline_factor=2)]}
    found = search("max-liquidity", settings=keys, runs=1, max_factor=2)
    flows = simulate("calm", "max-liquidity", keys).flows
    signed = np.where(flows["kind"], -1, 1) * flows["amount_cents"] / 100
    supply = [10e9 + signed[flows["time_us"] < hour * 3.6e9].sum() for hour in range(24, 217)]
    for outflow, hours in ((found.worst_day, 24), (found.worst_week, 168)):
        fall = max(before - after for before, after in zip(supply, supply[hours:], strict=False))
        assert (outflow.usd, outflow.share) == pytest.approx((fall, fall / supply[0]))
    assert found.worst_week.usd > 5 * found.worst_day.usd > 0
    assert search("max-liquidity", max_factor=1).worst_week is None  # that run is shorter


def test_warnings_are_counted_and_come_first(command, save):
    save("import twin\nclass P(twin.Policy):\n    def decide(self, obs): 1 / 0", "p.py")
    save(
        'days = 2\ndesk.on_policy_error = "hold"\n'
        'regimes = [{side = "redemptions", from_day = 1, to_day = 2}]\n'
        'outages = [{rail = "both", from_day = 5, to_day = 6}]',
        "s.toml",
    )
    line = ("stress", "s.toml", "--policy", "p.py", "--runs", 2, "--workers", 1, "--max-factor", 1)
    note, failed = command(*line, "--json").json["cells"][0]["warnings"]
    assert note.startswith("outages.0 falls outside")
    assert failed.startswith("On 2 of 2 paths, first on path 0 at 1×: The policy failed at 6")
    shown = command(*line).out
    assert shown.startswith(f"Warning: {note}\nWarning: {failed}\n")
    assert shown.index("That stress was not tested") < shown.index("Survives")
