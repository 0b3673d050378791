"""The journal of `twin advise`: what it keeps, and what is found when it is touched."""

import csv
import hashlib
import json
import random
import shutil
from datetime import UTC, datetime, timedelta

import pytest

import twin
from tests.audit.falsifying import NOT_DERIVED, falsified
from tests.audit.forging import chained, leaves, set_leaf
from tests.audit.journals import FIRST, POSITION, advise, export_file, lines_of, rows_until
from tests.audit.policies import Historian
from tests.oracle.samples import Trader
from tests.places import EXAMPLES
from twin.verify.folder import verify
from twin.verify.replay import replay

ROUGH = {
    "desk.enforce_cash_share": True,
    "rules.min_cash_share": 0.11,
    "fees.max": 0.005,
    "settlement.lag": "next-day",
    "strains": [{"from_day": 0, "to_day": 2, "cost_factor": 3, "limit_factor": 0.2}],
    "freezes": [{"from_day": 0, "to_day": 2, "holding": "Calder Securities", "expected_loss": 0.1}],
}


def rewrite(journal, lines):
    (journal / "journal.jsonl").write_bytes(b"".join(lines))


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """The folder and each day's advice. The input file is gone by the time that it is read."""
    home, given = tmp_path_factory.mktemp("month"), []
    for day in range(31):
        sale = [(-2e6, FIRST + timedelta(days=day, hours=3))] * (day % 3 == 0)
        options = {"cash": 4e6 * day, "unsettled": sale, "deviation_bp": day % 4}
        given.append(advise(home, day, policy="guarded" if day > 9 else "window", **options))
    (home / "flows.csv").unlink()
    return home / "journal", given


@pytest.fixture
def copy(month, tmp_path):
    return shutil.copytree(month[0], tmp_path / "copy")


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """A desk with holdings, whose policy trades at random, in good times and in bad."""
    home = tmp_path_factory.mktemp("real")
    for hours in range(0, 96, 12):
        at = datetime(2024, 6, 28, 13, tzinfo=UTC) + timedelta(hours=hours)
        twin.advise(
            export_file(home, rows_until(at)),
            holdings=EXAMPLES / "holdings.csv",
            supply=1e9,
            at=at,
            policy=Trader,
            unsettled=[(9e7, at + timedelta(hours=30)), (-1e6, at)] * (hours % 36 == 0),
            settings=ROUGH if hours % 24 else {},
            journal=home / "journal",
        )
    return home / "journal"


def test_a_month_of_daily_advice_verifies_and_replays_from_the_folder_alone(month, audit):
    journal, given = month
    verdict = audit("verify", journal, "--expect", given[-1].digest)
    assert (verdict.status, verdict.out.startswith("Intact: 31 entries")) == (0, True)
    assert audit("replay", journal).out == (
        "Replayed 31 decisions under window and guarded: each is reproduced exactly.\n"
    )
    assert len({round(advice.decision.executed_usd) for advice in given}) > 10


def test_it_lists_and_explains_what_the_desk_was_told(month, audit):
    journal, given = month
    listed = audit("decisions", journal, "--json").json["decisions"]
    assert [it["id"] for it in listed] == list(range(1, 32))
    for advice, decision in zip(given, listed, strict=True):
        assert decision.items() >= advice.decision.to_json().items()
    told = audit("explain", journal, 12, "--json").json
    assert told["headline"] == given[11].explanation.headline
    assert all(it in told["sections"] for it in given[11].explanation.to_json()["sections"])
    week = audit("decisions", journal, "--from", "2024-03-04", "--to", "2024-03-11", "--json")
    assert [it["id"] for it in week.json["decisions"]] == list(range(2, 9))  # by their cut-offs


def test_keeping_a_journal_does_not_change_the_advice(tmp_path):
    kept = advise(tmp_path, 0)
    plain = twin.advise(tmp_path / "flows.csv", at=FIRST, **POSITION)
    assert kept.to_json() == plain.to_json() | {"digest": kept.digest}


