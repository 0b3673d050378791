import json
import re
import shutil
from pathlib import Path

import pytest

from tests.audit.forging import claim_version, log_lines, write_log
from tests.report.pages import MARKUP, FailsOnDayTwo, page_of, short_run, words
from twin import Decision, Policy
from twin.base.errors import TwinError
from twin.base.wording import basis_points, money
from twin.cli import main
from twin.ledger.storage.run_reader import open_run
from twin.report.folder_report import write_report


class Wordy(Policy):
    """Its one large sale comes last, when a page filled in order of time would be full."""

    def decide(self, obs):
        order = -9e6 if obs.time > 70 else 1e3
        return Decision(order=order, reason="<" * 10_000)


class Rude(Policy):
    def decide(self, obs):
        return Decision(order=0.0, reason="sell \u202eyub")


def test_the_headline_has_the_figures_of_the_summary(stressed):
    assert (
        f"Net revenue {money(stressed.net_revenue_usd)} "
        f"Peak deviation {basis_points(stressed.peak_deviation_bp)} "
        f"Lowest cash {money(stressed.min_cash_usd)} Breaches {stressed.breaches} "
    ) in words(page_of(stressed.run_dir))


def test_the_page_has_the_digest_and_the_command_that_reruns_it(stressed):
    command = json.loads(Path(stressed.run_dir, "manifest.json").read_text())["command"]
    assert f"Rerun {command} Digest {stressed.digest}" in words(page_of(stressed.run_dir))


def test_the_page_states_the_rules_and_lists_every_breach(stressed):
    text = words(page_of(stressed.run_dir))
    assert "Share in cash cash of at least 30% of the supply broken" in text
    assert "Payout deadline payouts within 2 business days" in text
    listed = re.findall(r"(?:Backing|Share in cash|Payout deadline) \w{3} 2025-", text)
    assert len(listed) == stressed.breaches > 0


def test_stresses_and_closures_are_named_with_their_dates(stressed):
    text = words(page_of(stressed.run_dir))
    assert "Fri 2025-08-15 00:00 Mon 2025-08-18 00:00 For redemptions: baseline × 20." in text
    assert "Wires closed for a day or more" in text
    assert "Frozen cash, $25.0M in all" in text


def test_only_a_planner_has_a_switching_value(stressed, scripted):
    title = "The switching value against its dead zone"
    assert title in words(page_of(stressed.run_dir))
    assert title not in words(page_of(scripted.run_dir))


def test_only_a_long_run_that_left_par_has_a_close_up(stressed, scripted):
    assert "worst moment" in words(page_of(stressed.run_dir))
    assert "worst moment" not in words(page_of(scripted.run_dir))


def test_a_backtest_sets_the_recorded_price_beside_the_modelled_one(backtest):
    text = words(page_of(backtest.run_dir))
    assert "$0.9125 at its lowest" in text
    assert "Modelled price Recorded price" in text
    assert "$100.0k in 100 mints" in text
    assert all(note in text for note in backtest.warnings)


def test_demand_beyond_the_supply_is_pointed_out(tmp_path):
    summary = short_run(tmp_path / "run", **{"reserve.supply": 1e6, "mints.baseline": 0})
    with open_run(summary.run_dir) as run:
        asked = sum(int(batch["requested_cents"].sum()) for batch in run.flow_batches()) / 100
    assert f"a further {money(asked - 1e6)} of demand" in words(page_of(summary.run_dir))


def test_a_failed_run_says_why_and_has_no_verdict(tmp_path):
    with pytest.raises(TwinError):
        short_run(tmp_path / "run", FailsOnDayTwo())
    text = words(write_report(tmp_path / "run"))
    assert "This run failed" in text
    assert "up to Sat 2025-08-02 07:45 UTC" in text
    assert f"Decision 5: The policy failed: ValueError: {MARKUP}" in text
    assert "Net revenue" not in text


def test_a_run_that_never_ended_has_no_verdict(scripted, tmp_path):
    folder = copy_with(scripted, tmp_path, status="running", summary=None)
    write_log(folder, log_lines(folder)[:-1])
    claim_version(folder, "simpy", "4")
    text = words(write_report(folder))
    assert "This run was killed, or is still going" in text
    assert scripted.digest not in text


def test_a_reason_cannot_reorder_the_line_that_it_is_on(tmp_path):
    assert "sell \\u202eyub" in words(page_of(short_run(tmp_path / "run", Rude()).run_dir))


def test_no_report_leaves_the_page_out(tmp_path):
    command = ["run", "calm", "--set", "days=0.1", "--engine", "fast", "--policy", "max-yield"]
    assert main([*command, "--out", str(tmp_path / "with")]) == 0
    assert main([*command, "--out", str(tmp_path / "without"), "--no-report"]) == 0
    assert page_of(tmp_path / "with").exists()
    assert not page_of(tmp_path / "without").exists()


def copy_with(summary, tmp_path, /, **changes):
    folder = shutil.copytree(summary.run_dir, tmp_path / "copy")
    manifest = folder / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | changes))
    return folder
