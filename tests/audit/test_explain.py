import re
import subprocess
import sys

import pytest

from tests.audit.explaining import all_told, told
from tests.audit.forging import logged, sql
from tests.simulating import simulate
from twin.audit.explain.explanation import explain_all
from twin.base.wording import money, order_words
from twin.ledger.storage.run_reader import open_run

WITHOUT_THE_COMPILER = """
import sys
from twin.cli import main

run, out = sys.argv[1:]
commands = ["explain", run, "2"], ["decisions", run], ["diff", run, run]
for command in (*commands, ["verify", run, "--no-rerun"], ["export", run, "--out", out]):
    assert main(["audit", *command]) == 0
sys.exit(any(name in sys.modules for name in ("numba", "llvmlite", "twin.world", "twin.control")))
"""


def test_every_decision_of_every_kind_of_run_has_an_explanation(stored, kind):
    with open_run(stored(kind)) as run:
        explanations = explain_all(run)
    assert [each.id for each in explanations] == [
        line["decision"] for line in logged(stored(kind), "review_held")
    ]
    assert all(part.lines for each in explanations for part in each.sections)
    assert "did not follow" not in all_told(stored(kind))


@pytest.mark.parametrize("kind", ["plain", "guarded", "fees"])
def test_the_printed_arithmetic_gives_the_order(stored, kind):
    pattern = r"size = (\S+) h × \((\S+) bp − (\S+) bp\) ÷ (\S+) ="
    orders = [line for line in logged(stored(kind), "decision_made") if line["requested_usd"]]
    assert orders
    for order in orders:
        arithmetic = told(stored(kind), order["decision"])["The arithmetic"]
        hours, switching, zone, impact = map(
            float, re.search(pattern, arithmetic.replace(",", "")).groups()
        )
        by_hand = min(hours * (switching - zone) * 1e-4 / impact, 1e9)
        assert by_hand == pytest.approx(abs(order["requested_usd"]), abs=1000)


def test_the_printed_fee_is_the_one_asked_for(stored):
    order = max(logged(stored("fees"), "decision_made"), key=lambda line: abs(line["fee"]))
    arithmetic = told(stored("fees"), order["decision"])["The arithmetic"]
    printed = float(re.search(r"the plan's fee = .* = (\S+) bp", arithmetic)[1])
    assert min(printed * 1e-4, 0.01) == pytest.approx(order["fee"], rel=1e-6)


def test_guarded_shows_its_buffer_against_noise_and_against_stress(stored):
    for line in logged(stored("guarded"), "decision_made"):
        sections, evidence = told(stored("guarded"), line["decision"]), line["evidence"]
        assert evidence["noise_buffer_usd"] > 0
        assert (
            f"{money(evidence['noise_buffer_usd'])} of that is against noise"
            in sections["The buffer"]
        )
        assert f"{money(evidence['stress_buffer_usd'])} is against a run" in sections["The buffer"]
        assert "The policy's evidence, as given" not in sections


def test_what_happened_next_is_the_sum_of_the_flows_to_the_next_review(stored):
    seqs = [line["seq"] for line in logged(stored(), "review_held")] + [10**9]
    query = """SELECT sum(iif(kind = 'mint', 1, -1) * amount_cents) / 100.0
               FROM flows WHERE seq BETWEEN ? AND ?"""
    for number in range(1, 7):
        ((net,),) = sql(stored(), query, seqs[number - 1], seqs[number])
        flow = f"a net {'inflow' if net > 0 else 'outflow'} of {money(abs(net))}."
        assert told(stored(), number)["What happened next"].splitlines()[0].endswith(flow)


def test_a_limit_that_cut_the_order_is_shown_with_both_amounts_and_the_cost(stored):
    sections = told(stored("scripted"), 4)
    assert sections["Limits"].splitlines() == [
        "The policy asked to buy $5,000,000,000.00.",
        "The order limit of $1.00bn held the policy back.",
        "That left: buy $1,000,000,000.00.",
    ]
    # 1e-4 × 1e9 of spread, and 8e-13 × 1e18 / 16 of impact
    assert "$100.0k of spread and $50.0k of market impact" in sections["The order and its cost"]


