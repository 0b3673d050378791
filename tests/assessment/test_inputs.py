"""What an assessment makes of its files and options, before anything is run."""

import shlex
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from tests.assessment.reserves import MONDAY, SOUND, cut_down, holdings_text
from twin.assessment.catalogue import run_and_rise
from twin.assessment.subject import subject_of
from twin.assessment.survival import grid_onsets
from twin.assessment.trials import onsets_of, staged
from twin.cli import build_parser
from twin.config.loading import load_scenario
from twin.reading.flows.reader import read_flows
from twin.reading.values.options import FileOptions
from twin.runs.options import OverlayOptions
from twin.runs.overlay import Overlay, stating


def flows_text(until, *more):
    """Ten days of small flows, and one redemption of $50M."""
    hours = np.sort(np.random.default_rng(3).uniform(24, 264, 120))[::-1]
    rows = [
        f"{until - timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ},{flow}"
        for hour, flow in zip(hours, ["mint,1000", "redemption,1000"] * 60, strict=True)
    ]
    large = f"{until - timedelta(days=5):%Y-%m-%dT%H:%M:%SZ},redemption,50000000"
    return "\n".join(["time,kind,amount", *rows, large, *more, ""])


@pytest.fixture
def subject(save):
    def subject(flows, **settling):
        held, how = save(holdings_text(SOUND), "held.csv"), FileOptions.of(**settling)
        overlay = stating(Overlay.read({}, held, how=how), 1e9, None, None)
        return subject_of("issuer", overlay, read_flows(save(flows)), (None, None))

    return subject


def test_flows_from_the_holdings_date_on_change_nothing(subject):
    midnight = datetime.fromisoformat(MONDAY).replace(tzinfo=UTC)
    before = subject(flows_text(midnight))
    after = subject(flows_text(midnight, "2025-03-04T09:00:00Z,redemption,400000000"))
    assert (after.resolved.scenario, after.stresses) == (before.resolved.scenario, before.stresses)
    own = after.stresses[-1]
    assert own.name == "own-worst-run"
    assert own.incidents[0].by_day[0] == (1, pytest.approx(50 / 1050, abs=1e-4))


def test_stale_flows_are_a_doubt_and_a_poor_fit_is_a_warning(subject):
    few = "time,kind,amount\n2024-11-20 09:00,mint,500\n2024-12-01 10:00,redemption,200\n"
    found = subject(few).resolved
    (doubt,) = found.doubts
    assert "The flows are stale: those in flows.csv end 91 days before" in doubt.text
    assert any(it.startswith("Warning") and "could not be fitted" in it for it in found.notes)
    assert subject(few, **pasted(doubt)).resolved.doubts == ()


def pasted(doubt):
    flag, words = shlex.split(doubt.to_settle)
    return {flag.removeprefix("--"): words}


def resolved(source, overlay, **settling):
    overlay = replace(overlay, options=OverlayOptions(**settling))
    return subject_of(source, overlay, None, (None, None)).resolved


def test_a_supply_in_other_units_is_a_doubt(save):
    overlay = stating(Overlay.read({}, save(holdings_text(SOUND))), 1000, None, None)
    (doubt,) = resolved("issuer", overlay).doubts
    assert "$1.00bn, is far from the supply, $1.00k" in doubt.text
    assert resolved("issuer", overlay, **pasted(doubt)).doubts == ()


def test_a_scenario_that_names_no_rules_is_held_to_the_occs(save):
    overlay = stating(Overlay.read({}, save(holdings_text(SOUND))), 1e9, None, None)
    assert resolved({}, overlay).scenario.rules.preset == "occ"
    assert resolved({"rules": {"preset": "mica"}}, overlay).scenario.rules.preset == "mica"


@pytest.mark.parametrize(
    ("own", "settings", "feedback"),
    [
        ({}, {}, 0),
        ({}, {"peg.feedback": 3}, 3),
        ({"peg": {"feedback": 4}}, {}, 4),
        ({"peg": {"feedback": 4}, "fit": {"source": "f", "until": "2020-01-01"}}, {}, 0),
    ],
)
def test_there_is_panic_only_if_the_user_asks_and_then_it_is_a_doubt(own, settings, feedback):
    found = resolved({"extends": "issuer"} | own, Overlay(settings))
    assert found.scenario.peg.feedback == feedback
    assert [it.code for it in found.doubts] == ["panic"] * bool(feedback)
    for doubt in found.doubts:
        assert not resolved({"extends": "issuer"} | own, Overlay(settings), **pasted(doubt)).doubts


def test_the_options_of_the_files_are_written_down_as_the_command_takes_them():
    flags = FileOptions.of(time_zone="Asia/Tokyo", skip_lines="3-4", rates_sheet="Bills").as_flags()
    args = build_parser().parse_args(["assess", *flags])
    assert (args.time_zone, args.skip_lines, args.rates_sheet) == ("Asia/Tokyo", ["3-4"], "Bills")


def test_onsets_follow_the_last_cutoffs_and_pass_over_holidays():
    scenario = load_scenario("issuer", {"start": date(2025, 7, 2)})
    told = [f"{scenario.eastern(us):%d %H:%M%z}" for us in onsets_of(scenario)]
    assert told == [
        f"{d:02} {12 if d == 3 else 15}:01-0400" for d in (2, 3, 7, 8, 9)
    ]  # an early close
    assert [scenario.eastern(us).day for us in grid_onsets(scenario)] == [2, 3]


def test_a_trial_lasts_past_the_deadline_of_its_last_request():
    """Thursday's run ends on Friday 4 July, whose requests are due on Tuesday the 8th."""
    calm = load_scenario("issuer", {"start": date(2025, 7, 2)})
    scenario = staged(calm, run_and_rise(0.1, 1), onsets_of(calm)[1])
    assert scenario.moment(scenario.end_us) == datetime(2025, 7, 9, tzinfo=UTC)


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (["calm"], "calm has no holdings to assess"),
        (["--rules", "ooc"], "did you mean occ"),
        (["--supply", "0"], "--supply must be from"),
        (["--supply", "nan"], "supply"),
        (["--supply", "1e9", "--set", "reserve.supply=2e9"], "give the supply once"),
        (["--with", "calm"], "no stress events to add"),
        (["--flows", "flows.csv"], "pass --holdings FILE too"),
        (["--flows", "flows.csv", "--holdings", "held.csv"], "no flows before 2025-03-03"),
        (["--workers", "0"], "workers"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(command, save, tmp_path, words, says):
    save(flows_text(datetime(2028, 1, 1, tzinfo=UTC)))
    save(holdings_text(SOUND), "held.csv")
    done = command("assess", *words)
    assert (done.status, says in done.err) == (2, True), done.err
    assert not (tmp_path / "logs").exists()


@pytest.mark.slow
def test_the_advice_of_each_refusal_works(command, save):
    """`calm` with holdings, the supply given once, and flows from before the holdings' date."""
    held = save(holdings_text(SOUND), "held.csv")
    flows = save(flows_text(datetime(2025, 3, 1, tzinfo=UTC)))
    options = "--holdings", held, "--supply", 1e9, "--flows", flows, "--rules", "occ"
    with cut_down():
        done = command("assess", "calm", *options, "--workers", 1, "--no-report")
    assert (done.status, "own-worst-run" in done.out) == (1, True), done.err
