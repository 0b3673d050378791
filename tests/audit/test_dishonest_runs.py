"""A run that was dishonest from the start has every hash right, and must still fail."""

import json
import random
import re
from dataclasses import replace

import pytest

import twin
from tests.audit.falsifying import NOT_DERIVED, falsified
from tests.audit.forging import (
    COMPACT,
    edit_event,
    leaves,
    logged,
    remove_row,
    repeat_event,
    reseal,
    set_leaf,
    sql,
)
from tests.audit.kinds_of_run import ROUGH_RAILS, SPARSE
from tests.oracle import samples
from tests.oracle.samples import BORROWING, TROUBLE
from twin.ledger import events
from twin.ledger.ledger import Ledger
from twin.model.timetable import Timetable
from twin.verify.folder import verify
from twin.verify.replay import replay

RICH_KINDS = (
    "rails",
    "credit",
    "slices",
    "slow-desk",
    "held",
    "fees",
    "backtest",
    "trouble",
    "short",
    "borrowing",
)
"""Between them they have every kind of event."""


class Sells(twin.Policy):
    def decide(self, obs):
        return twin.Decision(-1e9)


def failing_event(folder):
    verdict = verify(folder)
    assert verdict.status == "damaged"
    return int(re.match(r"ledger\.sqlite, event (\d+)\b", verdict.problems[0])[1])


@pytest.fixture
def dishonest(monkeypatch, tmp_path):
    """Runs a simulator that changes events, or drops them, before they reach its ledger.

    It gives the folder, and the number of the first event that was touched.
    """

    def dishonest(tamper, policy="window", settings=None, scenario="calm"):
        append, touched = Ledger.append, []

        def tampering(ledger, time_us, event, cause=None):
            forged = tamper(event)
            touched.extend([ledger.seq + 1] * (forged != event))
            return append(ledger, time_us, forged, cause) if forged else ledger.seq

        chosen = (SPARSE if scenario == "calm" else {}) | (settings or {})
        with monkeypatch.context() as patch:
            patch.setattr(Ledger, "append", tampering)
            twin.run(scenario, policy, settings=chosen, engine="fast", out=tmp_path, report=False)
        return tmp_path, touched[0]

    return dishonest


def scaling(field, factor, *kinds):
    def tamper(event):
        if isinstance(event, kinds):
            return replace(event, **{field: round(getattr(event, field) * factor)})
        return event

    return tamper


def test_a_sale_posted_and_a_purchase_executed_fails_at_the_execution(dishonest):
    tamper = scaling("amount_cents", -3, events.OrderExecuted, events.OrderSettled)
    folder, seq = dishonest(tamper, Sells, {"desk.approval_above": 2e9})
    assert verify(folder).problems == (
        f"ledger.sqlite, event {seq} (Fri 2025-08-01 00:00 UTC): the order_executed's amount_cents "
        "is 300000000000 on record, but -100000000000 in the rerun",
    )


@pytest.mark.parametrize(
    "tamper",
    [
        scaling("cost_cents", -1, events.OrderSettled),
        scaling("bills_cents", 10, events.InterestPosted),
        scaling("amount_cents", 0.5, events.OrderPosted),
        lambda event: None if isinstance(event, events.OrderApproved) else event,
        lambda event: None if isinstance(event, events.BreachBegan | events.BreachEnded) else event,
    ],
    ids=["negative costs", "interest", "another order", "no approval", "no breach"],
)
def test_a_patched_simulator_fails_at_the_first_event_that_it_touched(dishonest, tamper):
    folder, seq = dishonest(tamper, "max-yield", ROUGH_RAILS)
    assert failing_event(folder) == seq


def without_the_loss(event):
    if not isinstance(event, events.CashReleased):
        return event
    return replace(event, amount_cents=event.amount_cents + event.loss_cents, loss_cents=0)


def with_fills(**changes):
    def tamper(event):
        if not isinstance(event, events.OrderExecuted):
            return event
        fills = (
            replace(it, **{name: getattr(it, name) * factor for name, factor in changes.items()})
            for it in event.fills
        )
        return replace(event, fills=tuple(fills))

    return tamper


@pytest.mark.parametrize(
    "tamper",
    [
        with_fills(cost_cents=-1),
        scaling("bills_cents", 10, events.InterestPosted),
        scaling("unrealised_cents", 2, events.YieldsMoved),
        without_the_loss,
        scaling("amount_cents", 2, events.EarningsDistributed),
        lambda event: None if isinstance(event, events.NoticeDue) else event,
        lambda event: None if isinstance(event, events.BreachBegan | events.BreachEnded) else event,
    ],
    ids=["negative costs", "interest", "prices", "no loss", "earnings", "no notice", "no breach"],
)
def test_so_does_one_with_a_real_reserve(dishonest, tamper):
    folder, seq = dishonest(tamper, "keep-mix", TROUBLE, "issuer")
    assert failing_event(folder) == seq


def test_a_forged_draw_fails_there(dishonest):
    tamper = scaling("amount_cents", 1.01, events.CreditDrawn)
    folder, seq = dishonest(tamper, "keep-mix", BORROWING, "issuer")
    assert failing_event(folder) == seq


def test_reviews_that_were_left_out_fail_where_the_first_was_due(monkeypatch, tmp_path):
    hour_us = 3_600_000_000
    with monkeypatch.context() as patch:
        patch.setattr(Timetable, "is_closed", lambda _, at_us, __: 8 < at_us / hour_us < 120)
        twin.run("calm", settings=SPARSE | {"days": 5}, engine="fast", out=tmp_path, report=False)
    assert len(logged(tmp_path, "review_held")) == 2
    ((mark,),) = sql(tmp_path, "SELECT seq FROM peg_marks WHERE time_us = ?", 15.75 * hour_us)
    assert failing_event(tmp_path) == mark + 1
    assert "(Fri 2025-08-01 15:45 UTC)" in verify(tmp_path).problems[0]


