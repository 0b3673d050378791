"""A stored run's rows, read in step with the derivation.

The duties say which event is due, with `expect`. The transcript finds the next stored event,
refuses it unless it is that one, and enters it in the books with the flows that come before it.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import MISSING, fields
from typing import Any, TypeVar

import numpy as np

from twin.audit.derive.agreement import Itemised, disagreement
from twin.audit.derive.books import Books, Stretch
from twin.audit.phrases import when
from twin.base.units import REDEMPTION
from twin.ledger.events import Entry, Event, YieldsMoved
from twin.ledger.manifest import RunSpec
from twin.ledger.rows import FLOW, PEG_MARK, Rows
from twin.ledger.storage.run_reader import DamagedRunError

AnyEvent = TypeVar("AnyEvent", bound=Event)


class Transcript:
    """A cursor over the stored rows, which accepts each only if it is the one expected.

    `seq` numbers the last event accepted. `watchers` see the balances after each change.
    """

    def __init__(self, spec: RunSpec) -> None:
        self.books = Books(spec)
        self.watchers: list[Callable[[Stretch], None]] = []
        self.now_us = self.seq = self.sealed_us = 0
        self._scenario = spec.scenario
        self._flows, self._marks = np.empty(0, FLOW), np.empty(0, PEG_MARK)
        self._entries: deque[Entry] = deque()
        self._last_seq = 0

    def open_window(
        self, flows: Rows, marks: Rows, entries: Sequence[Entry], until_us: int
    ) -> None:
        self._flows, self._marks, self._entries = flows, marks, deque(entries)
        self._last_seq += len(flows) + len(marks) + len(entries)
        self.sealed_us = until_us

    def advance(self, time_us: int) -> None:
        """Enter the flows before that time. Nothing else was due meanwhile."""
        if self._entries and (extra := self._entries[0]).time_us < time_us:
            self._enter_flows(self._flows["seq"].searchsorted(extra.seq))
            raise self._uncalled_for(extra)
        if time_us > self.now_us and len(self._flows):
            self._enter_flows(self._flows["time_us"].searchsorted(time_us))
        self.now_us = time_us

    def close_window(self) -> None:
        """Refuse any event or flow that is left over when the window's seal is due."""
        if self._entries:
            raise self._uncalled_for(self._entries[0])
        if len(self._flows):
            fault = "this row of flows belongs after the window's seal"
            raise DamagedRunError.at_event(self._flows["seq"].item(0), fault)

    def is_next(self, kind: type[Event]) -> bool:
        return bool(self._entries) and isinstance(self._entries[0].event, kind)

    def expect(self, kind: type[AnyEvent], cause: int | None = None, /, **derived: Any) -> AnyEvent:
        """Accept and post the next event, which must be of this kind, now, with these fields.

        A field that is not given must have its default.
        """
        entry = self._entries[0] if self._entries else None
        if not (entry and entry.time_us == self.now_us and isinstance(entry.event, kind)):
            raise self._missing(kind.kind)
        if len(self._flows) and self._flows["seq"].item(0) < entry.seq:
            raise self._missing(kind.kind)
        event = entry.event
        for field in fields(kind):
            usual = field.default if field.default_factory is MISSING else Itemised()
            due = derived.get(field.name, usual)
            self._require(entry, disagreement(field.name, getattr(event, field.name), due))
        self._require(entry, disagreement("cause", entry.cause, cause))
        self.books.post(self._entries.popleft())
        self.seq = entry.seq
        if event.postings() or kind is YieldsMoved:
            self._tell(self.books.standing(self.now_us))
        return event

    def require(self, **derived: Any) -> None:
        """Check more fields of the event that was accepted last."""
        entry = self.books.entries[-1]
        for name, due in derived.items():
            self._require(entry, disagreement(name, getattr(entry.event, name), due))

    def refuse(self, fault: str) -> None:
        """Raise, if there is a fault in the event that was accepted last."""
        self._require(self.books.entries[-1], fault)

    def expect_redemption(self, cents: int) -> None:
        """Accept the next row, which must be a redemption of these cents now. Zero needs none."""
        if not cents:
            return
        row = self._flows[:1]
        is_next = len(row) and not (self._entries and self._entries[0].seq < row["seq"].item())
        if not (is_next and row[["time_us", "kind"]].item() == (self.now_us, REDEMPTION)):
            raise self._missing("a stated redemption")
        if fault := disagreement("requested_cents", row["requested_cents"].item(), cents):
            raise DamagedRunError.at_event(row["seq"].item(), f"in this stated redemption, {fault}")
        self._enter_flows(1)

    def marked_deviation(self) -> float | None:
        """The peg's last mark before the next event."""
        before = self._marks["seq"].searchsorted(self._entries[0].seq) if self._entries else 0
        return self._marks["deviation"].item(before - 1) if before else None

    def next_queued_us(self) -> int:
        """When a redemption next joins the queue; or the window's end, if none does in it."""
        joins = (self._flows["queued"] == 1) & (self._flows["kind"] == REDEMPTION)
        return self._flows["time_us"].item(joins.argmax()) if joins.any() else self.sealed_us

    def _enter_flows(self, count: Any) -> None:
        if count:
            flows, self._flows = self._flows[:count], self._flows[count:]
            self._tell(self.books.enter_flows(flows))

    def _tell(self, stretch: Stretch) -> None:
        for watcher in self.watchers:
            watcher(stretch)

    def _require(self, entry: Entry, fault: str) -> None:
        if fault:
            raise DamagedRunError.at_event(entry.seq, f"in this {entry.event.kind}, {fault}")

    def _uncalled_for(self, entry: Entry) -> DamagedRunError:
        moment = when(self._scenario, entry.time_us)
        fault = f"nothing calls for this {entry.event.kind} of {moment}"
        return DamagedRunError.at_event(entry.seq, fault)

    def _missing(self, kind: str) -> DamagedRunError:
        """The error for a missing event, which names the row that stands in its place."""
        # A mark of this instant may rightly come first, unless the books have yet to open.
        later = self._marks[self._marks["time_us"] > (self.now_us if self.seq else -1)]
        rows = [(entry.seq, entry.event.kind) for entry in list(self._entries)[:1]]
        rows += [(seq, "row of flows") for seq in self._flows["seq"][:1].tolist()]
        rows += [(seq, "mark of the peg") for seq in later["seq"][:1].tolist()]
        seq, found = min(rows, default=(self._last_seq + 1, "place after the seal"))
        due = f"{kind} was due on {when(self._scenario, self.now_us)}"
        return DamagedRunError.at_event(seq, f"{due}, and is missing before this {found}")
