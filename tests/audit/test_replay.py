import sys

import pytest

import twin
from tests.audit import policies
from tests.audit.forging import edit_event, edit_manifest, logged, reseal, sql
from tests.audit.kinds_of_run import RUNS, SPARSE
from tests.places import EXAMPLES
from twin.verify.replay import replay


def test_every_decision_is_reproduced(stored, kind):
    folder = stored(kind)
    is_built_in = logged(folder)[0]["policy"]["built_in"]
    result = replay(folder, None if is_built_in else RUNS[kind][0])
    assert result.is_own_policy
    assert [decision.differences for decision in result.decisions] == [()] * len(
        logged(folder, "review_held")
    )
    orders = [d.replayed["requested_usd"] for d in result.decisions if "error" not in d.replayed]
    assert orders == [line["requested_usd"] for line in logged(folder, "decision_made")]


def test_the_runs_replayed_have_what_they_are_named_for(stored):
    assert any(line["fee"] for line in logged(stored("fees"), "order_executed"))
    assert len(logged(stored("slices"), "order_executed")[0]["due_us"]) == 4
    assert logged(stored("historian"), "decision_made")[-1]["evidence"]["unsettled"] < 0
    assert logged(stored("backtest"), "filter_primed")
    assert sql(stored("drained"), "SELECT 1 FROM flows WHERE amount_cents < requested_cents")
    made, posted = (logged(stored("ends-in-review"), e) for e in ("decision_made", "order_posted"))
    assert len(made) == len(posted) + 1


@pytest.mark.parametrize(
    ("scenario", "policy", "decisions"),
    [
        pytest.param("false-alarm", "window", 276, marks=pytest.mark.slow),
        *(
            pytest.param(scenario, policy, None, marks=pytest.mark.slow)
            for scenario in ("weekend-run", "bank-failure", "fedwire-outage", "single-shock")
            for policy in ("window", "guarded", "max-yield")
        ),
    ],
)
def test_a_full_run_is_reproduced(scenario, policy, decisions, tmp_path, audit):
    summary = twin.run(scenario, policy, engine="fast", out=tmp_path, report=False)
    result = audit("replay", tmp_path)
    assert result.status == 0
    assert result.out == (
        f"Replayed {decisions or summary.decisions} decisions under {policy}: "
        "each is reproduced exactly.\n"
    )


def test_a_policy_sees_no_further_than_it_did_though_it_is_asked_after_the_rerun(stored):
    second = replay(stored("historian"), policies.Historian).decisions[1].replayed["evidence"]
    query = "SELECT count(*) FROM flows WHERE time_us < 7.75 * 3600e6"
    assert [(second["flows"],)] == sql(stored("historian"), query)


def test_an_observation_is_worked_out_and_not_read_from_the_review(copy_of, audit):
    folder = copy_of()
    seen = logged(folder, "review_held")[3]["observation"]
    edit_event(folder, "review_held", 3, observation=seen | {"mint_intensity": 1.0})
    reseal(folder)
    result = audit("replay", folder)
    assert (result.status, "observation.mint_intensity is 1.0 on" in result.err) == (1, True)


def test_the_first_decision_that_differs_is_reported(copy_of, audit):
    folder = copy_of()
    for occurrence in (2, 4):
        edit_event(folder, "decision_made", occurrence, reason="Why not")
    reseal(folder)
    result = audit("replay", folder)
    assert result.status == 1
    assert "does not reproduce 2 of 6 decisions. The first is decision 3," in result.out
    assert 'reason is "Why not" on record' in result.out


def test_an_unfinished_run_is_replayed_up_to_its_last_seal(tmp_path):
    def interrupt(share):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        twin.run("calm", settings=SPARSE, engine="fast", out=tmp_path, progress=interrupt)
    result = replay(tmp_path)
    assert (result.ok, len(result.decisions), "interrupted" in result.notes[0]) == (True, 4, True)


def test_another_policy_is_shown_the_recorded_books_and_is_cut_to_the_limits(stored, audit):
    result = audit("replay", stored(), "--policy", "max-liquidity", "--json")
    assert (result.status, result.json["is_own_policy"]) == (0, False)
    answers = [decision["replayed"] for decision in result.json["decisions"]]
    bills = [line["observation"]["bills"] for line in logged(stored(), "review_held")]
    assert [-answer["requested_usd"] for answer in answers] == bills
    assert {answer["posted"]["amount_cents"] for answer in answers} == {-100_000_000_000}
    text = audit("replay", stored(), "--policy", "max-liquidity").out
    assert text.count("sell $1.00bn") == 6
    assert "would have ordered otherwise in 6 of 6 decisions" in text


def test_other_parameters_make_another_policy_and_other_source_does_not(stored, tmp_path):
    source = EXAMPLES / "worst_day.py"
    other = replay(stored("stateful"), f"{source}:WorstDay")
    assert (other.ok, other.is_own_policy) == (True, False)
    assert "cover=3" in other.notes[0]
    (tmp_path / "edited.py").write_text(source.read_text().replace("0.02", "0.5"))
    edited = replay(stored("stateful"), f"{tmp_path / 'edited.py'}:WorstDay,cover=3")
    assert (edited.ok, edited.is_own_policy) == (False, True)
    assert "hash differs" in edited.notes[0]


def test_a_policy_that_fails_only_in_the_replay_shows_its_traceback(stored, audit):
    result = audit("replay", stored(), "--policy", f"{policies.__file__}:FailsAtTheThird")
    assert result.status == 3
    assert "in decide" in result.err
    assert "review 3, Fri 2025-08-01 15:45 UTC: ZeroDivisionError" in result.err


@pytest.mark.parametrize("built_in", [True, False])
@pytest.mark.parametrize("name", ["planted.py:Planted", "planted:Planted", "window,x=1"])
def test_no_command_runs_code_that_a_folder_names(copy_of, audit, monkeypatch, name, built_in):
    folder = copy_of()
    (folder / "planted.py").write_text("open('ran', 'w').close()")
    monkeypatch.chdir(folder)
    edit_manifest(folder, "policy.name", name)
    edit_manifest(folder, "policy.built_in", built_in)
    reseal(folder, lambda lines: lines[0]["policy"].update(name=name, built_in=built_in))
    for command in (["decisions"], ["explain", 1], ["verify"], ["diff", "."], ["export"]):
        audit(command[0], ".", *command[1:])
    refused = audit("replay", ".")
    assert (refused.status, "--policy FILE.py:" in refused.err) == (2, True)
    assert not (folder / "ran").exists()
    assert "planted" not in sys.modules


def test_the_refusal_gives_the_option_that_reproduces_the_run(stored, audit):
    refused = audit("replay", stored("stateful"))
    option = refused.err.split("--policy ")[1].strip()
    assert "reproduced exactly" in audit("replay", stored("stateful"), "--policy", option).out


def test_what_no_ledger_could_hold_is_refused_before_the_policy_is_asked(copy_of, audit):
    seed, primed, moved = copy_of(), copy_of("backtest"), copy_of()
    edit_manifest(seed, "seed", -1)
    edit_event(primed, "filter_primed", mints={"sizes": 1e308, "weight": 1e-9})
    edit_event(moved, "review_held", cutoff_us=1)
    reseal(primed), reseal(moved)
    for folder, cause in (seed, "seed"), (primed, "no run can have"), (moved, "cutoff_us is 1"):
        result = audit("replay", folder, "--json")
        assert (result.status, cause in result.err) == (1, True)
