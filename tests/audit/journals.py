"""A desk that exports its flows each day, and seals its advice in a journal."""

import random
from datetime import UTC, datetime, timedelta

import twin

FIRST = datetime(2024, 3, 1, 15, 30, tzinfo=UTC)
POSITION = {"cash": 1e8, "bills": 4e8, "supply": 5e8}


def rows_until(moment):
    """Seven flows a day from the first of February, as that day's export would have them."""
    rng, rows = random.Random(0), []
    for step in range(7 * 70):
        time = datetime(2024, 2, 1, tzinfo=UTC) + timedelta(days=(step + rng.random()) / 7)
        rows.append((time, rng.choice(["mint", "redemption"]), rng.randrange(10**5, 10**7)))
    return [row for row in rows if row[0] < moment]


def export_file(home, rows):
    lines = (f"{time.isoformat()},{kind},{usd}\n" for time, kind, usd in rows)
    (home / "flows.csv").write_text("time,kind,amount\n" + "".join(lines))
    return home / "flows.csv"


def advise(home, day, rows=None, **options):
    at = FIRST + timedelta(days=day)
    file = export_file(home, rows_until(at) if rows is None else rows)
    return twin.advise(file, at=at, journal=home / "journal", **POSITION | options)


def lines_of(journal):
    return (journal / "journal.jsonl").read_bytes().splitlines(keepends=True)
