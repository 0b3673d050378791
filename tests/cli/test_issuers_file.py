"""`twin.toml` stands for the flags that it states, and `twin init` writes the first one."""

import re
import shlex
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import twin
from tests.places import EXAMPLES
from twin.base.doubts import Doubt, to_accept, to_state
from twin.cli import build_parser, init
from twin.cli.parser import keywords_of
from twin.config.loading import load_scenario, parse_setting, terms_of
from twin.ledger.storage.run_reader import read_manifest
from twin.runs.file_options import with_file_options
from twin.runs.options import AdviseOptions, AssessOptions, CompareOptions
from twin.runs.overlay import Overlay, stating

MORNING = "--supply", "1e9", "--at", "2024-06-28T08:45-04:00", "--json"
FILES = "--holdings", "holdings.csv", "--limits", "limits.csv"


@pytest.fixture
def desk(command, tmp_path):
    """Writes a `twin.toml`, in the current folder, beside the example files."""
    for name in ("holdings.csv", "flows.csv", "limits.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    return Path("twin.toml").write_text


def assessed(**keywords):
    """The scenario that `assess` would start from."""
    options = AssessOptions(**with_file_options(AssessOptions, keywords))
    overlay = stating(Overlay.of(options), options.supply, options.rules, options.capital)
    return replace(overlay, judges_backing=True).resolve(options.scenario)


def test_after_init_the_mornings_page_is_that_of_the_flags(command, desk):
    by_flags = command("advise", "flows.csv", *FILES, *MORNING)
    assert len(command("init", "--json").json["counterparties"]) == 6
    by_file = command("advise", *MORNING)
    assert (by_file.status, by_file.json) == (by_flags.status, by_flags.json)
    assert ("twin.toml" in by_file.err, "twin.toml" in by_flags.err) == (True, False)
    assert command("holdings", "--json").json["file"] == "holdings.csv"
    assert command("flows").status == 0


def test_a_file_of_rules_alone_brings_in_no_10bn_coin(command, desk):
    balances = "flows.csv", "--cash", "1e8", "--bills", "9.1e8", *MORNING
    by_flags = command("advise", *balances, "--rules", "genius").json
    desk('rules.preset = "genius"')
    assert command("advise", *balances).json == by_flags


@pytest.mark.parametrize("files", [{}, {"holdings": "holdings.csv", "limits": "limits.csv"}])
def test_assess_starts_from_the_same_scenario_as_with_the_flags(desk, files):
    options = "".join(f'options.{role} = "{name}"\n' for role, name in files.items())
    desk(f'rules.preset = "genius"\nreserve.capital = 2e7\n{options}')
    by_flags = assessed(supply=1e9, rules="genius", capital=2e7, **files)
    assert assessed(scenario="twin.toml", supply=1e9) == by_flags


def test_holdings_of_ones_own_get_neither_the_usual_coins_surplus_nor_its_supply(desk):
    desk('holdings = [{ kind = "deposit", name = "Oak", share = 1 }]')
    assert assessed(scenario="twin.toml", supply=5e6).scenario.reserve.surplus_bp is None
    desk('holdings = [{ kind = "deposit", name = "Oak", amount = 2e9 }]')
    assert [it.code for it in assessed(scenario="twin.toml").doubts] == ["borrowed-supply"]
    assert not assessed(scenario="twin.toml", supply=1e9).doubts


def test_a_backtest_is_that_of_the_flags_and_its_command_repeats_it(command, desk):
    line = "--supply 5e8 --to 2024-01-04 --no-report --engine fast --json".split()  # noqa: SIM905
    by_flags = command("backtest", "flows.csv", "--policy", "max-yield", "--accept", "a", *line)
    desk('[options]\nflows = "flows.csv"\npolicy = "max-yield"\naccept = "a"\njournal = "desk"')
    first = command("backtest", *line).json
    stored = read_manifest(Path(first["run_dir"])).command
    again = command(*shlex.split(stored)[1:], "--no-report", "--json").json
    assert by_flags.json["digest"] == first["digest"] == again["digest"]
    assert read_manifest(Path(again["run_dir"])).command == stored


def test_the_call_wins_but_what_is_accepted_adds_up_and_paths_follow_the_file(save):
    base = save(
        '[options]\nflows = "in/f.csv"\nsupply = 5\nrules = "mica"\naccept = ["a", "b"]\n'
        'ignore_columns = "Trader"\nmonth-first = true\nskip-lines = [3, "7-9"]\nruns = 2\n'
        'from = 2024-01-02\nset = ["days=3"]',
        "twin.toml",
    )
    (base.parent / "sub").mkdir()
    child = save('extends = "../twin.toml"\noptions.journal = "desk"', "sub/more.toml")
    given = {"supply": 7, "accept": ["b", "c"], "settings": {"rules.preset": "occ"}}
    options = AdviseOptions(**with_file_options(AdviseOptions, given | {"scenario": child}))
    assert Path(options.file).resolve() == base.parent / "in/f.csv"
    assert Path(options.journal) == base.parent / "sub/desk"
    assert (options.supply, options.rules, options.accept) == (7, None, ["a", "b", "c"])
    assert (options.day_first, options.skip_lines) == (False, "3,7-9")
    assert (options.ignore_columns, str(options.since.date())) == (["Trader"], "2024-01-02")
    assert options.settings == {"days": 3, "rules.preset": "occ"}
    assert with_file_options(CompareOptions, {"scenarios": [base]})["runs"] == 2
    with pytest.raises(twin.InputError, match="differ in their"):
        with_file_options(CompareOptions, {"scenarios": [base, "calm"]})


def test_a_function_never_looks_for_the_file(desk):
    desk('options.flows = "flows.csv"')
    with pytest.raises(twin.InputError, match="required: FILE"):
        twin.advise(supply=1e9)


@pytest.mark.parametrize(
    ("line", "refusal"),
    [
        ('options.holdngs = "h.csv"', "did you mean holdings?"),
        ("[options]\nreserve.capital = 1", "keys go above"),
        ('option.flows = "f.csv"', "did you mean options?"),
        ('rules.preset_ = "occ"', "did you mean preset?"),
        ('counterparties."Alder Street Bank".insurd = 1', "did you mean insured?"),
        ('counterparties."Alder Street Bank".insured = true', "cannot be true or false"),
        ('options.policy = "mine.py:Mine"', "names no code"),
        ('options.policy = "os:system"', "names no code"),
        ('options.scheduler = "somewhere"', "pass --scheduler yourself"),
        ('options.strict = "no"', "true or false"),
        ("options.symbol = 0xA0b8", "write it in quotes"),
        ('options.limits = ["a.csv", "b.csv"]', "takes one value"),
        ("options.day-first = true\noptions.month-first = true", "keep one"),
        ("options.time-zone = 'UTC'\noptions.time_zone = 'UTC'", "keep one"),
    ],
)
def test_a_wrong_line_is_refused_with_its_file(command, desk, line, refusal):
    desk(line)
    done = command("advise", "flows.csv", "--holdings", "holdings.csv", *MORNING)
    assert (done.status, done.out) == (2, "")
    assert "twin: twin.toml: " in done.err
    assert refusal in done.err


@pytest.mark.parametrize("name", ["flows", "holdings"])
def test_a_command_that_only_reads_a_file_refuses_an_unknown_key_too(command, desk, name):
    desk("counterpartys.Oak.insured = 1")
    assert "did you mean counterparties?" in command(name, f"{name}.csv").err


def test_a_name_in_a_setting_may_have_dots_spaces_and_an_equals_sign():
    key, value = parse_setting('counterparties."U.S. Bank = No.1.a".insured=5e6')
    assert terms_of(None, {key: value})["U.S. Bank = No.1.a"].insured == 5e6


def test_terms_apply_to_a_scenarios_own_holdings():
    terms = {
        "First Bank": {"insured": 5e6, "also_called": ["Third Bank"]},
        "First Dealer": {"cleared": True},
    }
    first, second, third, dealer, *_ = load_scenario("issuer", {"counterparties": terms}).holdings
    assert (first.insured, second.insured, third.insured) == (5e6, None, 0)
    assert (third.counterparty, dealer.cleared) == ("First Bank", True)
    with pytest.raises(twin.InputError, match="did you mean First Bank"):
        load_scenario("issuer", {'counterparties."Frist Bank".insured': 1})


def test_the_terms_reach_a_file_of_holdings_once(command, desk, monkeypatch):
    seen = []

    def spy(holdings, terms):
        seen.append({name: it.insured for name, it in terms.items()})
        return holdings

    monkeypatch.setattr("twin.reading.holdings.terms.with_terms", spy)
    assessed(holdings="holdings.csv")
    desk('options.holdings = "holdings.csv"\ncounterparties."Millbrook Trust".insured = 1')
    assessed(scenario="twin.toml")
    command("holdings", "--set", 'counterparties."Millbrook Trust".insured=2')
    assert seen == [{}, {"Millbrook Trust": 1}, {"Millbrook Trust": 2}]


def test_the_lines_that_init_offers_settle_the_doubts(command):
    Path("holdings.csv").write_text(
        "as_of,kind,name,value,notes\n"
        "2024-06-28,deposit,Oak Bank,400,watched by Harold\n"
        "2024-06-28,repo,Quill Securities FICC,600,\n"
    )
    assert len(command("init", "--json").json["doubts"]) == 2
    assert len(command("holdings", "--json").json["doubts"]) == 2
    written = Path("twin.toml").read_text()
    Path("twin.toml").write_text(re.sub(r"\n# (?=options\.|counterparties\.)", "\n", written))
    assert command("holdings", "--json").json["doubts"] == []
    mistaken = command("holdings", "--set", 'counterparties."Oak Bnak".insured=1')
    assert (mistaken.status, "did you mean Oak Bank" in mistaken.err) == (2, True)


def test_init_neither_overwrites_nor_guesses(command, desk):
    shutil.copy("holdings.csv", "Holdings (2).csv")
    assert "say which, with --holdings" in command("init").err
    assert command("init", "--holdings", "holdings.csv", "--time-zone", "UTC").status == 0
    written = Path("twin.toml").read_text()
    named = {role: f"{role}.csv" for role in ("holdings", "flows", "limits")}
    assert tomllib.loads(written) == {"options": named | {"time-zone": "UTC"}}
    assert command("init", "--holdings", "Holdings (2).csv").status == 2
    assert Path("twin.toml").read_text() == written


def test_init_keeps_no_line_numbers_since_the_next_export_has_others(command, desk):
    assert command("init", "--skip-lines", "5", "--skip-lines", "6").status == 0
    written = Path("twin.toml").read_text()
    assert "skip-lines" not in tomllib.loads(written)["options"]
    assert "--skip-lines 5,6 is not kept" in written


def test_init_with_no_files_says_what_to_pass(command):
    assert "--holdings FILE" in command("init").err
    assert not Path("twin.toml").exists()


def test_users_text_stays_text_and_each_commented_line_can_be_put_in_force(
    command, desk, monkeypatch
):
    name = 'Oak "N.A."\x7f\u2028\noptions.policy = "ladder"'
    remedies = to_state(name, "insured", 5), to_accept('it\'s "fine"'), to_accept("-short")

    def doubting(holdings, _terms):
        rows = replace(holdings.rows[0], counterparty=name), *holdings.rows[1:]
        doubts = [Doubt(code="a", text=f"{name} is odd.", to_settle=it) for it in remedies * 2]
        return replace(holdings, rows=rows, doubts=doubts)

    monkeypatch.setattr(init, "with_terms", doubting)
    assert command("init").status == 0
    written = Path("twin.toml").read_text()
    assert tomllib.loads(written)["options"].keys() == {"holdings", "flows", "limits"}
    desk(
        written.replace("\n# counterparties.", "\ncounterparties.").replace(
            "\n# options.a", "\noptions.a"
        )
    )
    assert terms_of("twin.toml")[name].insured == 5
    accepted = with_file_options(AssessOptions, {"scenario": "twin.toml"})["accept"]
    assert accepted == ['it\'s "fine"', "-short"]


@pytest.mark.parametrize(
    ("line", "refusal"),
    [
        ("run calm --policy window --policy guarded", "twin compare"),
        ("backtest f.csv --supply 1 --policy window --policy guarded", "twin compare"),
        ("assess --holdings a.csv --holdings b.csv", "--holdings is given twice"),
        ("holdings a.xlsx --sheet A --holdings-sheet B", "is given twice"),
    ],
)
def test_an_option_with_one_value_is_given_once(line, refusal):
    with pytest.raises(twin.InputError, match=refusal):
        keywords_of(build_parser().parse_args(line.split()))
