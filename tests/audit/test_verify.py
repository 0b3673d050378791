import shutil
import signal
import subprocess
import sys

import pytest

import twin
from tests.audit.forging import (
    edit_event,
    edit_manifest,
    log_lines,
    logged,
    manifest_of,
    sql,
    window_of,
    write_log,
)
from tests.audit.kinds_of_run import SPARSE
from tests.places import EXAMPLES
from twin.audit.json_diff import Difference, contrast
from twin.config.loading import built_in_scenarios, load_scenario
from twin.control.loading.lookup import BUILT_IN, find_class
from twin.report.folder_report import write_report
from twin.verify.folder import verify

KILLED_AT_THE_FOURTH = """
import os, signal, twin

class Killed(twin.Policy):
    def decide(self, obs):
        if obs.time > 23:
            os.kill(os.getpid(), signal.SIGKILL)
        return twin.Decision(1e6)

twin.run("calm", Killed(), settings={"days": 2}, engine="fast", out="killed")
"""


def first_problem(folder):
    verdict = verify(folder)
    assert verdict.status == "damaged"
    return verdict.problems[0]


def test_an_untouched_run_passes_and_all_of_it_is_counted(stored, kind):
    folder = stored(kind)
    verdict = verify(folder)
    tables = ("flows", "peg_marks", "events")
    assert verdict.problems == ()
    assert verdict.status == ("failed" if kind == "failed" else "finished")
    assert verdict.events == sum(sql(folder, f"SELECT count(*) FROM {t}")[0][0] for t in tables)
    assert (verdict.lines, verdict.digest) == (len(logged(folder)), logged(folder)[-1]["hash"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "policy"),
    [
        (scenario, policy)
        for scenario in built_in_scenarios()
        for policy in BUILT_IN
        if load_scenario(scenario).holdings or not find_class(policy).needs_holdings
    ],
)
def test_every_built_in_scenario_passes_under_every_policy(scenario, policy, tmp_path):
    summary = twin.run(scenario, policy, engine="fast", out=tmp_path / "run", report=False)
    assert verify(summary.run_dir, expect=summary.digest).problems == ()
    shutil.rmtree(summary.run_dir)


