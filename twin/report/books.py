"""A stored run's balances and flows at each mark of the peg."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from twin.config.units import HOUR_US
from twin.ledger.accounts import ACCOUNTS, BILLS, SUPPLY, UNSETTLED_TRADES, USABLE_CASH
from twin.ledger.manifest import DATABASE
from twin.ledger.stored import FIRST_SEQ, DamagedRunError, StoredRun
from twin.model.timetable import timetable_of
from twin.report.chart import Values

FRESH_HOURS = 8
# SQLite adds the flows up many times faster than they could be read out of it.
_FLOW_TOTALS = """
SELECT total(amount_cents) FILTER (WHERE kind = 'mint'), total(amount_cents)
FROM flows WHERE seq > ? AND seq <= ?"""


@dataclass(frozen=True)
class Books:
    """Dollars at each of `hours`. `minted` and `redeemed` are totals since the start."""

    hours: Values
    minted: Values
    redeemed: Values
    cash: Values
    bills: Values
    supply: Values


def read_books(run: StoredRun) -> Books:
    marks = run.peg_marks
    if (np.diff(marks["time_us"]) < 0).any():
        raise DamagedRunError(f"{DATABASE}: the marks of the peg are out of order")
    execute, spans = run.database.connection.execute, pairwise([FIRST_SEQ, *marks["seq"].tolist()])
    totals = np.array([execute(_FLOW_TOTALS, span).fetchone() for span in spans]).reshape(-1, 2)
    minted, both = totals.cumsum(axis=0).T / 100
    net = 2 * minted - both
    posted = _posted(run)
    return Books(
        hours=marks["time_us"] / HOUR_US,
        minted=minted,
        redeemed=both - minted,
        cash=posted[:, USABLE_CASH].sum(axis=1) + net,
        bills=posted[:, BILLS] + posted[:, UNSETTLED_TRADES],
        supply=net - posted[:, SUPPLY],
    )


def estimated_need(run: StoredRun, books: Books) -> Values:
    """The peg law's cash needed at each mark.

    The market's own figure rests on the true intensities, which no ledger holds. This one takes
    the net outflow that the latest review expected or, once that is stale, the recorded one.
    """
    scenario, times_us = run.manifest.scenario, run.peg_marks["time_us"].tolist()
    seen = [
        (record.reviewed_at, record.observation["expected_outflow"]) for record in run.decisions
    ]
    reviews, expected = np.array([(-np.inf, 0.0), *seen]).T
    latest = reviews.searchsorted(books.hours, side="right") - 1
    gone = books.redeemed - books.minted
    before = np.interp(books.hours - FRESH_HOURS, np.append(0, books.hours), np.append(0, gone))
    is_fresh = books.hours - reviews[latest] <= FRESH_HOURS
    outflow = np.where(is_fresh, expected[latest], (gone - before) / FRESH_HOURS)
    next_open = timetable_of(scenario).next_open
    waits = np.array([next_open(now + 1, now) - now for now in times_us]) / HOUR_US
    horizon = np.maximum(waits, scenario.peg.horizon_hours)
    return np.asarray(np.minimum(horizon * np.maximum(outflow, 0), books.supply))


def _posted(run: StoredRun) -> Values:
    """Each account's balance at each mark, from all events but the flows."""
    seqs = run.peg_marks["seq"]
    changes = np.zeros((len(seqs) + 1, len(ACCOUNTS)))
    for row, entry in zip(
        seqs.searchsorted([e.seq for e in run.entries]), run.entries, strict=True
    ):
        for debit, credit, cents in entry.event.postings():
            changes[row, debit] += cents
            changes[row, credit] -= cents
    return changes[:-1].cumsum(axis=0) / 100
