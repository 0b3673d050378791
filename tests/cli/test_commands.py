import shlex
import subprocess
import sys

import pytest

from twin import InputError
from twin.base.options import parse_dollars
from twin.cli import build_parser, main
from twin.cli.commands import TWIN
from twin.cli.parser import keywords_of

SUMMARY_KEYS = """scenario policy seed run_dir digest mints redemptions decisions minted_usd
    redeemed_usd carry_usd trading_cost_usd net_revenue_usd peg_penalty_usd fee_penalty_usd
    objective_usd peak_deviation_bp severe_depeg response_days min_cash_usd final_cash_usd
    final_bills_usd final_supply_usd"""
NOISY = """
from twin import Decision, Policy

class Noisy(Policy):
    fails: bool = False

    def decide(self, obs):
        print("thinking")
        return Decision(1e6 / (not self.fails), reason="\\x1b[2J[red]wiped")
"""


def commands_of(group, words=()):
    yield words
    for name, inner in getattr(group, "commands", {}).items():
        yield from commands_of(inner, (*words, name))


@pytest.mark.parametrize("words", [*commands_of(TWIN)], ids=" ".join)
def test_each_help_has_an_example_that_parses(words, capsys):
    with pytest.raises(SystemExit):
        main([*words, "--help"])
    example = shlex.split(capsys.readouterr().out.partition("example:")[2].partition(" > ")[0])
    assert example[: len(words) + 1] == ["twin", *words]
    parsed = build_parser().parse_args(example[1:])
    parsed.command.function.options(**keywords_of(parsed))


def test_help_loads_no_large_library():
    code = (
        "import sys, twin.cli; twin.cli.build_parser().parse_args(['assess']); "
        "sys.exit(any(name in sys.modules for name in ('numba', 'numpy', 'pydantic')))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_run_prints_its_summary_as_json_and_nothing_else(command, tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY)
    done = command("run", "calm", "--set", "days=1", "--policy", "noisy.py:Noisy", "--json")
    assert done.status == 0
    assert set(SUMMARY_KEYS.split()) <= done.json.keys()
    written = {path.name for path in (tmp_path / "logs/calm-Noisy-seed0").iterdir()}
    assert written == {"manifest.json", "ledger.sqlite", "audit.jsonl", "report.html", "policy"}


def test_a_policys_reason_stays_text_in_the_terminal(command, tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY)
    done = command("run", "calm", "--set", "days=1", "--policy", "noisy.py:Noisy", "--no-report")
    assert r"\x1b[2J[red]wiped" in done.out


def test_a_sale_listed_after_the_largest_orders_is_not_passed_off_as_one_of_them(command):
    line = "run", "false-alarm", "--engine", "fast", "--no-report", "--set"
    assert "of 120 decisions, and the largest sale:" in command(*line, "days=40").out
    assert "of 3 decisions:" in command(*line, "days=1").out


def test_a_failing_policy_exits_1_with_the_users_own_traceback(command, tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY)
    done = command("run", "calm", "--policy", "noisy.py:Noisy,fails=true")
    assert done.status == 1
    assert 'noisy.py", line 9, in decide' in done.err
    assert done.err.count("  File ") == 1
    assert "review 1, hour 0" in done.err


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("run nowhere", "no scenario is named 'nowhere'"),
        ("run calm --policy windows", "did you mean window"),
        ("run ~nobody-at-all.toml", "cannot read it"),
        ("run calm --set days", "not KEY=VALUE"),
        ("run calm --set mints.baseline=-3", "mints.baseline"),
        ("run calm --seed -1", "seed must be a whole number"),
        ("run calm --out /dev/null/run", "cannot write to"),
        ("run calm --set start=2150-01-01 --set settlement.calendar=fedwire", "2150 are unknown"),
        ("run calm --seed one", "argument --seed: 'one' is not a whole number"),
        ("stress calm --share most", "argument --share: 'most' is not a number"),
        ("flows f --day-first --month-first", "not allowed with argument --day-first"),
        ("backtest f", "arguments are required: --supply"),
        ("compare calm --runs 0", "runs must be a whole number"),
        ("compare calm --sweep design_stres=1,2", "did you mean design_stress"),
        ("compare calm --sweep mints.branching=0.5,1", "mints.branching"),
        ("stress calm --share 2", "share must be"),
        ("calendar --from 2026-02-30 --to 2026-03-02", "not a date"),
    ],
)
def test_bad_input_exits_2_before_anything_is_written(command, tmp_path, line, named):
    done = command(*line.split())
    assert (done.status, done.out) == (2, "")
    assert named in done.err
    assert not any(tmp_path.iterdir())


def test_the_list_names_scenarios_and_policies(command):
    listed = command("list", "--json").json
    assert "weekend-run" in [entry["name"] for entry in listed["scenarios"]]
    assert "guarded" in [entry["name"] for entry in listed["policies"]]


def test_progress_is_shown_on_a_terminal_only(command, monkeypatch):
    words = ["run", "calm", "--set", "days=1", "--no-report"]
    assert command(*words).err == ""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Simulating" in command(*words).err


@pytest.mark.parametrize(
    ("text", "usd"), [("383,900,000", 383.9e6), ("$1,250.50", 1250.5), ("1e9", 1e9), ("-5", -5)]
)
def test_an_amount_may_have_thousands_separators(text, usd):
    assert parse_dollars(text) == usd


@pytest.mark.parametrize("text", ["1,250", "1.250.000", "12,34,567", "5M"])
def test_an_amount_that_could_be_read_two_ways_is_refused(text):
    with pytest.raises(InputError, match=r"not like 1250000\.50"):
        parse_dollars(text)