def test_an_entry_has_the_position_and_the_files_hashes_and_the_command_prints_its_digest(
    command, tmp_path
):
    files = export_file(tmp_path, rows_until(FIRST)), EXAMPLES / "holdings.csv"
    words = "advise", files[0], "--holdings", files[1], "--supply", 1e9, "--policy", "keep-mix"
    done = command(*words, "--at", "2024-06-28T13:00Z", "--journal", "desk/journal")
    (entry,) = map(json.loads, lines_of(tmp_path / "desk/journal"))
    assert done.out.endswith(f"entry 1\nDigest   {entry['hash']}\n")
    assert (entry["time"], entry["position"]["supply"]) == ("2024-06-28T13:00:00Z", 1e9)
    assert [file["sha256"] for file in entry["spec"]["inputs"]] == [
        hashlib.sha256(file.read_bytes()).hexdigest() for file in files
    ]
    told = command("audit", "explain", "desk/journal", 1).out
    assert "The policy: keep-mix,cash=null." in told
    assert told.index("The history is stale") < told.index("The reason on record")


def test_advice_on_a_real_reserve_verifies_and_replays_under_its_limits(real):
    assert verify(real).problems == ()
    result = replay(real, Trader)
    assert (result.is_own_policy, result.faults, len(result.decisions)) == (True, [], 8)
    limits = {name for it in result.decisions for name in it.recorded["posted"]["limited_by"]}
    assert limits >= {"max_fee", "min_cash_share"}


def test_each_flow_is_kept_once_and_exported(month, audit, tmp_path):
    rows = rows_until(FIRST + timedelta(days=30))
    assert sum(file.stat().st_size for file in (month[0] / "flows").iterdir()) == 24 * len(rows)
    files = audit("export", month[0], "--out", "tables", "--json").json["files"]
    assert {it["table"]: it["rows"] for it in files} == {
        "decisions": 31,
        "flows": len(rows),
        "events": 31 * 5,
    }
    with (tmp_path / "tables/flows.csv").open() as file:
        read = [(datetime.fromisoformat(a), b, float(c)) for a, b, c in list(csv.reader(file))[1:]]
    assert read == rows


def test_a_policy_sees_again_the_history_of_its_day_however_the_file_was_revised(tmp_path):
    rows = rows_until(FIRST)
    revised = [*rows[:100], (*rows[100][:2], 5), *rows[102:]]
    later = [(FIRST + timedelta(hours=1), "mint", 1)]
    histories = [rows[:150], rows, rows[40:], revised, later, rows[:20], rows[:20]]
    for history in histories:
        advise(tmp_path, 0, history, policy=Historian)
    result = replay(tmp_path / "journal", Historian)
    assert (result.ok, verify(tmp_path / "journal").problems) == (True, ())
    counts = [it.replayed["evidence"]["flows"] for it in result.decisions]
    assert counts == [len(history) * (history != later) for history in histories]


def test_a_users_policy_is_kept_and_is_replayed_only_when_named(tmp_path, audit):
    advise(tmp_path, 0, policy=f"{EXAMPLES / 'worst_day.py'}:WorstDay,cover=3")
    assert audit("replay", "journal").status == 2
    advise(tmp_path, 1)
    partly = audit("replay", "journal", "--json").json
    assert (partly["replayed"], partly["notes"][0].startswith("1 entry was not")) == (1, True)
    named = audit("replay", "journal", "--policy", partly["notes"][0].split()[-1], "--json").json
    assert [it["is_own_policy"] for it in named["decisions"]] == [True, False]
    assert (named["ok"], named["decisions"][0]["differences"]) == (True, [])
    (kept,) = (tmp_path / "journal").glob("policy/*/worst_day.py")
    kept.write_text("")
    assert "worst_day.py: it does not match" in verify(tmp_path / "journal").problems[0]


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (lambda it: it.insert(4, it.pop(4).replace(b"16000000.0", b"17000000.0")), "5: its text"),
        (lambda it: it.pop(4), "5: it does not follow line 4"),
        (lambda it: it.pop(0), "1: it does not follow the start"),
        (lambda it: it.insert(4, it.pop(9)), "5: it does not follow line 4"),
        (lambda it: it.insert(4, it[3]), "5: it does not follow line 4"),
        (lambda it: it.append(it.pop()[:-9]), "31: it"),
    ],
    ids=["edited", "removed", "first removed", "moved", "repeated", "torn"],
)
def test_an_entry_that_is_touched_is_found_and_nothing_is_added_after_it(copy, change, finding):
    lines = lines_of(copy)
    change(lines)
    rewrite(copy, lines)
    assert verify(copy).problems[0].startswith(f"journal.jsonl, line {finding}")
    with pytest.raises(twin.TwinError, match=r"damaged: journal\.jsonl, line"):
        twin.advise(EXAMPLES / "flows.csv", at="2024-06-01", journal=copy, **POSITION)
    assert lines_of(copy) == lines


