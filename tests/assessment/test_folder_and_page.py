"""What an assessment writes: its figures, its sealed runs, and its page in Chromium."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import twin
from tests.assessment.reserves import SOUND, by_name, cut_down, holdings_text
from tests.places import EXAMPLES, STORED
from tests.report.pages import MARKUP, words
from twin.report.show import show

BANK = f"{MARKUP} \x1b[2J"
YIELDS = {"reserve.yields": {1: 0.04, 91: 0.04}}
PHONE = 360


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder, shares = tmp_path_factory.mktemp("assessed"), []
    (file := folder / "holdings.csv").write_text(holdings_text(SOUND))
    stress = {"name": f"../{MARKUP}", "outflows": [{"from_day": 1, "share": 0.3}]}
    with cut_down():
        found = twin.assess(
            holdings=file,
            supply=1e9,
            capital=1e7,
            stresses=[stress],
            settings=YIELDS | {"counterparties": {BANK: {"also_called": ["Oak Bank"]}}},
            accept=BANK,
            workers=1,
            out=folder / "out",
            progress=shares.append,
        )
    assert shares == sorted(set(shares))
    assert len(shares) > 10
    return found


@pytest.fixture
def page(found):
    return Path(found.assessment_dir, "report.html")


def test_todays_figures_are_those_of_the_file(found):
    position = found.position
    assert (found.ok, position.total_usd, position.backing) == (True, 1002e6, 1.002)
    assert position.shares == pytest.approx(
        {"deposit": 152 / 1002, "repo": 550 / 1002, "fund": 0, "bills": 300 / 1002, "unsettled": 0}
    )
    assert position.maturity_days == pytest.approx((550 + 150 * 31 + 150 * 59) / 1002)
    assert found.verdict.startswith("Yes")


def test_cash_comes_within_reach_as_repo_returns_and_bills_are_sold(found):
    """From Monday 15:01: repo is back on Tuesday at 15:30, and Tuesday's sales on Wednesday."""

    def by(days):
        last = [it for it in found.position.reach if it.days <= days][-1]
        return last.without_sales, last.with_sales

    assert by(0.8) == (0.152, 0.152)
    assert by(1.1) == pytest.approx((0.702, 0.702), abs=1e-4)
    assert by(2.1) == pytest.approx((0.702, 1.002), abs=1e-4)


def test_a_point_of_deposits_costs_their_spread(found):
    assert found.deposits.point_cost_usd_a_year == pytest.approx(10.02e6 * 0.006, rel=1e-3)
    low, today = found.deposits.levels
    assert (low.share, today.is_todays, today.cost_usd_a_year) == (0.06, True, 0)
    assert low.cost_usd_a_year == pytest.approx((60.12e6 - 152e6) * 0.006, rel=1e-3)
    left = low.outflow_to_breach * 1e9
    assert (60.12e6 - left) / (1002e6 - left) == pytest.approx(0.05)


def test_a_level_that_is_offered_says_which_stress_it_would_no_longer_pass(found, page):
    """With 6% at two banks, the larger one's freeze leaves under 3%."""
    low, today = found.deposits.levels
    assert (low.outcomes, today.outcomes) == tuple(
        {"largest-bank-fails": outcome} for outcome in ("breaches", "passes")
    )
    assert "no longer pass “The largest bank is frozen”" in words(page)
    assert "if deposits earn the assumed 3.40%" in words(page)


def test_ladders_mix_is_the_same_money_and_its_gain_is_the_deposits_moved(found):
    proposal = found.proposal
    moved = proposal.lines[0].ours_usd - proposal.lines[0].proposed_usd
    assert abs(moved) > 1e6
    assert sum(it.proposed_usd for it in proposal.lines) == pytest.approx(1002e6)
    assert sum(it.usd for it in proposal.trades) == pytest.approx(moved)
    assert proposal.gain_usd_a_year == pytest.approx(moved * 0.006)


def test_a_stated_run_is_all_that_flows_and_a_cell_fails_past_the_limit(found):
    week = by_name(found.to_json()["stresses"])["week-30"]["summary"]
    assert (week["minted_usd"], week["redeemed_usd"]) == (0, 300e6)
    (cell,) = found.grid.cells
    assert (cell.rate_rise_bp > found.limits.rate_rise_bp, cell.outcome) == (True, "fails")


