import pytest

import twin
from tests.runs import regime, simulate
from twin import InputError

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
