"""A forger who computes every hash afresh must still keep the books."""

import pytest

import twin
from tests.audit.forging import (
    claim_version,
    edit_event,
    edit_manifest,
    log_lines,
    logged,
    reseal,
    set_leaf,
    sql,
)
from tests.audit.policies import Dice
from twin.config import rules, scenario
from twin.control.loading.lookup import find_class
from twin.verify.folder import verify
from twin.verify.replay import replay


@pytest.mark.parametrize("kind", ["fees", "rails", "backtest"])
def test_the_documented_encoding_gives_the_same_log_byte_for_byte(copy_of, stored, kind):
    folder = copy_of(kind)
    reseal(folder)
    assert log_lines(folder) == log_lines(stored(kind))


def test_a_built_in_policys_reason_cannot_be_rewritten(copy_of):
    folder = copy_of()
    edit_event(folder, "decision_made", 2, reason="I was told to.")
    reseal(folder)
    assert verify(folder).problems[0].startswith('ledger.sqlite, decision 3: reason is "I was')


def test_a_users_reason_rewritten_is_caught_only_by_a_replay_or_a_digest_kept_elsewhere(copy_of):
    folder = copy_of("dice")
    kept = logged(folder)[-1]["hash"]
    edit_event(folder, "decision_made", reason="I was told to.")
    reseal(folder)
    assert verify(folder).ok
    assert not verify(folder, expect=kept).ok
    assert not replay(folder, Dice).ok


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ("amount_cents = amount_cents + 1", "the flow's amount_cents"),
        ("amount_cents = 7, requested_cents = 7", "the flow's amount_cents is 7"),
        ("amount_cents = 9e18, requested_cents = 9e18", "the flow's amount_cents"),
        ("queued = 1", "the flow's queued is 1"),
        ("time_us = time_us + 3e10", "the flow's time_us"),
    ],
)
def test_a_resealed_flow_must_fit_the_books(copy_of, change, finding):
    folder = copy_of()
    sql(folder, f"UPDATE flows SET {change} WHERE seq = (SELECT min(seq) FROM flows)")
    reseal(folder)
    assert finding in verify(folder).problems[0]


@pytest.mark.parametrize(
    ("event", "fields", "finding"),
    [
        ("interest_posted", {"bills_cents": -(10**15)}, "bills_cents is -1000000000000000 on"),
        ("interest_posted", {"note": "hello"}, 'note is "hello"'),
        ("interest_posted", {"cash_cents": "0"}, 'cash_cents is "0"'),
        ("review_held", {"decision": 2}, "decision is 2 on record, but 1"),
    ],
)
def test_a_resealed_event_must_fit_the_books(copy_of, event, fields, finding):
    folder = copy_of("rails")
    edit_event(folder, event, **fields)
    reseal(folder)
    assert finding in verify(folder).problems[0]


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ("cause = seq + 1", "cause is 6 on record, but 4"),
        ("event = 'order_approved', body = '{\"decision\":1}'", 'but "order_posted" in the rerun'),
    ],
)
def test_an_order_has_an_earlier_cause_and_a_lawful_life(copy_of, change, finding):
    folder = copy_of()
    first_order = "SELECT min(seq) FROM events WHERE event = 'order_posted'"
    sql(folder, f"UPDATE events SET {change} WHERE seq = ({first_order})")
    reseal(folder)
    assert finding in verify(folder).problems[0]


@pytest.mark.parametrize("figure", ["net_revenue_usd", "min_cash_usd", "objective_usd", "mints"])
def test_a_resealed_summary_must_follow_from_the_events(copy_of, figure):
    folder = copy_of()
    better = logged(folder)[-1]["summary"][figure] + 1
    edit_manifest(folder, f"summary.{figure}", better)
    reseal(folder, lambda lines: lines[-1]["summary"].update({figure: better}))
    (problem,) = verify(folder).problems
    assert f"summary.{figure} is {better} on record" in problem
    assert problem.endswith("in the rerun")