def test_a_cut_tail_is_found_given_the_digest_and_an_older_digest_is_placed(copy, month, audit):
    rewrite(copy, lines_of(copy)[:20])
    assert "With its tail cut it would pass too" in audit("verify", copy).out
    cut = audit("verify", copy, "--expect", month[1][-1].digest)
    assert (cut.status, "ends with entry 20, so its tail was cut" in cut.out) == (1, True)
    (older,) = verify(copy, month[1][14].digest).problems
    assert ("that of entry 15" in older, "the 5 entries added since" in older) == (True, True)
    rewrite(copy, [])
    assert verify(copy).problems == ("journal.jsonl: it is empty, so its entries were removed",)


def test_a_kept_flow_that_is_changed_or_lost_is_found(copy, audit):
    file = min((copy / "flows").iterdir())
    file.write_bytes(file.read_bytes()[:-24])
    assert verify(copy).problems[0].startswith(f"flows/{file.name}: it does not match")
    file.unlink()
    assert verify(copy).problems == (f"flows/{file.name}: it is missing",)
    for words in (("replay",), ("explain", 1), ("decisions",), ("export",)):
        assert audit(words[0], copy, *words[1:]).status == 1


def forged(journal, number, changes):
    entries = [json.loads(line) for line in lines_of(journal)]
    for path, value in changes.items():
        set_leaf(entries[number - 1], path, value)
    rewrite(journal, chained(entries)[0])


@pytest.mark.parametrize(
    ("changes", "finding"),
    [
        ({"position.cash": 1.0}, "event 1: the reserve_opened's cash_cents is"),
        ({"events.4.amount_cents": 7}, "event 5: the order_posted's amount_cents is 7"),
        ({"events.2.cutoff_us": 0}, "event 3: the review_held's cutoff_us is 0"),
        ({"time": "2024-02-20T00:00:00Z"}, "its time is before that of the entry before it"),
        ({"entry": 9}, "it has the number 9"),
        ({"events.4": ...}, "its events lack"),
        ({"events.3.note": "hello"}, "event 4: it is not written as an event"),
        ({"morning.cash_ladder.0.closing_usd": 1.0}, "morning.cash_ladder.0.closing_usd is 1.0"),
        ({"morning.rules.0.status": None}, "morning.rules.0.status is null"),
        ({"morning.tickets.0.usd": 1.0}, "morning.tickets.0.usd is 1.0"),
        ({"morning": None}, "morning is null"),
        ({"events.1.mints.weight": 1.0}, "event 2: the filter_primed's mints.weight is 1.0"),
        ({"position.bills": -1}, "position: Value error, --bills must be"),
    ],
)
def test_an_entry_sealed_again_must_still_follow(copy, changes, finding):
    forged(copy, 3, changes)
    assert verify(copy).problems[0].startswith(f"journal.jsonl, line 3: {finding}")


def test_a_reason_sealed_again_is_not_the_policys(copy):
    forged(
        copy, 3, {"events.3.reason": "I was told to.", "morning.tickets.0.reason": "I was told to."}
    )
    assert 'line 3, decision 3: reason is "I was told to."' in verify(copy).problems[0]
    assert [(it.id, it.differences[0].key) for it in replay(copy).faults] == [(3, "reason")]


