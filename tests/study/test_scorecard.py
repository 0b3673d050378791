"""The scorecard: safe first, then yield, on runs that can each be repeated."""

import json
import shlex
import sqlite3
from dataclasses import replace
from pathlib import Path

import pytest
from twin.policies.keep_mix import KeepMix

import twin
from twin.ledger.storage.sealed_json import digest_of

EXAMPLES = Path(__file__).parents[2] / "examples"
POLICIES = '''
import twin
from twin.policies.ladder import Ladder


class Reckless(twin.Policy):
    """Everything goes into the longest bills."""

    def decide(self, obs):
        calls = [twin.Trade(it.name, -it.usd) for it in obs.overnight() if not it.is_frozen]
        return twin.Decision(trades=[*calls, twin.Trade("bills", max(obs.cash, 0), 91)])


class Late(Reckless):
    """Careful through the assessment's first days."""

    def decide(self, obs):
        return twin.Decision() if obs.time < 24 * 8 else super().decide(obs)


class Stalls(twin.Policy):
    """It keeps no cash, and calls repo only for those who already wait."""

    def decide(self, obs):
        cash = obs.cash + obs.unsettled_trades
        return twin.Decision(trades=[twin.Trade("repo", cash)]) if cash > 0 else twin.Decision(cash)


class Crashes(Ladder):
    def decide(self, obs):
        assert obs.cost_factor == 1, "no market"
        return super().decide(obs)
'''
SHORT = {"days": 18}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scorecard")
    (file := folder / "mine.py").write_text(POLICIES)
    policies = ["ladder", *(f"{file}:{name}" for name in ("Reckless", "Late", "Stalls", "Crashes"))]
    options = {"settings": SHORT, "runs": 3, "stresses": True, "out": folder / "out"}
    return twin.compare("issuer", policies, **options)


def row(study, name):
    return next(it for it in study.scorecard if it.policy == name)


def test_recklessness_is_ranked_under_ladder_with_the_stress_that_breaks_it(study):
    assert (study.scorecard[0].policy, study.scorecard[0].safe) == ("ladder", True)
    assert row(study, "Reckless").yield_kept > study.scorecard[0].yield_kept
    for name in ("Reckless", "Late"):
        assert row(study, name).safe is False
        assert row(study, name).worst.late_payouts_usd == row(study, name).late_payouts_usd > 0
    assert "keeps holders waiting" in row(study, "Stalls").lapses


def test_an_error_fails_that_stress_alone(study):
    failed = {it.name for it in row(study, "Crashes").cases if it.fails}
    assert failed == {"bill-market-seizes", "all-at-once"}
    assert "no market" in row(study, "Crashes").worst.error
    assert row(study, "Crashes").yield_kept == row(study, "ladder").yield_kept


@pytest.mark.parametrize("name", ["ladder", "Reckless"])
def test_a_cell_is_the_run_that_its_command_repeats(study, command, tmp_path, name):
    worst = row(study, name).worst
    run = command(
        *shlex.split(worst.command)[1:], "--out", tmp_path / "run", "--no-report", "--json"
    )
    summary = json.loads(run.out)
    assert summary["late_payouts_usd"] == worst.late_payouts_usd
    assert summary["min_backing"] == worst.min_backing


def test_the_objective_is_the_sum_of_its_parts(study):
    for score in study.scorecard:
        assert sum(score.objective_parts.values()) == pytest.approx(score.objective_usd, abs=0.05)


def test_the_page_has_its_picture(study):
    page = Path(study.study_dir, "report.html").read_text()
    assert "Yield kept against the worst stress" in page


def test_it_resumes_and_verifies_whatever_the_workers(tmp_path, command):
    options = {"settings": {"days": 7}, "runs": 2, "stresses": True, "report": False}
    policies = ["keep-mix", "keep-mix,cash=0.2"]
    whole = twin.compare("issuer", policies, workers=2, out=False, **options)

    def stop(share):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        twin.compare("issuer", policies, workers=1, out=tmp_path, progress=stop, **options)
    with sqlite3.connect(tmp_path / "paths.sqlite") as database:
        assert 0 < database.execute("SELECT count(*) FROM paths").fetchone()[0] < 100
    database.close()
    assert (
        twin.compare("issuer", policies, workers=1, out=tmp_path, **options).digest == whole.digest
    )
    assert command("audit", "verify", tmp_path).status == 0

    document = json.loads((tmp_path / "study.json").read_text())
    document["scorecard"].reverse()
    document["digest"] = digest_of(document | {"digest": None})
    (tmp_path / "study.json").write_text(json.dumps(document, separators=(",", ":")) + "\n")
    forged = command("audit", "verify", tmp_path)
    assert (forged.status, "scorecard" in forged.out + forged.err) == (1, True)


