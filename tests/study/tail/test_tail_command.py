"""`twin tail` on the real world, in cases small enough to be quick."""

import shlex

import pytest

import twin
from tests.places import EXAMPLES
from tests.simulating import simulate
from tests.study.tail import ruin
from tests.study.tail.setting import in_turn, set_options, trials_of
from twin.config.loading import load_scenario
from twin.control.loading.loader import load_policy
from twin.ledger.store import MemoryStore
from twin.runs.run_spec import run_spec
from twin.study.tail.climbing import Climber
from twin.study.tail.splitting import Lineage
from twin.world.gauges import Gauges
from twin.world.simulation import Simulation

HOLDINGS = EXAMPLES / "holdings.csv"
LIKELY = 2, 30, 10, 0.02
TRADING = ruin.settings(46, 30, 30, 0.1) | {
    "trading.max_order": 1e6,
    "settlement.window_hours": 1,
    "desk.lead_minutes": 20,
}
POLICIES = """
import random
from twin import Decision, Policy

class Restless(Policy):
    reviews = 0

    def decide(self, obs):
        self.reviews += 1
        return Decision(1e5 * self.reviews * obs.rng.random())

class Unseeded(Policy):
    def decide(self, obs):
        return Decision(1e6 * random.random())

class Fragile(Policy):
    def decide(self, obs):
        return Decision(1 / (obs.cash > 40e6))
"""


@pytest.fixture
def few_paths(monkeypatch):
    monkeypatch.setattr("twin.study.tail.search._PILOT_PATHS", (20, 20))
    monkeypatch.setattr("twin.study.tail.search._HITS_WANTED", 40)


@pytest.fixture
def split(save):
    def split(name, workers=in_turn):
        trials = trials_of(TRADING, f"{save(POLICIES, 'own.py')}:{name}", workers=workers)
        climber = Climber(trials, trials.pilot(60))
        return trials, climber.repeats(1, 15)

    return split


def test_a_likely_event_gets_plain_sampling_and_the_caveat(command, few_paths):
    done = command(
        "tail", "calm", "--out-of-cash", "--workers", 1, *set_options(ruin.settings(*LIKELY))
    )
    assert done.status == 0
    assert "the model's chance, and not the world's" in done.out
    low, _, high = done.out.partition("95% interval")[2].split()[:3]
    assert float(low) <= ruin.chance(*LIKELY) <= float(high) < 1
    _, _, rerun = done.out.splitlines()[-1].partition(" run ")
    assert command("run", *shlex.split(rerun), "--no-report", "--json").json["min_cash_usd"] < 0


def test_a_real_reserve_from_a_file_gives_a_typed_result_with_a_short_repr(few_paths):
    shares = []
    found = twin.tail(
        "issuer",
        "keep-mix",
        above_bp=1,
        holdings=HOLDINGS,
        stresses={
            "freezes": [
                {"holding": "largest bank", "from_day": 0, "to_day": 1, "expected_loss": 0.5}
            ]
        },
        settings={"days": 0.02},
        workers=1,
        progress=shares.append,
    )
    document = found.to_json()
    assert (document["probability"], document["ci95"][1], document["paths"]) == (1, 1, len(shares))
    assert any("supply" in warning for warning in document["warnings"])
    assert f"--holdings {HOLDINGS}" in found.command
    assert len(repr(found)) < 120
    assert "not the world" in found._repr_html_()


def test_a_path_split_under_a_policy_with_state_and_dice_reruns_and_replays(split, command):
    def backwards(jobs):
        yield from reversed([*in_turn(jobs)])

    (trials, (repeat,)), (other, (again,)) = split("Restless"), split("Restless", backwards)
    assert (repeat.estimate, trials.example) == (again.estimate, other.example)
    assert "--branches" in trials.example
    _, *words = shlex.split(trials.example)
    run = command(*words, "--no-report", "--json").json
    assert run["min_cash_usd"] < 0
    assert command("audit", "verify", run["run_dir"]).status == 0
    assert command("audit", "replay", run["run_dir"], *words[2:4]).status == 0


def test_trials_come_back_in_order_whatever_the_workers_do(monkeypatch):
    monkeypatch.setattr("twin.study.tail.trials._JOB_SECONDS", 1e-9)
    trials = trials_of(TRADING, workers=lambda jobs: (it.run() for it in reversed([*jobs])))
    lineages = [Lineage(path) for path in range(3)]
    assert [trial.lineage for trial in trials.run(lineages)] == lineages


@pytest.mark.parametrize(
    ("name", "message"),
    [("Unseeded", "decided differently on the same past"), ("Fragile", "To see that path: twin")],
)
def test_a_policy_that_cannot_be_repeated_or_fails_stops_the_search(split, name, message):
    with pytest.raises(twin.PolicyError, match=message):
        split(name)


def test_reading_the_gauges_changes_nothing_and_the_gap_is_the_peg_laws():
    scenario, policy = load_scenario("issuer", {"days": 2}), load_policy("keep-mix")
    simulation = Simulation(run_spec(scenario, policy, 0), policy.fresh(), MemoryStore())
    times_us = range(60_000_000, scenario.end_us, 600_000_000)
    gauges = Gauges(simulation.market, times_us)
    simulation.clock.process(gauges.watch())
    assert simulation.run("fast") == simulate("issuer", "keep-mix", {"days": 2}).summary
    gauges.read_end()
    mark, last = simulation.ledger.peg_marks[-1], gauges.readings[-1]
    assert last["gap"] * last["supply"] == pytest.approx(mark["need_usd"] - mark["cover_usd"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "is required"),
        ("--above-bp 5 --out-of-cash", "not allowed"),
        ("--above-bp 0", "above 0"),
        ("--above-bp nan", "above 0"),
        ("--above-bp 10000", "below 10,000"),
        ("--out-of-cash --paths 100", "from 2000"),
    ],
)
def test_a_question_that_has_no_answer_is_refused(command, words, message):
    done = command("tail", "calm", *words.split())
    assert (done.status, message in done.err) == (2, True)


@pytest.mark.parametrize("event", [{}, {"above_bp": 5, "out_of_cash": True}])
def test_python_names_exactly_one_event(event):
    with pytest.raises(twin.InputError, match="one event"):
        twin.tail("calm", **event)