def test_a_page_stays_true_as_entries_are_added_and_an_edited_one_is_found(tmp_path, command):
    advise(tmp_path, 0)
    assert command("report", "journal").status == 0
    advise(tmp_path, 1)
    assert "report.html is the page that the record gives." in verify("journal").checked
    page = tmp_path / "journal/report.html"
    page.write_text(page.read_text().replace("$", "$1", 1))
    assert verify("journal").problems[0].startswith("report.html: it is not the page")


@pytest.mark.parametrize("count", [8, pytest.param(300, marks=pytest.mark.slow)])
def test_any_derived_figure_of_advice_on_holdings_fails_at_its_event(real, tmp_path, count):
    rng, lines = random.Random(count), lines_of(real)
    places = [
        (number, index, path, value)
        for number, line in enumerate(lines, 1)
        for index, event in enumerate(json.loads(line)["events"])
        for path, value in leaves(event).items()
        if path not in ("event", "seq", "decision")
        and not NOT_DERIVED.match(f"{event['event']}.{path}")
    ]
    copy = shutil.copytree(real, tmp_path / "copy")
    for number, index, path, value in rng.sample(places, count):
        rewrite(copy, lines)
        forged(copy, number, {f"events.{index}.{path}": falsified(value, path, rng)})
        assert f"line {number}: event {index + 1}:" in verify(copy).problems[0], path


@pytest.mark.parametrize("count", [2, pytest.param(400, marks=pytest.mark.slow)])
def test_no_value_in_an_entry_gives_a_traceback(real, tmp_path, audit, count):
    rng, lines = random.Random(count), lines_of(real)[:2]
    copy = shutil.copytree(real, tmp_path / "copy")
    groups = {}
    for path in leaves(json.loads(lines[1])):
        if not path.startswith(("hash", "spec.source_files", "spec.imported_files")):
            groups.setdefault(tuple(path.split(".")[:2]), []).append(path)
    for _ in range(count):
        rewrite(copy, lines)
        path = rng.choice(rng.choice(list(groups.values())))
        forged(copy, 2, {path: rng.choice([..., None, -1, 0, 10**30, 1e308, "\x1b[2J", [], {}])})
        for words in (
            ("verify",),
            ("decisions",),
            ("explain", 2),
            ("replay", "--policy", "keep-mix"),
        ):
            done = audit(words[0], copy, *words[1:])
            assert "\x1b" not in done.out + done.err, path
            assert done.out or done.err.startswith("twin: "), path


def test_an_entry_earlier_than_the_last_is_refused_and_one_at_the_same_time_is_not(tmp_path):
    advise(tmp_path, 1)
    with pytest.raises(twin.InputError, match=r"is for 2024-03-02T15:30:00.*a later --at"):
        advise(tmp_path, 0.999)
    assert advise(tmp_path, 1).decision.id == 2


def test_advice_that_fails_leaves_no_entry(tmp_path):
    class Fails(twin.Policy):
        def decide(self, obs):
            raise ZeroDivisionError

    with pytest.raises(twin.PolicyError):
        advise(tmp_path, 5, policy=Fails)
    assert advise(tmp_path, 0).decision.id == 1


def test_a_folder_with_other_files_is_not_made_a_journal(copy_of):
    run = copy_of()
    with pytest.raises(twin.InputError, match="pass a new or empty --journal"):
        twin.advise(EXAMPLES / "flows.csv", at="2024-06-01", journal=run, **POSITION)
    assert len(list(run.iterdir())) == 3


def test_what_needs_a_run_says_that_this_is_a_journal(month, command):
    for words in (
        ("audit", "diff", month[0], month[0]),
        ("audit", "export", month[0], "--table", "peg_marks"),
    ):
        done = command(*words)
        assert (done.status, "a journal" in done.err) == (2, True)


def test_a_later_format_is_refused_and_not_called_damaged(copy, audit):
    forged(copy, 31, {"format": 4})
    done = audit("verify", copy)
    assert (done.status, "upgrade treasury-twin" in done.err) == (2, True)
