import csv
import sys
from datetime import UTC, datetime, timedelta

import pyarrow.parquet
import pytest

from tests.audit.forging import logged, manifest_of, sql
from tests.audit.policies import HOSTILE
from twin.cli import main


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("table", ["flows", "peg_marks", "events"])
def test_both_formats_hold_the_rows_of_the_database(stored, audit, tmp_path, monkeypatch, table):
    monkeypatch.setattr("twin.ledger.storage.run_reader._BATCH_ROWS", 500)
    folder = stored("rails")
    for name in ("t.csv", "t.parquet"):
        assert audit("export", folder, "--table", table, "--out", tmp_path / name).status == 0
    columns = [name for _, name, *_ in sql(folder, f"PRAGMA table_info({table})")]
    expected = sql(folder, f"SELECT * FROM {table} ORDER BY seq")
    typed, texts = (
        pyarrow.parquet.read_table(tmp_path / "t.parquet").to_pylist(),
        read_csv(tmp_path / "t.csv"),
    )
    assert [tuple(row[name] for name in columns) for row in typed] == expected
    assert [[row[name] for name in columns] for row in texts] == [
        ["" if cell is None else str(cell) for cell in row] for row in expected
    ]
    last = datetime(2025, 8, 1, tzinfo=UTC) + timedelta(microseconds=expected[-1][1])
    assert typed[-1]["time"] == datetime.fromisoformat(texts[-1]["time"]) == last


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
@pytest.mark.parametrize("kind", ["no-flows", "no-reviews", "failed", "backtest"])
def test_every_table_goes_to_a_new_folder(stored, audit, tmp_path, monkeypatch, kind, file_format):
    monkeypatch.chdir(tmp_path)
    files = audit("export", stored(kind), "--format", file_format, "--json").json["files"]
    rows = {file["table"]: file["rows"] for file in files}
    assert rows.pop("decisions") == len(logged(stored(kind), "review_held"))
    assert rows == {t: sql(stored(kind), f"SELECT count(*) FROM {t}")[0][0] for t in rows}
    assert len(list((tmp_path / "logs" / f"{kind}-export").glob(f"*.{file_format}"))) == 4


def test_a_users_text_is_no_formula_in_csv_and_is_unchanged_in_parquet(stored, audit, tmp_path):
    for name in ("d.csv", "d.parquet"):
        audit("export", stored("scripted"), "--out", tmp_path / name)
    sale = read_csv(tmp_path / "d.csv")[2]
    assert sale["reason"].startswith("'=cmd")
    assert sale["evidence.@name\n"].startswith("'=cmd")
    assert "\x1b" not in sale["reason"]
    assert sale["requested_usd"] == "-300000000.0"
    typed = pyarrow.parquet.read_table(tmp_path / "d.parquet").to_pydict()
    assert typed["reason"][2] == HOSTILE
    assert typed["evidence.mixed"][:2] == ["1.5", "text"]
    assert typed["executed_usd"] == [2e8, 0, -3e8, 1e9, 0, 0]


def test_exported_flows_can_be_read_as_a_history(stored, audit, tmp_path, capsys):
    audit("export", stored(), "--table", "flows", "--out", tmp_path / "flows.csv")
    assert main(["flows", str(tmp_path / "flows.csv")]) == 0
    assert f"${manifest_of(stored())['summary']['minted_usd']:,.2f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--out kept.csv", "File exists"),
        ("--out .", "is not empty"),
        ("--out no/such/folder.csv", "No such file"),
        ("--out a.csv --format parquet", "one table, as csv"),
        ("--out a.csv --table flows --table events", "one table, as csv"),
        ("--table flow", "did you mean flows?"),
        ("--format xlsx", "choose from csv, parquet"),
    ],
)
def test_bad_options_write_nothing(stored, audit, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.csv").write_text("mine")
    result = audit("export", stored(), *options.split())
    assert (result.status, cause in result.err) == (2, True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"kept.csv": "mine"}


def test_parquet_without_its_library_says_what_to_install(stored, audit, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    result = audit("export", stored(), "--out", tmp_path / "a.parquet")
    assert (result.status, "treasury-twin[parquet]" in result.err) == (2, True)


def test_damage_leaves_no_half_table(copy_of, audit, tmp_path):
    folder = copy_of()
    sql(folder, "UPDATE flows SET kind = 'gift' WHERE seq = (SELECT max(seq) FROM flows)")
    assert audit("export", folder, "--table", "flows", "--out", tmp_path / "f.csv").status == 1
    assert not list(tmp_path.iterdir())
