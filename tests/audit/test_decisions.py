import pytest

from tests.audit.forging import logged
from tests.audit.policies import HOSTILE


def test_the_list_has_the_public_keys_and_both_amounts(stored, audit):
    folder = stored("scripted")
    decisions = audit("decisions", folder, "--json").json["decisions"]
    assert [d["requested_usd"] for d in decisions] == [2e8, 0, -3e8, 5e9, 0, 0]
    assert [d["executed_usd"] for d in decisions] == [2e8, 0, -3e8, 1e9, 0, 0]
    expected = {
        "id": 2,
        "reviewed_at": 7.75,
        "cutoff_at": 8.0,
        "cutoff_time": "2025-08-01T08:00:00Z",
        "observation": logged(folder, "review_held")[1]["observation"],
        "fee": 0,
        "reason": HOSTILE,
        "evidence": logged(folder, "decision_made")[1]["evidence"],
    }
    assert {key: decisions[1][key] for key in expected} == expected


@pytest.mark.parametrize(
    ("options", "ids"),
    [
        ("--direction hold", [2, 5, 6]),
        ("--direction sell", [3]),
        ("--direction buy --max-usd 2e8", [1]),
        ("--min-usd 3e8", [3, 4]),
        ("--from 8 --to 24", [2, 3]),
        ("--from 2025-08-02", [4, 5, 6]),
        ("--to 2025-08-01T12:00-04:00", [1, 2]),
        ("--from 2030-01-01", []),
    ],
)
def test_filters(stored, audit, options, ids):
    result = audit("decisions", stored("scripted"), *options.split(), "--json")
    assert [decision["id"] for decision in result.json["decisions"]] == ids


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--from yesterday", "'yesterday' is not a time"),
        ("--to nan", "'nan' is not a time"),
        ("--from 24 --to 8", "must be after --from"),
        ("--min-usd -5e6", "a sale's is positive too"),
        ("--direction up", "invalid choice"),
    ],
)
def test_a_bad_filter_is_refused_with_its_cause(stored, audit, options, cause):
    result = audit("decisions", stored(), *options.split())
    assert (result.status, result.out, cause in result.err) == (2, "", True)


def test_the_table_has_a_line_for_each_decision_whatever_its_reason_says(stored, audit):
    text = audit("decisions", stored("scripted")).out
    lines = text.splitlines()
    assert (len(lines), lines[-1]) == (9, "6 of 6 decisions.")
    assert "buy $1.00bn (max_order)" in lines[4]
    assert "\\x1b[2J[bold]\\nIntact" in lines[4]


@pytest.mark.parametrize("line", ["decisions", "explain 1", "verify", "replay", "diff .", "export"])
def test_a_folder_that_is_no_run_is_bad_input(audit, tmp_path, line):
    name, *rest = line.split()
    result = audit(name, tmp_path / "nowhere", *rest)
    assert (result.status, "nowhere is not a run's folder" in result.err) == (2, True)