def test_a_rows_run_verifies_and_its_command_repeats_it(found, command, monkeypatch, tmp_path):
    stress = found.stresses[-2]
    folder = Path(found.assessment_dir, stress.run)
    assert command("audit", "verify", folder).status == 0
    line = json.loads((folder / "manifest.json").read_text())["command"]
    monkeypatch.chdir(folder.parent)  # a command names no folder of the machine that ran it
    again = command(
        *shlex.split(line)[1:], "--no-report", "--json", "--out", tmp_path / "again"
    ).json
    assert {name: again[name] for name in stress.summary.metrics()} == stress.summary.metrics()


def test_the_page_is_made_again_from_the_json_alone(found, page, command, tmp_path):
    stored = Path(found.assessment_dir, "assessment.json")
    assert json.loads(stored.read_text()) == found.to_json()
    shutil.copy(stored, tmp_path)
    assert command("report", tmp_path).status == 0
    assert words(tmp_path / "report.html") == words(page)
    assert "stresses/" not in (tmp_path / "report.html").read_text()


def test_a_stored_assessment_of_format_1_opens(command, tmp_path):
    shutil.copy(STORED / "assessment-1/assessment.json", tmp_path)
    assert command("report", tmp_path).status == 0
    assert "The reserve $1,002,357,907 100.0%" in words(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ('"format": 3', '"format": 9', "later release"),
        ('"run": "stresses/', '"run": "../', "stresses.0.run"),
        ("{", "", "is damaged"),
    ],
)
def test_a_later_or_damaged_file_is_refused(found, command, save, tmp_path, old, new, says):
    save(json.dumps(found.to_json()).replace(old, new, 1), "assessment.json")
    done = command("report", tmp_path)
    assert (done.status, says in done.err) == (1, True)


def test_the_terminal_has_the_warnings_first_and_obeys_no_name(found, capsys):
    show(found)
    out = capsys.readouterr().out
    assert out.index("Warning: ") < out.index("Are we safe? Yes") < out.index("week-30")
    assert "onerror" in out
    assert "\x1b" not in out


def test_the_page_fits_a_desk_and_a_phone_and_names_stay_text(page, visit):
    shown = visit(page)
    assert shown.locator("#front h2").all_inner_texts()[0] == "Are we safe? Sound"
    widths = shown.locator("#fails tr:first-child .track :is(i, b)").evaluate_all(
        "all => all.map(part => part.getBoundingClientRect().width)"
    )
    # The surplus, the capital, half a cent on the coins that are left, and 20% of $80M.
    assert [16 * it / widths[-1] for it in widths] == pytest.approx([2, 10, 4.24, 16], abs=0.05)
    assert shown.locator("img, script").count() == 0
    assert MARKUP in shown.locator("#counterparties").inner_text()
    assert shown.locator("figure svg path").count() >= 3
    for width in (1200, PHONE):
        shown.set_viewport_size({"width": width, "height": 800})
        assert shown.evaluate("document.documentElement.scrollWidth") <= width


def test_every_row_links_to_its_runs_report(found, page, visit):
    shown = visit(page)
    links = shown.locator("#stresses a").evaluate_all("all => all.map(a => a.pathname)")
    assert len(links) == len(found.stresses)
    assert shown.locator("#failures a").count() == len(found.counterparties) == 4
    for link, stress in zip(links, found.stresses, strict=True):
        assert stress.summary.digest in words(Path(link))


@pytest.mark.slow
def test_the_example_has_its_front_on_one_printed_page(visit, tmp_path):
    examples = EXAMPLES
    given = {"holdings": examples / "holdings.csv", "flows": examples / "flows.csv", "supply": 1e9}
    given["limits"] = examples / "limits.csv"
    one, two = (
        twin.assess(**given, workers=n, out=tmp_path / f"on-{n}", report=n == 2) for n in (1, 2)
    )
    assert json.dumps(one.to_json()).replace("on-1", "on-2") == json.dumps(two.to_json())
    shown = visit(tmp_path / "on-2" / "report.html")
    shown.add_style_tag(content="#front ~ * { display: none }")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", shown.pdf(format=paper))) == 1
