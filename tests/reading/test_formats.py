"""One table, saved as people save it, gives one answer."""

import gzip
import json
import sys
from datetime import UTC, datetime
from decimal import Decimal

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from tests.reading.figures import listed, says, totals
from twin.base.errors import InputError
from twin.base.text_files import decode
from twin.reading.files import input_limits as limits
from twin.reading.flows.reader import read_flows
from twin.reading.values.options import ReadOptions

CLEAN = "time,kind,amount\n2023-03-10T14:30:00Z,mint,1234567.89\n2023-03-13T09:05:00Z,burn,20.5\n"
EXPECTED = [(1_678_458_600, False, 1_234_567_89), (1_678_698_300, True, 20_50)]
HEADER, MINT, BURN = CLEAN.splitlines()
RECORDS = [
    {"time": 1_678_458_600, "kind": "mint", "amount": 1234567.89},
    {"time": 1_678_698_300, "kind": "burn", "amount": 20.5},
]
COLUMNS = {key: [record[key] for record in RECORDS] for key in RECORDS[0]}
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows code page": f"Société – export\n{CLEAN}".replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "currency and thousands": CLEAN.replace("1234567.89", '"$1,234,567.89"'),
    "spaces after commas": CLEAN.replace(",", ", "),
    "pasted with its fence": f"```csv\n{CLEAN}```\n",
    "capitals": CLEAN.upper(),
    "title and details": f"Supply\nDate:,2023-04-01\n\n{CLEAN}",
    "empty rows": f"{HEADER}\n\n{MINT}\n,,\n  \n{BURN}\n\n",
    "trailing field": CLEAN.replace("\n", ",\n"),
    "newest first": f"{HEADER}\n{BURN}\n{MINT}",
    "downloads joined": f"{HEADER}\n{MINT}\n\ufeff{HEADER}\n{BURN}",
    "other names": CLEAN.replace(HEADER, "Date (UTC),Type,Amount (USD)").replace("mint", "Issue"),
    "negative burns": CLEAN.replace("20.5", "(20.50)"),
    "signed": "time,amount\n1678458600000,+1234567.89\n1678698300000,−20.5",
    "date and clock apart": (
        "Date,Time,Kind,Amount\n10/03/2023,2:30 PM,mint,1234567.89\n13/03/2023,9:05 AM,burn,20.5"
    ),
    "JSON": json.dumps(RECORDS, indent=2),
    "JSON reply": json.dumps({"status": "1", "result": {"rows": RECORDS}}, indent=0),
    "JSON by columns": json.dumps(COLUMNS),
    "JSON of lists": json.dumps([list(RECORDS[0]), *(list(r.values()) for r in RECORDS)]),
    "JSON Lines": "\r\n\r\n".join(map(json.dumps, RECORDS)),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_text_gives_the_same_flows(read, form):
    history = read(FORMS[form])
    assert listed(history) == EXPECTED
    assert history.warnings == ()


@pytest.mark.parametrize("cell", ["€5", "−20.5", "Fund®"])
def test_one_sign_in_utf_8_is_not_taken_for_windows_1252(cell):
    assert decode(f"{CLEAN}{cell}".encode(), "flows.csv") == (f"{CLEAN}{cell}", "utf-8")


def test_parquet_with_typed_columns(tmp_path):
    table = {
        "time": pyarrow.array([t * 10**9 + 1 for t in COLUMNS["time"]], pyarrow.timestamp("ns")),
        "kind": COLUMNS["kind"],
        "amount": [Decimal("1234567.89"), Decimal("20.50")],
    }
    pyarrow.parquet.write_table(pyarrow.table(table), tmp_path / "flows")
    assert listed(read_flows(tmp_path / "flows")) == EXPECTED


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this export"])
    for name in sheets:
        sheet = book.create_sheet(name)
        for row in (["Flows"], [], ["Time", "Kind", "Amount"]):
            sheet.append(row)
        for time, kind, amount in zip(*COLUMNS.values(), strict=True):
            sheet.append([datetime.fromtimestamp(time, UTC).replace(tzinfo=None), kind, amount])
    book.save(path)
    return path


def test_a_workbook_is_read_from_the_sheet_that_has_flows(tmp_path):
    assert listed(read_flows(workbook(tmp_path / "flows.xlsx", "March"))) == EXPECTED


def test_two_sheets_of_flows_need_a_choice(tmp_path):
    path = workbook(tmp_path / "flows.xlsx", "March", "April")
    with pytest.raises(InputError, match="--sheet with one of March, April"):
        read_flows(path)
    assert listed(read_flows(path, ReadOptions(sheet="April"))) == EXPECTED


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path = workbook(tmp_path / "flows.xlsx", "March")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"treasury-twin\[xlsx\]"):
        read_flows(path)


def test_a_json_number_never_passes_through_a_float(read):
    history = read('[{"time": 1678458600, "kind": "mint", "amount": 0.00499999999999999999999}]')
    assert totals(history) == (0, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (f"{MINT}\n{BURN}", "--time-column"),
        ("time,remark\n2023-03-10,hello", "--amount-column"),
        ("time,kind,amount,Amount\n2023-03-10,mint,1,2", "two columns are named amount"),
        (f'{HEADER}\n{MINT}\n"{BURN}', "line 3: a quotation mark"),
        (f"{HEADER}\n{MINT}\n2023-03-13,burn,1,000.50", "line 3.*4 fields"),
        ('[{"time": 1,\n"kind"}]', "line 2: not valid JSON"),
        (f"{json.dumps(RECORDS[0])}\n{{cut", "line 2: not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ("<!DOCTYPE html><html>", "web page"),
        (gzip.compress(CLEAN.encode(), mtime=0), "compressed"),
        (CLEAN.encode("utf-32"), "save it as UTF-8"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
        (b"PK\x03\x04 cut short", "cannot be read as an xlsx"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=f"flows.csv.*{message}"):
        read(content)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 500 MB"):
        read_flows(tmp_path / "huge.csv")


def test_a_file_past_the_row_limit_is_refused_unparsed(read):
    with pytest.raises(InputError, match="past the limit of 5,000,000"):
        read(HEADER + "\nx" * (limits.MAX_ROWS + 2))


def test_a_bad_row_is_an_error_with_its_line_unless_skipped(read):
    content = f'{HEADER},note\n{MINT},"two\nlines"\n2023-03-11 10:00,mint,n/a,\n{BURN},\nTotal,,9,'
    with pytest.raises(InputError, match=r"line \d: .*--skip-bad-rows"):
        read(content)
    history = read(content, skip_bad_rows=True)
    assert listed(history) == EXPECTED
    assert says(history.warnings, 'Skipped line 4: "n/a" in column amount')
    assert says(history.notes, "The totals at line 6 are left out")


def test_a_file_of_bad_rows_is_refused_even_when_skipping(read):
    with pytest.raises(InputError, match="every row is bad"):
        read(f"{HEADER}\nsoon,mint,1", skip_bad_rows=True)


def test_options_name_the_columns(read):
    content = CLEAN.replace(HEADER, "Wann,Art,Betrag")
    history = read(content, time_column="wann", kind_column="Art", amount_column="BETRAG")
    assert listed(history) == EXPECTED
    with pytest.raises(InputError, match="--time-column: no column is named 'Zeit'"):
        read(content, time_column="Zeit")