@pytest.mark.parametrize("days", [3, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize("policy", BUILT_IN)
def test_every_built_in_policy_verifies_and_replays_on_issuer(policy, days, tmp_path, audit):
    twin.run("issuer", policy, settings={"days": days}, engine="fast", out=tmp_path, report=False)
    assert verify(tmp_path).problems == ()
    assert audit("replay", tmp_path).out.endswith("each is reproduced exactly.\n")


@pytest.mark.parametrize(
    "words",
    [
        "run issuer --set days=10 --with like-tusd-2024 --with largest-bank-fails",
        "backtest {examples}/flows.csv --supply 1e9 --from 2024-06-28",
    ],
)
def test_runs_on_files_of_holdings_and_rates_pass(words, command, save):
    rates = save("DATE,DTB3\n2024-06-26,5.21\n2024-06-27,5.22\n2024-06-28,5.31\n", "rates.csv")
    options = "--holdings", EXAMPLES / "holdings.csv", "--rates", rates, "--policy", "keep-mix"
    words = (word.format(examples=EXAMPLES) for word in words.split())
    assert command(*words, *options, "--engine", "fast", "--no-report", "--out", "run").err == ""
    assert verify("run").problems == ()
    assert command("audit", "replay", "run").status == 0


def test_the_command_passes_with_the_digest_and_fails_with_another(stored, audit):
    digest, other = (logged(stored(kind))[-1]["hash"] for kind in ("plain", "other-seed"))
    passed = audit("verify", stored(), "--expect", digest.upper())
    assert (passed.status, "expected digest" in passed.out) == (0, True)
    failed = audit("verify", stored(), "--expect", other, "--json")
    assert (failed.status, failed.json["ok"]) == (1, False)
    assert failed.json["problems"] == [
        f"audit.jsonl: its digest is {digest}, not the expected {other}"
    ]


def test_half_a_digest_is_bad_input(stored, audit):
    result = audit("verify", stored(), "--expect", "3c41b3b2")
    assert (result.status, "64 hexadecimal digits" in result.err) == (2, True)


def test_two_swapped_lines_fail_at_the_first(copy_of):
    folder = copy_of()
    lines = log_lines(folder)
    lines[9], lines[20] = lines[20], lines[9]
    write_log(folder, lines)
    assert first_problem(folder).startswith("audit.jsonl, line 10: it does not follow line 9")


@pytest.mark.parametrize("extra", [b"\n", b"{}", None])
def test_nothing_may_follow_the_last_line(copy_of, extra):
    folder = copy_of()
    lines = log_lines(folder)
    write_log(folder, [*lines, extra or lines[-1]])
    assert first_problem(folder).startswith(f"audit.jsonl, line {len(lines) + 1}:")


def test_a_changed_amount_is_traced_to_its_window(copy_of):
    folder = copy_of()
    ((seq,),) = sql(folder, "SELECT seq FROM flows LIMIT 1 OFFSET 200")
    sql(folder, "UPDATE flows SET amount_cents = amount_cents + 1 WHERE seq = ?", seq)
    (seal,) = verify(folder).problems
    assert f"window {window_of(folder, seq)} " in seal


def test_changes_that_cancel_in_the_books_still_break_the_seal(copy_of):
    folder = copy_of()
    mints = sql(folder, "SELECT seq FROM flows WHERE kind = 'mint' LIMIT 2")
    for (seq,), cents in zip(mints, (1, -1), strict=True):
        change = "amount_cents = amount_cents + ?1, requested_cents = requested_cents + ?1"
        sql(folder, f"UPDATE flows SET {change} WHERE seq = ?2", cents, seq)
    assert "window 2 " in first_problem(folder)


@pytest.mark.parametrize("seq", [-(2**63), -5, 0, 1, 2, 10**6, 2**63 - 1])
def test_an_added_flow_is_named_wherever_it_is_put(copy_of, seq):
    folder = copy_of()
    sql(folder, "INSERT INTO flows VALUES (?, 0, 'mint', 0, 0, 0)", seq)
    assert first_problem(folder).startswith(f"ledger.sqlite, event {seq}:")


def test_a_changed_event_is_shown_beside_its_line(copy_of):
    folder = copy_of()
    seq = edit_event(folder, "order_settled", 2, cost_cents=7)
    number, line = next((n, e) for n, e in enumerate(logged(folder), 1) if e.get("seq") == seq)
    assert first_problem(folder) == (
        f"ledger.sqlite, event {seq}: cost_cents is 7 here, but {line['cost_cents']} in "
        f"audit.jsonl, line {number} (window 3)"
    )


def test_a_peg_mark_changed_together_with_the_summary_fails_at_its_window(copy_of):
    folder = copy_of()
    ((seq,),) = sql(folder, "SELECT seq FROM peg_marks LIMIT 1 OFFSET 30")
    sql(folder, "UPDATE peg_marks SET peak = 0.5 WHERE seq = ?", seq)
    edit_manifest(folder, "summary.peak_deviation_bp", 5000.0)
    summary, seal = verify(folder).problems
    assert summary.startswith("manifest.json: summary.peak_deviation_bp is 5000.0 here")
    assert f"window {window_of(folder, seq)} " in seal
    assert "peg_marks" in seal


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("seed", 1),
        ("seed", "0"),
        ("path", False),
        ("scenario.reserve.bill_rate", 0.06),
        ("scenario.reserve.bill_rate", ...),
        ("scenario.fit", ...),
        ("policy.name", "guarded"),
        ("summary.net_revenue_usd", 0),
        ("summary.severe_depeg", 0),
        ("summary.digest", "0" * 64),
        ("summary.bonus_usd", 1),
        ("summary", None),
        ("status", "failed"),
        ("status", "running"),
        ("engine", "events"),
        ("command", "twin run single-shock"),
        ("checksum", ...),
    ],
)
def test_an_edited_manifest_fails_at_the_key(copy_of, path, value):
    folder = copy_of()
    edit_manifest(folder, path, value)
    problem = first_problem(folder)
    assert problem.startswith("manifest.json: ")
    assert path in problem


def test_a_key_given_twice_cannot_show_a_reader_another_value(copy_of):
    manifest = copy_of() / "manifest.json"
    manifest.write_text(manifest.read_text().replace("{", '{"seed": 7,', 1))
    assert "'seed' is given twice" in first_problem(manifest.parent)


def test_moving_a_folder_reformatting_its_manifest_and_vacuuming_change_no_meaning(copy_of):
    folder = copy_of()
    edit_manifest(folder, "scenario.days", 2)
    sql(folder, "VACUUM")
    assert verify(folder).ok


@pytest.mark.parametrize("name", ["manifest.json", "ledger.sqlite", "audit.jsonl"])
def test_a_file_that_is_missing_or_from_another_run_is_named(copy_of, stored, name):
    folder = copy_of()
    (folder / name).unlink()
    assert verify(folder).problems == (f"{name}: it is missing",)
    shutil.copy(stored("other-seed") / name, folder)
    assert name in first_problem(folder)


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("CREATE TABLE corrections (amount_cents)", "corrections"),
        ("CREATE VIEW totals AS SELECT 1", "totals"),
        ("ALTER TABLE flows ADD COLUMN note", "flows"),
        ("ALTER TABLE peg_marks RENAME COLUMN peak TO trough", "peg_marks"),
        ("DROP TABLE events", "events"),
    ],
)
def test_the_database_must_keep_its_shape(copy_of, statement, named):
    folder = copy_of()
    sql(folder, statement)
    assert named in first_problem(folder)


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    home = tmp_path_factory.mktemp("kill")
    ended = subprocess.run([sys.executable, "-c", KILLED_AT_THE_FOURTH], cwd=home, check=False)
    assert ended.returncode == -signal.SIGKILL
    return home / "killed"


