import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.simulating import simulate
from tests.world.scenarios import POLICIES, short_scenarios
from twin.ledger.accounts import BILLS, CASH, MINT_WIRES_DUE, PAYOUTS_DUE, SUPPLY
from twin.ledger.events import OrderApproved, OrderExecuted, OrderMissed, OrderPosted, ReviewHeld
from twin.ledger.orders import IllegalTransitionError, OrderBook
from twin.ledger.rows import FLOW
from twin.ledger.storage.database import Database
from twin.ledger.storage.run_writer import new_folder
from twin.ledger.store import MemoryStore
from twin.ledger.trades import apportion


@settings(max_examples=60)
@given(short_scenarios(), POLICIES)
def test_a_plain_fold_of_the_events_gives_the_live_books_at_every_review(keys, policy):
    run, books = simulate("calm", policy, keys), [0] * 9
    steps = {entry.seq: entry.event for entry in run.ledger.entries}
    steps |= {row[0]: row for row in run.flows.tolist()}
    assert sorted([*steps, *run.ledger.peg_marks["seq"]]) == list(range(1, run.ledger.seq + 1))
    for _, step in sorted(steps.items()):
        if isinstance(step, tuple):
            _, _, kind, cents, requested, queued = step
            assert cents == (min(requested, -books[SUPPLY]) if kind else requested)
            account = (PAYOUTS_DUE if kind else MINT_WIRES_DUE) if queued else CASH
            postings = [(SUPPLY, account, cents) if kind else (account, SUPPLY, cents)]
        else:
            postings = step.postings()
        for debit, credit, cents in postings:
            books[debit] += cents
            books[credit] -= cents
        assert books[BILLS] >= 0 >= books[SUPPLY]
        if isinstance(step, ReviewHeld):
            assert step.observation["supply"] == -books[SUPPLY] / 100
            assert step.observation["bills"] == books[BILLS] / 100
    assert books == run.ledger.balances.tolist()
    assert sum(books) == 0


def test_reserves_equal_coins_plus_earnings_to_the_cent():
    s = simulate("false-alarm").summary
    assert round((s.final_cash_usd + s.final_bills_usd) * 100) == round(
        (s.final_supply_usd + s.net_revenue_usd) * 100
    )
    assert round(s.final_supply_usd * 100) == round((10e9 + s.minted_usd - s.redeemed_usd) * 100)


def test_plain_sql_gives_the_summarys_figures(tmp_path):
    summary = twin.run("calm", settings={"days": 3}, out=tmp_path, report=False)
    with closing(sqlite3.connect(tmp_path / "ledger.sqlite")) as database:
        figures = database.execute(
            """SELECT (SELECT sum(amount_cents) / 100.0 FROM flows WHERE kind = 'mint'),
                      (SELECT count(*) FROM flows WHERE kind = 'redemption'),
                      (SELECT sum(json_extract(body, '$.cost_cents')) / 100.0 FROM events)"""
        ).fetchone()
    assert figures == (summary.minted_usd, summary.redemptions, summary.trading_cost_usd)


@pytest.mark.parametrize("keeper", ["memory", "database"])
def test_flows_come_back_from_a_time_up_to_a_sequence_number(keeper, tmp_path):
    store = MemoryStore() if keeper == "memory" else Database.create(tmp_path / "flows.sqlite")
    rows = np.array([(3 * k + 1, k // 2, k % 2, k, k + 1, 0) for k in range(300)], FLOW)
    store.add_flows(rows[:170])
    store.add_flows(rows[170:])
    assert store.flows_since(20, 700).tolist() == rows[40:234].tolist()
    assert len(store.flows_since(500, 700)) == 0


@given(st.integers(-(10**13), 10**13), st.integers(1, 500))
def test_slices_add_up_and_differ_by_at_most_a_cent(total, parts):
    slices = apportion(total, [1] * parts)
    assert sum(slices) == total
    assert max(slices) - min(slices) <= 1


@pytest.mark.parametrize("following", [OrderApproved(1), OrderExecuted(1, 5, 0.0, (0,))])
def test_a_missed_order_cannot_come_back(following):
    orders = OrderBook()
    orders.apply(OrderPosted(1, 5, 0.0, ()), 1)
    orders.apply(OrderMissed(1, "too late"), 2)
    with pytest.raises(IllegalTransitionError, match="which is missed"):
        orders.apply(following, 3)


def test_an_earlier_run_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [new_folder(None, "a/b").name for _ in range(2)] == ["a_b", "a_b-2"]
    with pytest.raises(twin.InputError, match="not empty"):
        new_folder("logs", "")


STOPS_ITSELF = """
import os
from twin import Decision, Policy

class Stops(Policy):
    signal: int

    def decide(self, obs):
        if obs.time > 30:
            os.kill(os.getpid(), self.signal)
        return Decision(0)
"""


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGKILL, "running"), (signal.SIGTERM, "interrupted")]
)
def test_a_stopped_run_leaves_a_ledger_that_is_whole_to_its_last_window(tmp_path, stop, status):
    (tmp_path / "stops.py").write_text(STOPS_ITSELF)
    words = ["run", "calm", "--policy", f"stops.py:Stops,signal={stop.value}", "--out", "run"]
    assert subprocess.run([sys.executable, "-m", "twin", *words], cwd=tmp_path).returncode
    assert json.loads((tmp_path / "run/manifest.json").read_text())["status"] == status
    seal = json.loads((tmp_path / "run/audit.jsonl").read_text().splitlines()[-1])
    assert (seal["event"], seal["time_us"]) == ("window_sealed", 24 * 3.6e9)
    with closing(sqlite3.connect(tmp_path / "run/ledger.sqlite")) as database:
        rows = " UNION ALL ".join(f"SELECT seq FROM {t}" for t in ("flows", "peg_marks", "events"))
        stored = database.execute(f"SELECT count(*), max(seq) FROM ({rows})").fetchone()
    assert stored == (seal["last_seq"], seal["last_seq"])
