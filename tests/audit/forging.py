"""Editing a run's folder, and sealing it again from the manual's description alone."""

import hashlib
import json
import sqlite3
import struct
from contextlib import closing

COMPACT = (",", ":")


def sql(folder, statement, *values):
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as connection, connection:
        return connection.execute(statement, values).fetchall()


def log_lines(folder):
    return (folder / "audit.jsonl").read_bytes().splitlines(keepends=True)


def write_log(folder, lines):
    (folder / "audit.jsonl").write_bytes(b"".join(lines))


def logged(folder, event=None):
    return [line for line in map(json.loads, log_lines(folder)) if event in (None, line["event"])]


def manifest_of(folder):
    return json.loads((folder / "manifest.json").read_text())


def edit_manifest(folder, path, value):
    manifest = manifest_of(folder)
    set_leaf(manifest, path, value)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def claim_version(folder, package, version):
    """Say that a run was made with this library, and compute the manifest's checksum afresh."""
    edit_manifest(folder, f"versions.{package}", version)
    manifest = manifest_of(folder)
    covered = [manifest["engine"], manifest["command"], manifest["status"]]
    covered += [
        (manifest["summary"] or {}).get("run_dir"),
        manifest["versions"],
        manifest["platform"],
    ]
    text = json.dumps(covered, separators=COMPACT)
    edit_manifest(folder, "checksum", hashlib.sha256(text.encode()).hexdigest())


def window_of(folder, seq):
    return next(
        seal["window"] for seal in logged(folder, "window_sealed") if seq <= seal["last_seq"]
    )


def renumber(folder, first, step):
    """Move every row from `first` on by `step`, to close a gap or make one. Gives the log."""
    for table in ("flows", "peg_marks", "events"):
        sql(folder, f"UPDATE {table} SET seq = -(seq + ?) WHERE seq >= ?", step, first)
        sql(folder, f"UPDATE {table} SET seq = -seq WHERE seq < 0")
    sql(folder, "UPDATE events SET cause = cause + ? WHERE cause >= ?", step, first)
    lines = logged(folder)
    for seal in (line for line in lines if line["event"] == "window_sealed"):
        seal["first_seq"] += step * (seal["first_seq"] >= first)
        seal["last_seq"] += step * (seal["last_seq"] >= first - 1)
    return lines


def remove_row(folder, table, seq):
    sql(folder, f"DELETE FROM {table} WHERE seq = ?", seq)
    reseal(folder, old=renumber(folder, seq + 1, -1))


def repeat_event(folder, seq):
    old = renumber(folder, seq + 1, 1)
    copy = "INSERT INTO events SELECT seq + 1, time_us, event, cause, body FROM events"
    sql(folder, f"{copy} WHERE seq = ?", seq)
    reseal(folder, old=old)


def reseal(folder, edit=lambda lines: None, old=None):
    """What a forger would do: write the log again to fit the database, with fresh hashes."""
    old = old or logged(folder)
    lines = [old[0]]
    for seal in (line for line in old if line["event"] == "window_sealed"):
        tables = {
            table: sql(
                folder,
                f"SELECT * FROM {table} WHERE seq BETWEEN ? AND ? ORDER BY seq",
                *(seal["first_seq"], seal["last_seq"]),
            )
            for table in ("flows", "peg_marks", "events")
        }
        for seq, time_us, event, cause, body in tables["events"]:
            place = {"event": event, "seq": seq, "time_us": time_us, "cause": cause}
            lines.append(place | json.loads(body))
        lines.append(seal | {table: _seal(table, rows) for table, rows in tables.items()})
    lines.append(old[-1])
    edit(lines)
    texts, digest = chained(lines)
    write_log(folder, texts)
    edit_manifest(folder, "summary.digest", digest)
    return digest


def chained(lines):
    digest, texts = "0" * 64, []
    for line in lines:
        fields = {key: value for key, value in line.items() if key not in ("previous", "hash")}
        text = json.dumps(fields | {"previous": digest}, separators=COMPACT).removesuffix("}")
        digest = hashlib.sha256(text.encode()).hexdigest()
        texts.append(f'{text},"hash":"{digest}"}}\n'.encode())
    return texts, digest


def edit_event(folder, event, occurrence=0, **fields):
    seq, body = sql(folder, "SELECT seq, body FROM events WHERE event = ?", event)[occurrence]
    body = json.dumps(json.loads(body) | fields, separators=COMPACT)
    sql(folder, "UPDATE events SET body = ? WHERE seq = ?", body, seq)
    return seq


def leaves(value, path=()):
    parts = dict(enumerate(value)) if isinstance(value, list) else value
    if not (isinstance(parts, dict) and parts):
        return {".".join(map(str, path)): value}
    return {k: v for key, part in parts.items() for k, v in leaves(part, (*path, key)).items()}


def set_leaf(document, path, value):
    """Set the value at a dotted path, or with `...` remove it."""
    *parents, last = path.split(".")
    for key in parents:
        document = document[int(key) if isinstance(document, list) else key]
    last = int(last) if isinstance(document, list) else last
    if value is ...:
        del document[last]
    else:
        document[last] = value


def _seal(table, rows):
    return {
        "rows": len(rows),
        "sha256": hashlib.sha256(b"".join(_encoded(table, row) for row in rows)).hexdigest(),
    }


def _encoded(table, row):
    if table == "flows":
        return struct.pack("<6q", *row[:2], ("mint", "redemption").index(row[2]), *row[3:])
    if table == "peg_marks":
        return struct.pack(f"<2q{len(row) - 2}d", *row)
    seq, time_us, event, cause, body = row
    return f"{seq}|{time_us}|{event}|{'' if cause is None else cause}|{body}\n".encode()