def test_a_killed_run_is_unfinished_and_reading_it_changes_nothing(killed, audit):
    before = {file.name: file.read_bytes() for file in killed.iterdir()}
    result = audit("verify", killed)
    assert (result.status, manifest_of(killed)["status"]) == (1, "running")
    assert result.out.startswith("The run is unfinished, intact up to window 3 (")
    assert verify(killed).status == "unfinished"
    assert len(audit("decisions", killed, "--json").json["decisions"]) == 3
    assert {file.name: file.read_bytes() for file in killed.iterdir()} == before


def test_a_kill_at_any_point_of_writing_the_log_is_no_tampering(killed, tmp_path):
    folder = shutil.copytree(killed, tmp_path / "run")
    text = (folder / "audit.jsonl").read_bytes()
    for size in range(1, len(text), len(text) // 12):
        write_log(folder, [text[:size]])
        whole_lines = text[:size].rpartition(b"\n")[0]
        verdict = verify(folder)
        assert (verdict.status, verdict.windows) == (
            "unfinished",
            whole_lines.count(b"window_sealed"),
        )


def test_a_kill_before_the_first_line_is_unfinished_unless_the_ledger_has_rows(killed, tmp_path):
    folder = shutil.copytree(killed, tmp_path / "run")
    (folder / "audit.jsonl").unlink()
    assert first_problem(folder) == "audit.jsonl: it is missing"
    for file in folder.glob("ledger.sqlite*"):
        file.unlink()
    assert (verify(folder).status, verify(folder).windows) == ("unfinished", 0)


def test_a_killed_run_can_be_tampered_with_too(killed, tmp_path):
    folder = shutil.copytree(killed, tmp_path / "run")
    sql(folder, "DELETE FROM flows WHERE seq = (SELECT min(seq) FROM flows)")
    assert "its row is missing (window 2)" in first_problem(folder)
    assert verify(folder).windows == 1


def test_an_interrupted_run_is_unfinished(tmp_path):
    def interrupt(share):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        twin.run("calm", settings=SPARSE, engine="fast", out=tmp_path, progress=interrupt)
    assert (verify(tmp_path).status, verify(tmp_path).windows) == ("unfinished", 4)


def test_the_manifest_names_python_and_the_solver_and_the_log_does_not(copy_of):
    folder = copy_of()
    manifest = manifest_of(folder)
    assert {*manifest["platform"], *manifest["versions"]} >= {"python", "highspy"}
    assert "highspy" not in (folder / "audit.jsonl").read_text()


READERS = [("explain", 1), ("decisions",), ("export",), ("replay",)]


@pytest.mark.parametrize(
    "edit",
    [
        lambda folder: edit_event(folder, "decision_made", reason="I was told to."),
        lambda folder: sql(folder, "UPDATE flows SET amount_cents = 1 WHERE seq > 300"),
        lambda folder: edit_manifest(folder, "summary.net_revenue_usd", 1.0),
        lambda folder: write_log(folder, log_lines(folder)[:-1]),
    ],
    ids=["reason", "flows", "summary", "log"],
)
def test_no_command_reads_an_edited_run(copy_of, stored, command, edit):
    edit(folder := copy_of())
    for tool, *rest in (*READERS, ("diff", stored())):
        done = command("audit", tool, folder, *rest)
        assert (done.status, done.out, "fails its seal" in done.err) == (1, "", True), tool
    done = command("report", folder)
    assert (done.status, (folder / "report.html").exists()) == (1, False)
    with pytest.raises(twin.TwinError, match="fails its seal"):
        twin.open_run(folder).explain(1)


def test_rows_after_the_last_seal_of_a_killed_run_are_not_read(killed, tmp_path, audit):
    folder = shutil.copytree(killed, tmp_path / "run")
    lines = log_lines(folder)
    seals = [number for number, line in enumerate(lines, 1) if b"window_sealed" in line]
    write_log(folder, lines[: seals[1]])
    assert len(audit("decisions", folder, "--json").json["decisions"]) == 2
    assert "Decision 3," not in write_report(folder).read_text()


@pytest.fixture(scope="module")
def reported(copy_of):
    return write_report(copy_of()).parent


@pytest.mark.parametrize(
    ("edit", "status"),
    [
        (lambda page: page, 0),
        (lambda page: page.replace("$", "$1", 1), 1),
        (lambda page: "<p>All is well.</p>", 1),
        (lambda page: page.replace("$", "$1", 1).replace("treasury-twin ", "treasury-twin 9"), 3),
    ],
    ids=["untouched", "a figure", "another page", "a figure and the versions"],
)
def test_a_page_must_be_the_one_that_the_record_gives(reported, tmp_path, audit, edit, status):
    page = shutil.copytree(reported, tmp_path / "moved") / "report.html"
    page.write_text(edit(page.read_text()))
    for options in ([], ["--expect", logged(reported)[-1]["hash"]], ["--no-rerun"]):
        done = audit("verify", page.parent, *options)
        assert (done.status, "report.html" in done.out) == (status, True)


def test_two_long_texts_are_shown_where_they_differ():
    alike = "The banks should hold enough. " * 10
    told = contrast(Difference("reason", f"{alike}Sell $5M.", f"{alike}Sell $6M."), "here", "there")
    assert ("$5M" in told, "$6M" in told) == (True, True)
