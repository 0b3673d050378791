"""Damage at random places. `verify` finds it, and no command gives a traceback."""

import re

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from tests.audit.forging import (
    edit_event,
    edit_manifest,
    leaves,
    log_lines,
    logged,
    manifest_of,
    reseal,
    sql,
    window_of,
    write_log,
)
from twin.ledger.rows import PEG_MARK
from twin.verify.folder import verify

COLUMNS = {
    "flows": ("seq", "time_us", "kind", "amount_cents", "requested_cents", "queued"),
    "peg_marks": PEG_MARK.names,
    "events": ("seq", "time_us", "event", "cause", "body"),
}
ODD_CELLS = [-1, 0, 1, 1.5, 2**63 - 1, 1e999, "", "mint", "redemption", "{}", b"1", "wires_closed"]
ODD_JSON = [None, True, -1, 0, 10**30, 10**400, 1e308, "", "\x1b[2J", [], [10**30], {}, {"a": 1}]


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        suppress_health_check=[HealthCheck.function_scoped_fixture],
    )


def findings(folder):
    verdict = verify(folder)
    assert verdict.status == "damaged"
    return "\n".join(verdict.problems)


@pytest.fixture
def survives(audit, stored):
    """Run every command. An exception that would be a traceback fails the test."""

    def survives(folder):
        for json in ([], ["--json"]):
            for command, *rest in (["decisions"], ["explain", 1], ["explain", 6], ["verify"]):
                yield audit(command, folder, *rest, *json)
            yield audit("replay", folder, *json)
            yield audit("diff", stored(), folder, *json)
        yield audit("export", folder, "--out", folder / "tables")

    return lambda folder: all(
        (r.status == 0 or r.out or r.err.startswith("twin: ")) and "\x1b" not in r.out + r.err
        for r in survives(folder)
    )


@examples(15)
@given(data=st.data())
def test_a_changed_digit_fails_at_its_line(copy_of, data):
    folder = copy_of()
    lines = log_lines(folder)
    index = data.draw(st.integers(0, len(lines) - 1))
    line = bytearray(lines[index])
    at = data.draw(st.sampled_from([found.start() for found in re.finditer(rb"\d", line)]))
    line[at] = data.draw(st.sampled_from([digit for digit in b"0123456789" if digit != line[at]]))
    write_log(folder, [*lines[:index], line, *lines[index + 1 :]])
    assert findings(folder).startswith(f"audit.jsonl, line {index + 1}:")


@examples(12)
@given(data=st.data(), action=st.sampled_from(["remove", "swap", "repeat"]))
def test_a_removed_swapped_or_repeated_line_fails_there(copy_of, data, action):
    folder = copy_of()
    lines = log_lines(folder)
    index = data.draw(st.integers(1, len(lines) - 2))
    before, line, after = lines[index - 1 : index + 2]
    changed = {"remove": [after], "swap": [after, line], "repeat": [before, line, after]}
    write_log(folder, [*lines[:index], *changed[action], *lines[index + 2 :]])
    assert findings(folder).startswith(f"audit.jsonl, line {index + 1}: it does not follow")


@examples(12)
@given(data=st.data(), at_a_line_end=st.booleans())
def test_a_cut_tail_is_no_unfinished_run(copy_of, data, at_a_line_end):
    folder = copy_of()
    text = b"".join(log_lines(folder))
    kept = text[: data.draw(st.integers(0, len(text) - 1))]
    whole = kept[: kept.rfind(b"\n") + 1]
    write_log(folder, [whole if at_a_line_end else kept])
    assert "its tail was cut" in findings(folder)
    assert f"after window {whole.count(b'window_sealed')}," in findings(folder)


@pytest.mark.parametrize(
    ("table", "column"), [(table, column) for table in COLUMNS for column in COLUMNS[table]]
)
@examples(3)
@given(data=st.data())
def test_a_change_in_any_column_fails_at_its_row_or_window(copy_of, table, column, data):
    folder = copy_of()
    seq, old = data.draw(st.sampled_from(sql(folder, f"SELECT seq, {column} FROM {table}")))
    nearly = (
        f"{old} " if isinstance(old, str) else (old or 0) + (1e-9 if isinstance(old, float) else 1)
    )
    new = seq + 10**6 if column == "seq" else data.draw(st.sampled_from([nearly, *ODD_CELLS]))
    assume(new != old)
    sql(folder, f"UPDATE {table} SET {column} = ? WHERE seq = ?", new, seq)
    assert re.search(rf"event {seq}:|window {window_of(folder, seq)} \(", findings(folder))