def test_an_order_is_told_from_posting_to_settlement_over_a_weekend(stored):
    life = told(stored("rails"), 1)["The order and its cost"].splitlines()
    assert [re.match(r"(\w+) \S+ (\S+) UTC: (\w+)", line).groups() for line in life[:4]] == [
        ("Fri", "12:45", "posted"),
        ("Fri", "12:55", "approved"),
        ("Fri", "13:00", "executed"),
        ("Mon", "13:00", "settled"),
    ]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("slow-desk", "missed its cut-off: no second approval in time"),
        ("rails", "rejected: the securities rail was closed"),
        ("rails", "a bank failed, freezing $"),
        ("rails", "was drawn on the credit line"),
        ("rails", "of payouts queued"),
        ("slices", "in 4 slices"),
        ("next-day", "The record ends before all of it had settled."),
        ("ends-in-review", "The record ends before any trade."),
        ("held", "the policy failed, and the desk held."),
        ("failed", "the policy failed, and the run stopped."),
    ],
)
def test_other_lives_are_told(stored, kind, words):
    assert words in all_told(stored(kind))


def test_a_users_evidence_is_shown_as_given_and_stays_text(stored, audit):
    text = audit("explain", stored("scripted"), 1).out
    assert "\n  switching = -0.5\n" in text
    assert "dead zone" not in text
    assert "\x1b" not in text
    assert not re.search(r"^\s*Intact", text, re.MULTILINE)


@pytest.mark.parametrize("number", [0, 7, -1])
def test_an_unknown_decision_is_bad_input(stored, audit, number):
    result = audit("explain", stored(), number)
    assert (result.status, "its decisions are 1 to 6" in result.err) == (2, True)


def test_only_a_rerun_loads_the_compiler(stored, tmp_path):
    command = [sys.executable, "-c", WITHOUT_THE_COMPILER, stored("rails"), tmp_path]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_guarded_leads_with_its_buffer_against_the_cash(stored):
    for line, review in zip(
        logged(stored("guarded"), "decision_made"),
        logged(stored("guarded"), "review_held"),
        strict=True,
    ):
        buffer, cash = line["evidence"]["buffer_usd"], review["observation"]["cash"]
        titles, lines = zip(*told(stored("guarded"), line["decision"]).items(), strict=True)
        assert lines[0].startswith(
            f"The buffer is {money(buffer)} and cash is {money(cash)}, "
            f"so {order_words(line['requested_usd'])}."
        )
        assert titles.index("The arithmetic") > 0


def test_window_names_no_outflow_where_it_expects_none():
    no_flows = {"mints.baseline": 0, "redemptions.baseline": 0, "days": 1}
    reason = simulate("calm", "window", no_flows).decisions[0].reason
    assert reason.startswith("No net outflow is expected by settlement and cash is $1.00bn, so buy")


def test_windows_need_is_the_outflow_to_the_next_order_and_over_the_holders_horizon():
    steady = {"mints.baseline": 0, "redemptions.branching": 0, "days": 1, "reserve.cash_share": 0}
    # 80 an hour of $250,000, for the 8 hours to the next order and the holders' 8 hours more
    assert (
        simulate("calm", "window", steady)
        .decisions[0]
        .reason.startswith("The outflow ahead calls for $320.0M and cash is $0, so sell")
    )


def test_a_policy_that_stopped_at_the_limit_by_itself_was_held_back_by_it(stored):
    orders = logged(stored("guarded"), "order_posted")
    capped = [line["decision"] for line in orders if abs(line["amount_cents"]) == 1e11]
    assert capped
    for order in orders:
        sections = told(stored("guarded"), order["decision"])
        assert order["limited_by"] == []
        assert ("held the policy back" in sections["Limits"]) == (order["decision"] in capped)
    assert "the largest order allowed" in told(stored("guarded"), capped[0])["The reason on record"]
