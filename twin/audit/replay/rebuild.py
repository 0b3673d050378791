"""Building each review's observation again, from a run's events or from a journal's entry."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from twin.audit.json_diff import Difference, differences
from twin.control.live_observation import present
from twin.control.observation import Observation
from twin.control.observer import Observer
from twin.ledger.events import ReviewHeld
from twin.ledger.ledger import Ledger
from twin.ledger.manifest import DATABASE
from twin.ledger.orders import IllegalTransitionError
from twin.ledger.rows import FLOW, Rows, as_table
from twin.ledger.running_totals import record_flow, record_mark
from twin.ledger.storage.journal_entries import AdviceGiven, Journal
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun
from twin.ledger.store import MemoryStore
from twin.model.timetable import timetable_of
from twin.runtime.compiled import Records, kernel


class Review(NamedTuple):
    """A recorded review, and its observation as rebuilt.

    `misfits` has the first flow since the last review that came out otherwise than stored, or a
    journal's cut-off if that did.
    """

    recorded: ReviewHeld
    figures: dict[str, float]
    observation: Observation
    misfits: list[Difference]
    lot_usd: float = 0.0
    """The round lot of a journal's tickets."""


def rebuilt_reviews(run: StoredRun) -> Iterator[Review]:
    """Rebuild each review's observation, from only the events that came before it."""
    manifest, marks = run.manifest, run.peg_marks
    ledger = Ledger(manifest.scenario, MemoryStore(), manifest.short_mints)
    if len(marks) > len(ledger.marks):
        raise DamagedRunError(f"{DATABASE}: it has more marks of the peg than its scenario makes")
    observer = Observer(manifest.scenario, ledger, manifest.seed, manifest.path, manifest.branches)
    windows = set(timetable_of(manifest.scenario).windows)
    misfits: list[Difference] = []
    for entry in run.entries:
        if entry.seq > ledger.seq + 1:
            misfits += _enter_flows(ledger, run.flows(ledger.seq + 1, entry.seq - 1))
            new_marks = marks[len(ledger.peg_marks) : marks["seq"].searchsorted(entry.seq)]
            _record_marks(ledger.head, ledger.marks, new_marks)
        ledger.head["seq"] = entry.seq - 1
        if isinstance(review := entry.event, ReviewHeld):
            if (entry.time_us, review.cutoff_us) not in windows:
                raise DamagedRunError.at_event(entry.seq, "its scenario has no review at that time")
            with _unless_refused(entry.seq):
                figures = observer.figures(entry.time_us)
                if not all(map(math.isfinite, figures.values())):
                    raise OverflowError("the events before it overflow a figure")
                observation = observer.observation(figures, entry.time_us, review.cutoff_us)
            yield Review(review, figures, observation, misfits[:1])
            misfits = []
        with _unless_refused(entry.seq):
            ledger.append(entry.time_us, entry.event, entry.cause)


def rebuilt_advice(journal: Journal, given: AdviceGiven) -> Iterator[Review]:
    """An entry's one review, from the position that was given and the history that was kept."""
    history = journal.flows.of(given.history)
    now = present(given.spec.scenario, given.position, history, given.time)
    for *_, event in given.entries:
        if isinstance(event, ReviewHeld):
            moved = differences(event.cutoff_us, now.cutoff_us, ("cutoff_us",))
            yield Review(event, now.figures, now.observation, list(moved), given.position.lot_usd)


def _enter_flows(ledger: Ledger, flows: Rows) -> Iterator[Difference]:
    for start in range(0, len(flows), len(ledger.tape)):
        stored = flows[start : start + len(ledger.tape)]
        _record_flows(ledger.head, ledger.tape, stored)
        given, made = as_table(stored), as_table(ledger.tape[: len(stored)])
        for row, column in np.argwhere(given != made)[:1]:
            key = f"flows.{given[row, 0]}.{list(FLOW.fields or ())[column]}"
            yield Difference(key, given.item(row, column), made.item(row, column))
        ledger.spill()


@contextmanager
def _unless_refused(seq: int) -> Iterator[None]:
    try:
        yield
    except (IllegalTransitionError, LookupError, ValueError, ArithmeticError) as error:
        raise DamagedRunError.at_event(seq, f"the ledger refuses it: {error}") from None


@kernel
def _record_flows(heads: Records, tape: Records, flows: Records) -> None:
    head = heads[0]
    for flow in flows:
        head.seq = flow.seq - 1
        record_flow(head, tape, flow.time_us, flow.kind, flow.requested_cents)


@kernel
def _record_marks(heads: Records, tape: Records, marks: Records) -> None:
    head = heads[0]
    for mark in marks:
        head.seq = mark.seq - 1
        usd = mark.peg_penalty_usd, mark.fee_penalty_usd, 0.0, 0.0  # no policy sees need or cover
        record_mark(head, tape, mark.time_us, (mark.deviation, mark.peak), usd)