@examples(12)
@given(data=st.data(), table=st.sampled_from(list(COLUMNS)), is_added=st.booleans())
def test_a_removed_or_added_row_is_named(copy_of, data, table, is_added):
    folder = copy_of()
    place = "events" if is_added and table != "events" else "flows" if is_added else table
    (seq,) = data.draw(st.sampled_from(sql(folder, f"SELECT seq FROM {place}")))
    if is_added:
        others = ", ".join(COLUMNS[table][1:])
        sql(folder, f"INSERT INTO {table} SELECT ?, {others} FROM {table} LIMIT 1", seq)
    else:
        sql(folder, f"DELETE FROM {table} WHERE seq = ?", seq)
    assert findings(folder).startswith(f"ledger.sqlite, event {seq}:")


@pytest.mark.slow
def test_every_value_in_the_manifest_is_covered(copy_of):
    folder = copy_of("no-reviews")
    for path, old in leaves(manifest_of(folder)).items():
        edit_manifest(folder, path, old + type(old)(1) if type(old) in (int, float, str) else 1)
        assert findings(folder).startswith("manifest.json: "), path
        edit_manifest(folder, path, old)
    assert verify(folder).ok


@pytest.mark.parametrize("name", ["manifest.json", "ledger.sqlite", "audit.jsonl"])
@pytest.mark.parametrize(
    "content",
    [
        b"\xff\xfe\x00junk\n",
        *(pytest.param(it, marks=pytest.mark.slow) for it in (b"", b"[" * 100_000 + b"\n", None)),
    ],
    ids=range(4),
)
def test_a_file_of_rubbish_is_named(copy_of, survives, name, content):
    folder = copy_of()
    (folder / name).unlink()
    (folder / name).mkdir() if content is None else (folder / name).write_bytes(content)
    assert findings(folder).startswith(name)
    assert survives(folder)


def scramble_bytes(folder, data):
    file = folder / data.draw(st.sampled_from(["ledger.sqlite", "manifest.json"]))
    raw = bytearray(file.read_bytes())
    at = data.draw(st.integers(0, len(raw) - 1))
    raw[at : at + 4] = data.draw(st.binary(min_size=4, max_size=4))
    file.write_bytes(raw[: data.draw(st.sampled_from([None, None, None, at]))])


def scramble_an_event(folder, data):
    line = data.draw(st.sampled_from([line for line in logged(folder) if "seq" in line]))
    occurrence = [e["seq"] for e in logged(folder, line["event"])].index(line["seq"])
    name, value = (
        data.draw(st.sampled_from(list(line)[4:-2] or ["x"])),
        data.draw(st.sampled_from(ODD_JSON)),
    )
    if isinstance(line.get(name), dict) and line[name] and data.draw(st.booleans()):
        value = line[name] | {data.draw(st.sampled_from(list(line[name]))): value}
    edit_event(folder, line["event"], occurrence, **{name: value})


def scramble_and_reseal(folder, data):
    scramble_an_event(folder, data)
    reseal(folder)


def scramble_a_cell(folder, data):
    table = data.draw(st.sampled_from(list(COLUMNS)))
    column, value = (
        data.draw(st.sampled_from(COLUMNS[table][1:])),
        data.draw(st.sampled_from(ODD_CELLS)),
    )
    (seq,) = data.draw(st.sampled_from(sql(folder, f"SELECT seq FROM {table}")))
    sql(folder, f"UPDATE {table} SET {column} = ? WHERE seq = ?", value, seq)


def scramble_the_manifest(folder, data):
    path = data.draw(st.sampled_from(list(leaves(manifest_of(folder)))))
    edit_manifest(folder, path, data.draw(st.sampled_from([..., *ODD_JSON])))


SCRAMBLES = [
    scramble_bytes,
    scramble_an_event,
    scramble_and_reseal,
    scramble_a_cell,
    scramble_the_manifest,
]


@pytest.mark.slow
@pytest.mark.parametrize("scramble", SCRAMBLES)
def test_no_damage_gives_a_traceback(copy_of, survives, scramble):
    @examples(60)
    @given(
        data=st.data(), kind=st.sampled_from(["trouble", "guarded", "rails", "backtest", "slices"])
    )
    def scramble_and_audit(data, kind):
        folder = copy_of(kind)
        scramble(folder, data)
        assert survives(folder)

    scramble_and_audit()
