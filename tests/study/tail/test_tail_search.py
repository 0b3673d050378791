"""The search's statistics, on a stand-in for the world that is quick and has a known answer."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.study.tail import ruin
from tests.study.tail.setting import trials_of
from twin.study.tail.pooling import event_chance
from twin.study.tail.search import search
from twin.study.tail.splitting import RISE, Climb, Lineage, Repeat
from twin.study.tail.trials import Trial, Trials
from twin.world.gauges import READING

STEPS, FLOWS = 36, 60


class Drain(Trials):
    """Poisson redemptions and nothing else. `start` draws a path's factor on their rate."""

    def draw(self, cash, sizes=lambda rng, count: rng.exponential(size=count), start=lambda _: 1):
        self.cash, self.sizes, self.start = cash, sizes, start
        self.rng, self.known = np.random.default_rng(self.spec.seed), {}
        assert len(self.times_us) == STEPS - 1
        return search(self)

    def _in_order(self, lineages):
        for path, branches in lineages:
            factor, past = self.start(self.rng), np.zeros(0)
            if branches:
                factor, past = self.known[path, branches[:-1]]
                past = past[: branches[-1].minute]
            left = STEPS - len(past)
            steps = self.rng.integers(left, size=self.rng.poisson(factor * FLOWS * left / STEPS))
            paid = np.append(past, np.bincount(steps, self.sizes(self.rng, len(steps)), left))
            self.known[path, branches] = factor, paid
            readings = np.zeros(STEPS, READING)
            readings["cash"] = ruin.SIZE * (self.cash - paid.cumsum())
            readings["supply"], readings["intensity"] = 1e10, factor * FLOWS * 60 / STEPS
            readings["outflow"] = ruin.SIZE * readings["intensity"]
            since = max(len(past) - 1, 0)
            yield Trial(Lineage(path, branches), paid.sum() > self.cash, readings[since:])


def drain(paths=3000, seed=0, **keys):
    settings = ruin.settings(100, 1, 1, STEPS / 1440) | keys
    return trials_of(settings, paths=paths, seed=seed, kind=Drain)


def exact(cash, factor=1):
    counts = np.arange(1, 1000)
    return stats.poisson.pmf(counts, factor * FLOWS) @ stats.gamma.sf(cash, counts)


def test_one_in_a_million_is_found_within_the_budget():
    found = drain(paths=8000).draw(cash=122)
    assert exact(122) == pytest.approx(1e-6, rel=0.3)
    assert (found.method, found.warnings) == ("splitting", ())
    assert found.ci95[0] < exact(122) < found.ci95[1] < 4 * found.ci95[0]
    assert found.paths <= 8000


def test_what_is_far_rarer_gets_a_bound_and_no_figure():
    found = drain().draw(cash=250)
    assert (found.method, found.probability, found.command) == ("bound", None, None)
    assert 1e-6 <= found.ci95[1] < 1e-4
    assert "below 1 in" in found.verdict


def test_where_one_huge_redemption_decides_it_says_so_and_its_bound_holds():
    law = stats.lognorm(1.2, scale=math.exp(-0.72))
    keys = {"redemptions.sizes": "lognormal", "redemptions.size_sigma": 1.2}
    found = drain(**keys).draw(400, sizes=lambda rng, count: rng.lognormal(-0.72, 1.2, count))
    assert found.probability is None
    assert "one huge redemption" in found.warnings[0]
    assert found.ci95[1] > 2 * FLOWS * law.sf(400 - FLOWS) > 1e-6


def test_where_a_factor_drawn_at_the_start_decides_it_says_so_and_its_bound_holds():
    found = drain().draw(cash=260, start=lambda rng: rng.lognormal(0, 0.35))
    normals, weights = np.polynomial.hermite_e.hermegauss(80)
    chance = weights @ [exact(260, math.exp(0.35 * z)) for z in normals.clip(-7, 7)] / weights.sum()
    assert found.probability is None
    assert "stalled" in found.warnings[0]
    assert found.ci95[1] > chance > 1e-5


def test_ordinary_paths_that_meet_an_event_which_no_score_foresees_are_believed():
    found = drain().draw(cash=250, sizes=lambda rng, count: 1 + 300 * (rng.random(count) < 1e-4))
    assert found.ci95[0] < FLOWS * 1e-4 < found.ci95[1]


def test_repeats_that_agree_by_luck_still_get_the_interval_of_their_size():
    def lucky():
        climbs = [np.array([(0, top, 0, 0)], RISE) for top in [math.inf] + [0] * 9]
        return Repeat([Climb(Lineage(0), rises) for rises in climbs], None, 0.0)

    low, high = event_chance([lucky() for _ in range(8)]).ci95
    assert low < 0.07 < 0.14 < high


@pytest.mark.slow
def test_over_many_seeds_the_figure_has_no_bias_and_the_interval_covers():
    found = [drain(paths=5000, seed=seed).draw(cash=112) for seed in range(40)]
    assert sum(it.ci95[0] < exact(112) < it.ci95[1] for it in found) >= 36
    ratios = [it.probability / exact(112) for it in found if it.probability]
    assert len(ratios) >= 36
    assert np.mean(ratios) == pytest.approx(1, abs=3 * stats.sem(ratios))