@pytest.mark.parametrize(
    ("edit", "finding"),
    [
        (lambda lines: lines.pop(0), "line 1: a run writes no 'reserve_opened' here"),
        (lambda lines: lines.insert(3, {"event": "gift"}), "line 4: a run writes no 'gift' here"),
        (lambda lines: lines.pop(-2), "a run writes no 'run_finished' here"),
        (lambda lines: lines.pop(-3), "it has no line in audit.jsonl"),
        (lambda lines: lines.insert(-2, lines[-3]), "it has no row in events"),
        (lambda lines: lines[-2].update(window=9), "it should seal window 7"),
        (lambda lines: lines[-2].update(last_seq="all"), "last_seq: Input should be"),
        (lambda lines: lines[-2].update(last_seq=2**62), "its row is missing"),
        (lambda lines: lines[-2].update(time_us=2**61), "the time of the seal"),
        (
            lambda lines: lines[-1].update(event="run_failed"),
            'status is "finished" here, but "failed"',
        ),
        (lambda lines: lines[-1].update(summary=[]), "but [] in audit.jsonl"),
        (lambda lines: lines[0].update(seed="none"), "line 1: seed:"),
    ],
)
def test_a_resealed_log_must_keep_its_form(copy_of, edit, finding):
    folder = copy_of()
    reseal(folder, edit)
    assert finding in "\n".join(verify(folder).problems)


@pytest.mark.parametrize(
    "change", ["amount_cents = 9e18, requested_cents = 9e18", "time_us = time_us + 3e10"]
)
def test_a_backtests_flows_must_be_ones_that_a_file_could_give(copy_of, change):
    folder = copy_of("backtest")
    sql(folder, f"UPDATE flows SET {change} WHERE seq = (SELECT min(seq) FROM flows)")
    reseal(folder)
    assert "no run can have these figures" in verify(folder).problems[0]


@pytest.mark.parametrize("figure", ["losses_usd", "warnings.-1", "cautions.-1"])
def test_nothing_can_be_dropped_from_a_resealed_summary(copy_of, figure):
    folder = copy_of("rails")
    edit_manifest(folder, f"summary.{figure}", ...)
    reseal(folder, lambda lines: set_leaf(lines[-1], f"summary.{figure}", ...))
    assert figure.partition(".")[0] in verify(folder).problems[0]


def test_a_forged_sentence_of_warning_is_never_shown(copy_of):
    folder = copy_of("rails")
    edit_manifest(folder, "summary.warnings.-1", "All is well.")
    reseal(folder, lambda lines: set_leaf(lines[-1], "summary.warnings.-1", "All is well."))
    assert "All is well." not in twin.open_run(folder).summary.warnings


def test_a_rule_that_joins_a_preset_binds_only_new_runs(stored, monkeypatch):
    folder = stored("keep-mix")
    monkeypatch.setitem(rules.PRESETS["occ"], "max_average_maturity_days", rules.Term(1, "later"))
    monkeypatch.setattr(scenario, "_in_force", scenario._in_force.__wrapped__)  # past its cache
    assert twin.run("issuer", "keep-mix", settings={"days": 1.5}, out=False).breaches
    assert verify(folder).problems == ()


def test_a_run_that_finished_cannot_be_resealed_as_one_that_failed(copy_of):
    folder = copy_of()
    reseal(folder, lambda lines: lines.__setitem__(-1, {"event": "run_failed"}))
    edit_manifest(folder, "status", "failed")
    edit_manifest(folder, "summary", None)
    claim_version(folder, "simpy", "4")
    assert "no failure of the policy ended it" in verify(folder).problems[0]


@pytest.mark.parametrize(
    ("path", "value", "status"),
    [
        ("policy.built_in", False, 1),
        ("versions.treasury-twin", "0.3.0", 3),
        ("is_migrated", True, 1),
    ],
)
def test_no_field_excuses_a_built_in_policys_reason(copy_of, path, value, status):
    folder = copy_of()
    edit_event(folder, "decision_made", reason="I was told to.")
    edit_manifest(folder, path, value)
    reseal(folder, lambda lines: set_leaf(lines[0], path, value))
    claim_version(folder, "simpy", "4")
    assert verify(folder).exit_status == status


def test_a_built_in_policy_opens_with_its_own_share_of_cash(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(find_class("window"), "starting_cash_share", 0.9)
        twin.run("calm", settings={"days": 0.5}, out=tmp_path, report=False)
    assert "does not open with this cash" in verify(tmp_path).problems[0]
