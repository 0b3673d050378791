"""Whatever could mislead the reader of one run, on the terminal and on its page."""

import re
import shlex
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.places import STORED
from tests.report.pages import FEW_FLOWS, page_of, short_run, words
from twin.ledger.storage.run_reader import open_run
from twin.ledger.storage.series import read_books
from twin.report.folder_report import write_report
from twin.report.run.charts import Timeline
from twin.report.run.verdict import verdict
from twin.report.show import show


@pytest.fixture
def printed(capsys):
    def printed(summary):
        capsys.readouterr()
        show(summary)
        return capsys.readouterr().out

    return printed


@pytest.fixture
def both(printed):
    """The terminal's summary and the page, each on one line."""
    return lambda run: (" ".join(printed(run).split()), words(page_of(run.run_dir)))


def test_the_need_that_is_drawn_is_the_one_that_moved_the_peg(stressed):
    with open_run(stressed.run_dir) as run:
        books, marks = read_books(run), run.peg_marks
        need, cash = Timeline.whole(run, books, []).charts()[1].layers
    assert (need.label, cash.label) == ("Cash needed", "Cash")
    assert np.array_equal(need.y, marks["need_usd"])
    is_short = need.y > cash.y[books.seqs.searchsorted(marks["seq"])]
    falls = np.diff(marks["deviation"]) > 1e-4
    falls[need.x[1:] < 24] = False  # the frozen bank
    assert falls.any()
    assert (is_short[1:] | is_short[:-1])[falls].all()


def test_a_run_of_format_1_draws_no_need_that_it_did_not_record(tmp_path):
    stored = STORED / "format-1" / "run"
    text = words(write_report(shutil.copytree(stored, tmp_path / "run")))
    assert "did not record the cash needed" in text
    assert "Cash needed" not in text


def test_the_verdict_itself_says_that_a_stress_was_not_tested(tmp_path, both):
    summary = short_run(tmp_path / "run", "max-liquidity", "weekend-run", days=1)
    for text in both(summary):
        assert "The stress was not tested: regimes.0 falls outside the run. The reserve" in text


def test_flows_that_were_not_rescaled_are_told_before_the_result(tmp_path, both):
    settings = {"days": 0.2, "reserve.supply": 1e9}
    summary = twin.run("calm", "max-yield", settings=settings, engine="fast", out=tmp_path / "run")
    for text in both(summary):
        assert text.index("The flows were not rescaled") < text.index("reserve earned")


def test_a_rejected_fit_is_told_before_the_result(tmp_path, both):
    fit = {"source": "flows.csv", "until": "2025-01-01", "doubts": ["The fit is poor."]}
    for text in both(short_run(tmp_path / "run", days=1, fit=fit)):
        assert text.index("The fit is poor.") < text.index("reserve earned")


def test_an_order_limit_that_held_the_policy_back_is_told_and_its_advice_helps(tmp_path, both):
    flows = {"mints.baseline": 0, "redemptions.baseline": 20, "reserve.cash_share": 0.0}
    held = short_run(tmp_path / "held", "window", **flows, **{"trading.max_order": 1e7})
    for text in both(held):
        assert text.index("The limit on an order held the policy back") < text.index("reserve earn")
    key, value = re.search(r"--set (\S+)=(\d+)", both(held)[0]).groups()
    freed = short_run(tmp_path / "freed", "window", **flows, **{key: float(value)})
    assert freed.peak_deviation_bp < held.peak_deviation_bp


def test_one_redemption_is_not_plural(save, tmp_path, both):
    file = save("time,kind,amount\n2024-03-04T10:07:00Z,redemption,5\n")
    for text in both(twin.backtest(file, 1e6, "max-liquidity", engine="fast", out=tmp_path / "r")):
        assert re.search(r"\$0 in 0 mints Redeemed \$5 in 1 redemption\b", text)


@pytest.mark.parametrize(
    "content",
    [
        "date,mints,redemptions\n2024-03-04,2400,0\n2024-03-05,4800,0\n",
        "date,supply\n2024-03-04,1000000\n2024-03-05,1002400\n2024-03-06,1007200\n",
    ],
    ids=["daily totals", "a supply"],
)
def test_the_pieces_of_spread_totals_are_not_counted_as_mints(save, tmp_path, printed, content):
    out = tmp_path / "run"
    summary = twin.backtest(save(content), 1e6, "max-yield", engine="fast", out=out, report=False)
    assert re.search(r"Minted +\$7.20k, from totals that were spread", printed(summary))


def test_a_column_of_deviations_has_one_unit(backtest, printed):
    text = printed(replace(backtest, peak_deviation_bp=4500.0))
    assert re.search(r"Peak deviation +4,500 bp from par", text)
    assert re.search(r"Recorded low +875 bp below par", text)


@pytest.mark.parametrize(
    ("peak_bp", "told"),
    [
        (0.0, "stayed at par"),
        (12.0, "slipped 12.0 bp (0.12 of a cent)"),
        (500.0, "The peg broke: the coin moved 500 bp (5.0 cents)"),
    ],
)
def test_a_coin_at_95_cents_has_not_slipped(scripted, peak_bp, told):
    with open_run(scripted.run_dir) as run:
        assert told in verdict(replace(scripted, peak_deviation_bp=peak_bp), run)


def test_a_run_with_no_orders_has_no_chart_of_them(tmp_path, scripted):
    idle = words(page_of(short_run(tmp_path / "run", "max-liquidity", days=1).run_dir))
    assert "No trade was made." in idle
    assert "As executed at each cut-off" not in idle
    assert "As executed at each cut-off" in words(page_of(scripted.run_dir))


def test_the_summary_explains_bp_and_negative_cash(stressed, printed):
    text = " ".join(printed(stressed).split())
    assert stressed.min_cash_usd < 0
    assert "(100 bp is one cent)" in text
    assert "Below zero, more was owed to redeemers than was at the banks" in text


def test_the_suggested_command_works_as_printed(tmp_path, monkeypatch, printed):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "/usr/bin:/bin")  # as under make, with no environment activated
    settings = {"days": 1} | FEW_FLOWS
    summary = twin.run("calm", "max-yield", settings=settings, out="-Ann's run", report=False)
    suggested = re.search(r"Ask why +(.*)", printed(summary))[1]
    answer = subprocess.run(suggested, shell=True, capture_output=True, text=True, check=True)
    assert f"Decision {shlex.split(suggested)[-1]}" in answer.stdout
