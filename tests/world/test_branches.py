"""A run whose random streams take a new key midway, as `twin tail` needs."""

import numpy as np
import pytest
from scipy import stats

import twin
from tests.model.draws import rescaled_gaps
from tests.simulating import checked, simulate
from twin.base.units import HOUR_US, MINUTE_US, REDEMPTION
from twin.config.loading import load_scenario
from twin.model.flow_law import flow_laws
from twin.model.hawkes import arrivals
from twin.model.streams import Branch, Stream, generator, successors

OFF_PAR = {"days": 2, "reserve.cash_share": 0.001, "trading.max_order": 0, "mints.baseline": 20}
DICE = """
from twin import Decision, Policy

class Dice(Policy):
    def decide(self, obs):
        return Decision(1e6 * obs.rng.random())
"""


class Dice(twin.Policy):
    def decide(self, obs):
        return twin.Decision(0.0, evidence={"draw": obs.rng.random()})


def test_a_branch_keeps_the_past_and_changes_the_flows_and_the_policys_draws_after_it():
    first, second = Branch(600, 0), Branch(1500, 1)
    parent = simulate("calm", Dice, OFF_PAR, branches=(first,))
    child = checked("calm", Dice, OFF_PAR, branches=(first, second))
    shared = parent.flows["time_us"].searchsorted(second.time_us)
    assert parent.summary.peak_deviation_bp > 10, "so that some redeem in panic"
    assert np.array_equal(parent.flows[:shared], child.flows[:shared])
    alike = np.intersect1d(parent.flows["time_us"][shared:], child.flows["time_us"][shared:])
    assert len(alike) <= 1, "only a panicked redemption that was already due"
    for ours, theirs in zip(parent.decisions, child.decisions, strict=True):
        assert (ours.evidence == theirs.evidence) == (ours.reviewed_at < 25)


def test_panic_alone_takes_another_course_after_a_branch():
    only_panic = OFF_PAR | {"outflows": [{"from_day": 0, "by_day": {2: 0.5}}], "peg.feedback": 50}
    runs = [simulate("calm", "max-yield", only_panic, branches=(Branch(600, k),)) for k in (0, 1)]
    one, other = (set(run.flows["time_us"].tolist()) for run in runs)
    assert 600 * MINUTE_US < min(one ^ other) < 700 * MINUTE_US


def test_arrivals_that_branch_every_few_minutes_keep_their_law():
    scenario = load_scenario("calm", {"days": 5, "redemptions.branching": 0.8})
    law, stream = scenario.redemptions, (0, 0, Stream.REDEMPTIONS)
    branches = tuple(Branch(minute, 0) for minute in range(10, 5 * 1440, 10))
    laws = flow_laws(scenario, generator(0, 0, Stream.FACTORS))
    rngs = generator(*stream), successors(*stream, branches)
    hours = np.concatenate([*arrivals(laws, REDEMPTION, scenario.end_us, *rngs)])[:, 0] / HOUR_US
    gaps = rescaled_gaps(hours, lambda hour: law.baseline * hour, lambda _: 0.8, law.decay)
    assert stats.kstest(gaps, "expon").pvalue > 0.01


def test_a_branched_run_is_the_same_on_both_engines_and_verifies_and_replays(command, save):
    policy = "--policy", f"{save(DICE, 'dice.py')}:Dice"
    words = ["run", "calm", *policy, "--no-report", "--json"]
    words += [word for key, value in OFF_PAR.items() for word in ("--set", f"{key}={value}")]
    runs = [
        command(*words, "--branches", "465:3,1500:8", "--engine", engine).json
        for engine in ("events", "fast")
    ]
    assert runs[0]["digest"] == runs[1]["digest"] != command(*words).json["digest"]
    assert command("audit", "verify", runs[0]["run_dir"]).status == 0
    assert command("audit", "replay", runs[0]["run_dir"], *policy).status == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [("60", "MINUTE:KEY"), ("60:1,", "MINUTE:KEY"), ("60:1,60:2", "later"), ("1440:0", "the end")],
)
def test_branches_that_cannot_be_are_refused(command, text, message):
    done = command("run", "calm", "--set", "days=1", "--branches", text)
    assert (done.status, message in done.err) == (2, True)