def places(stored, kinds):
    """For each figure of each kind of event, the runs and rows that have it."""
    found = {}
    for kind in kinds:
        for seq, event, cause, body in sql(
            stored(kind), "SELECT seq, event, cause, body FROM events"
        ):
            for path, value in leaves(json.loads(body) | {"cause": cause}).items():
                name = re.sub(r"\.\d+", "", f"{event}.{path}")
                found.setdefault(name, []).append((kind, seq, path, value))
    return found


def falsify(folder, seq, path, value):
    if path == "cause":
        sql(folder, "UPDATE events SET cause = ? WHERE seq = ?", value, seq)
    else:
        body = json.loads(sql(folder, "SELECT body FROM events WHERE seq = ?", seq)[0][0])
        set_leaf(body, path, value)
        text = json.dumps(body, separators=COMPACT)
        sql(folder, "UPDATE events SET body = ? WHERE seq = ?", text, seq)
    reseal(folder)


def test_the_samples_have_every_kind_of_event(stored):
    assert {name.partition(".")[0] for name in places(stored, RICH_KINDS)} == {
        name for name, kind in events.EVENT_TYPES.items() if not kind.is_of_advice
    }


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_any_derived_figure_that_is_falsified_fails_at_its_event(stored, copy_of, seed):
    """The quick seed tries some of the figures, and each slow one tries them all."""
    rng = random.Random(seed)
    derived = [
        rows for name, rows in places(stored, RICH_KINDS).items() if not NOT_DERIVED.match(name)
    ]
    for rows in derived if seed else rng.sample(derived, 6):
        kind, seq, path, value = rng.choice(rows)
        folder = copy_of(kind)
        falsify(folder, seq, path, falsified(value, path, rng))
        assert failing_event(folder) == seq, (kind, path)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_any_event_that_is_left_out_or_repeated_fails_there(stored, copy_of, seed):
    rng = random.Random(seed)
    found = places(stored, RICH_KINDS)
    del found["filter_primed.cause"]  # a backtest from its file's first day has none
    kinds = [rows for name, rows in found.items() if re.fullmatch(r"\w+\.cause", name)]
    for rows in kinds if seed else rng.sample(kinds, 2):
        kind, seq, *_ = rng.choice(rows)
        without, twice = copy_of(kind), copy_of(kind)
        remove_row(without, "events", seq)
        repeat_event(twice, seq)
        assert (failing_event(without), failing_event(twice)) == (seq, seq + 1), kind


def test_a_cent_more_on_every_posting_of_interest_fails_at_the_first(dishonest):
    def skim(event):
        is_interest = isinstance(event, events.InterestPosted) and event.bills_cents
        return replace(event, bills_cents=event.bills_cents + 1) if is_interest else event

    folder, seq = dishonest(skim)
    assert failing_event(folder) == seq


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("rails", "deviation = 0"),
        ("drained", "deviation = 0.01, peak = 0.01"),
        ("rails", "peak = 0"),
        ("rails", "peg_penalty_usd = -1"),
        ("rails", "fee_penalty_usd = 1"),
    ],
)
def test_a_mark_of_the_peg_must_be_the_one_that_the_flows_give(copy_of, kind, change):
    folder = copy_of(kind)
    ((seq,),) = sql(folder, "SELECT seq FROM peg_marks WHERE time_us = 30 * 3600e6")
    sql(folder, f"UPDATE peg_marks SET {change} WHERE seq = ?", seq)
    reseal(folder)
    assert failing_event(folder) == seq
    assert f"the peg mark's {change.split()[0]} is" in verify(folder).problems[0]


@pytest.mark.parametrize(
    ("kind", "event", "fields"),
    [
        ("slow-desk", "order_missed", {"reason": "the dealer was at lunch"}),
        ("rails", "order_rejected", {"reason": "the dealer was at lunch"}),
        ("trouble", "cash_wired", {"balances": {"Bank": 1, "Other": 1}}),
    ],
)
def test_the_desks_own_words_and_balances_cannot_be_rewritten(copy_of, kind, event, fields):
    folder = copy_of(kind)
    seq = edit_event(folder, event, **fields)
    reseal(folder)
    assert failing_event(folder) == seq


def test_a_mark_of_the_peg_cannot_be_left_out(copy_of):
    folder = copy_of()
    ((seq,),) = sql(folder, "SELECT seq FROM peg_marks WHERE time_us = 30 * 3600e6")
    remove_row(folder, "peg_marks", seq)
    assert f"event {seq} (Sat 2025-08-02 06:00 UTC)" in verify(folder).problems[0]


@pytest.mark.parametrize("count", [4, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("sample", [samples.random_two_assets, samples.random_holdings])
def test_honest_runs_pass_and_replay_whatever_is_in_play(tmp_path, monkeypatch, sample, count):
    def record_and_check(scenario, policy, keys, seed):
        out = tmp_path / str(seed)
        twin.run(scenario, policy, settings=keys, seed=seed, engine="fast", out=out, report=False)
        return verify(out).problems, replay(out, policy).faults

    monkeypatch.setattr(samples, "simulate", record_and_check)
    assert [seed for seed in range(count) if sample(seed) != ((), [])] == []


def test_the_output_says_what_is_not_checked(stored, audit):
    listed = audit("verify", stored("dice"), "--json").json["not_checked"]
    assert ["twin audit replay" in it for it in listed] == [True]
    assert listed[0] in audit("verify", stored("dice")).out
    assert "input files" in audit("verify", stored("backtest")).out