def test_a_sweep_confirms_its_best_safe_value_on_other_paths():
    sweep = {"cash": [0.1, 0.3]}
    options = {"settings": {"days": 7}, "runs": 3, "stresses": True, "out": False}
    found = twin.compare("issuer", "keep-mix", sweep=sweep, **options)
    again = found.confirmation
    assert (again.sweep, again.safe) == ({"cash": 0.1}, True)
    assert again.yield_kept != found.scorecard[0].yield_kept
    assert "--path 100000" in again.worst.command


def test_a_policy_ties_with_its_twin_and_the_table_fits(command):
    words = "compare issuer --policy keep-mix --policy keep-mix --set days=7 --runs 3 --stresses"
    table = [it for it in command(*words.split(), "--no-report").out.splitlines() if "yes" in it]
    assert len(table) == 2
    assert "tie" in table[1]
    assert max(map(len, table)) <= 100


def test_on_recorded_flows_a_row_is_that_backtest(tmp_path, command):
    period = {"since": "2024-06-01", "until": "2024-06-15", "supply": 1e9}
    flows = EXAMPLES / "flows.csv"
    found = twin.compare("issuer", ["keep-mix"], flows=flows, out=tmp_path / "s", **period)
    alone = twin.backtest(flows, policy="keep-mix", scenario="issuer", out=False, **period)
    (score,) = found.scorecard
    assert (score.safe, score.yield_kept) == (None, alone.yield_kept)
    again = command(*shlex.split(score.worst.command)[1:], "--out", tmp_path / "b", "--json")
    assert json.loads(again.out)["yield_kept"] == alone.yield_kept
    assert command("audit", "verify", tmp_path / "s").status == 0


def test_stresses_strike_within_a_recorded_history_and_too_short_a_one_ties(tmp_path, command):
    files = {"flows": EXAMPLES / "flows.csv", "holdings": EXAMPLES / "holdings.csv", "supply": 1e9}
    options = {"sweep": {"cash": [0.06, 0.12]}, "stresses": True, "out": tmp_path / "s"}
    found = twin.compare(policies="keep-mix", report=False, **files, **options)
    assert (found.scorecard[1].is_tie, found.confirmation) == (True, None)
    worst = found.scorecard[0].worst
    assert worst.command.startswith("twin backtest")
    again = command(*shlex.split(worst.command)[1:], "--out", tmp_path / "b", "--json")
    assert json.loads(again.out)["min_backing"] == worst.min_backing
    assert [command("audit", "verify", tmp_path / it).status for it in "sb"] == [0, 0]


@pytest.mark.slow
def test_with_no_holdings_the_peg_decides():
    found = twin.compare("calm", ["max-yield", "guarded"], runs=2, stresses=True, out=False)
    assert [(it.policy, it.safe) for it in found.scorecard] == [
        ("guarded", True),
        ("max-yield", False),
    ]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_scorecard():
    from distributed import LocalCluster

    options = {"settings": {"days": 7}, "runs": 2, "stresses": True, "out": False}
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=quiet, **local
    ) as cluster:
        far = twin.compare("issuer", "keep-mix", scheduler=cluster.scheduler_address, **options)
    assert far.digest == twin.compare("issuer", "keep-mix", workers=1, **options).digest


def test_each_refusal_names_an_option_that_mends_it(command):
    flows, short = (
        EXAMPLES / "flows.csv",
        ["--policy", "max-yield", "--to", "2024-01-05", "--no-report"],
    )
    assert "pass --holdings or --flows" in command("compare").err
    assert "--flows needs --supply" in command("compare", "--flows", flows, *short).err
    assert command("compare", "--flows", flows, "--supply", 1e9, *short).status == 0
    reserve = "--holdings", EXAMPLES / "holdings.csv", "--set", "days=1", "--runs", 1
    assert command("compare", *reserve, "--policy", "keep-mix", "--no-report").status == 0


class Circles(KeepMix):
    """At each review it also sells its longest lot and buys one like it, which books any gain."""

    def decide(self, obs):
        lot, plain = obs.holdings[-1], super().decide(obs)
        usd = min(lot.usd, 0.01 * obs.supply)
        turn = twin.Trade("bills", -usd, lot.days), twin.Trade("bills", usd, lot.days - 7)
        return replace(plain, trades=(*plain.trades, *turn))


@pytest.mark.slow
def test_booking_gains_and_trading_in_circles_gain_no_place():
    keys = {"days": 14, "rate_shocks": [{"from_day": 1, "bp": -100}]}
    options = {"settings": keys, "runs": 3, "stresses": True, "out": False, "workers": 1}
    found = twin.compare("issuer", [Circles, "keep-mix"], **options)
    booked = [it.metrics["losses_usd"].mean for it in found.cells]
    assert booked[0] < min(booked[1], 0)
    assert [it.policy for it in found.scorecard] == ["keep-mix", "Circles"]
