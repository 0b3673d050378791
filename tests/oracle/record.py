"""A run's rows, read in step with the duties that say what must be in them."""

import heapq
from collections import deque
from enum import IntEnum, auto
from itertools import count
from operator import attrgetter
from typing import NamedTuple

from twin.ledger.events import Entry


class Step(IntEnum):
    """The order in which duties run at one instant. The usual flows come after all of these."""

    OPENING = auto()
    END = auto()
    DAY_CLOSE = auto()
    CLOSING_TESTS = auto()
    WIRES_CLOSE = auto()
    RECOVERY = auto()
    INCIDENT = auto()
    DESK = auto()
    MATURITY = auto()
    CUTOFF = auto()
    SETTLEMENT = auto()
    PAYOUTS = auto()
    COMPLIANCE = auto()
    STATED_OUTFLOW = auto()


class Flow(NamedTuple):
    seq: int
    time_us: int
    kind: int
    amount_cents: int
    requested_cents: int
    queued: int


class Mark(NamedTuple):
    seq: int
    time_us: int
    deviation: float
    peak: float
    peg_penalty_usd: float
    fee_penalty_usd: float


class Record:
    """A cursor over the events, flows and peg marks, and the duties that wait for their moment.

    A duty is a generator that yields the (time, step) at which it next has something to do. `seq`
    numbers the last event accepted. The listeners hear of each flow and each mark, and of whatever
    has moved money.
    """

    def __init__(self, entries, flows, marks, books):
        self.flows = [Flow(*row) for row in flows[list(Flow._fields)].tolist()]
        self.marks = [Mark(*row) for row in marks[list(Mark._fields)].tolist()]
        self.entries, self._books = entries, books
        self._rows = deque(sorted([*entries, *self.flows, *self.marks], key=attrgetter("seq")))
        assert [row.seq for row in self._rows] == list(range(1, len(self._rows) + 1))
        self.flow_listeners, self.mark_listeners, self.money_listeners = [], [], []
        self.now_us = self.seq = 0
        self._row = None
        self._waiting, self._tickets = [], count()

    def start(self, duty):
        """Run a duty up to its next wait. One that waits for the past is due at once."""
        if moment := next(duty, None):
            time_us, step = moment
            due = max(time_us, self.now_us), step, next(self._tickets)
            heapq.heappush(self._waiting, (*due, duty))

    def run_next_duty(self):
        """Take in the flows and marks up to the next duty's moment, run it, and return its step."""
        time_us, step, _, duty = heapq.heappop(self._waiting)
        while self._rows and self._rows[0].time_us < time_us:
            self._take_flow_or_mark()
        self.now_us = time_us
        self._take_marks()
        self.start(duty)
        return step

    def close(self):
        self._take_marks()
        assert not self._rows, f"{self._rows[0]}: nothing calls for it"

    def is_next(self, kind):
        return isinstance(getattr(self._rows[0], "event", None), kind)

    def expect(self, event, cause=None):
        """Require that the next row is this event, now. Post it, and return it as recorded."""
        self._take_marks()
        assert self._rows, f"the run ends without {event}"
        entry = self._row = self._rows.popleft()
        self.require(entry, Entry(entry.seq, self.now_us, cause, event))
        self.seq = entry.seq
        if self._books.post(entry.event):
            self._money_moved()
        return entry.event

    def expect_flow(self, kind, requested_cents):
        """Require that the next row is a request for these cents, now. Zero needs none."""
        if requested_cents:
            due = {"time_us": self.now_us, "kind": kind, "requested_cents": requested_cents}
            self._take_flow_or_mark()
            self.require({name: getattr(self._row, name, None) for name in due}, due)

    def require(self, recorded, due):
        """Check a figure of the row that was taken last."""
        assert recorded == due, f"{self._row}:\nfound    {recorded}\nexpected {due}"

    def _take_marks(self):
        rows = self._rows
        while rows and isinstance(rows[0], Mark) and rows[0].time_us == self.now_us:
            self._take_flow_or_mark()

    def _take_flow_or_mark(self):
        row = self._row = self._rows.popleft()
        assert not isinstance(row, Entry), f"{row}: nothing calls for it"
        assert row.time_us >= self.now_us, f"{row}: time runs backward"
        self.now_us = row.time_us
        for listener in self.flow_listeners if isinstance(row, Flow) else self.mark_listeners:
            listener(row)
        if isinstance(row, Flow):
            self._money_moved()

    def _money_moved(self):
        for listener in self.money_listeners:
            listener()
