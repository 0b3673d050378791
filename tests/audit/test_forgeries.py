"""A forger who computes every hash afresh must still keep the books."""

import pytest

from tests.audit.forging import edit_event, edit_manifest, log_lines, logged, reseal, sql
from twin.audit.verify.run import verify


@pytest.mark.parametrize("kind", ["fees", "rails", "backtest"])
def test_the_documented_encoding_gives_the_same_log_byte_for_byte(copy_of, stored, kind):
    folder = copy_of(kind)
    reseal(folder)
    assert log_lines(folder) == log_lines(stored(kind))


def test_a_consistent_forgery_is_caught_only_by_a_digest_kept_elsewhere(copy_of):
    folder = copy_of()
    kept = logged(folder)[-1]["hash"]
    edit_event(folder, "decision_made", reason="I was told to.")
    reseal(folder)
    assert verify(folder).ok
    assert not verify(folder, expect=kept).ok


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ("amount_cents = amount_cents + 1", "is not for the amount requested"),
        ("amount_cents = 7, requested_cents = 7", "review_held, observation.cash is"),
        ("amount_cents = 9e18, requested_cents = 9e18", "too large for the books"),
        ("queued = 1", "`queued`"),
        ("time_us = time_us + 3e10", "out of order"),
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
        ("interest_posted", {"bills_cents": -(10**15)}, "bills_cents is -1000000000000000, but"),
        ("interest_posted", {"note": "hello"}, "not that of a"),
        ("interest_posted", {"cash_cents": "0"}, "not that of a"),
        ("review_held", {"decision": 2}, "decision is 2, but should be 1"),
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
        ("cause = seq + 1", "cause is 6, but should be 4"),
        ("event = 'order_approved', body = '{\"decision\":1}'", "order_posted was due"),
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
    assert f"summary.{figure} is {better} here" in problem
    assert problem.endswith("from the events in ledger.sqlite")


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
        (lambda lines: lines[-1].update(event="run_failed"), "no failure of the policy"),
        (lambda lines: lines[-1].update(summary=[]), "summary is [] here"),
        (lambda lines: lines[0].update(seed="none"), "line 1: seed:"),
    ],
)
def test_a_resealed_log_must_keep_its_form(copy_of, edit, finding):
    folder = copy_of()
    reseal(folder, edit)
    assert finding in "\n".join(verify(folder).problems)
