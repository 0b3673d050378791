"""A journal of advice as it is stored: a sealed line for each call of `twin advise --journal`.

An entry is a run of one review, with a scenario of its own. `advice/appending.py` appends one, and
the audit commands read them here.
"""

import hashlib
import re
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, StrictInt, ValidationError

from twin import migrations
from twin.advice.balances import Balances
from twin.advice.book import Book, Evidence
from twin.advice.figures import Morning
from twin.advice.kept_flows import KeptFlows, KeptHistory
from twin.base.errors import InputError
from twin.base.units import DAY_US
from twin.config.scenario import Scenario
from twin.ledger.decisions import DecisionRecord, advised
from twin.ledger.events import DecisionMade, Entry, OrderPosted, ReviewHeld
from twin.ledger.manifest import DATABASE, JOURNAL, POLICY_FOLDER, RunSpec, StrictRecord
from twin.ledger.storage.audit_log import NO_HASH, BadLineError, hash_of_line, unsealed_line
from twin.ledger.storage.encoding import to_json
from twin.ledger.storage.run_reader import (
    DamagedRunError,
    first_problem,
    require_file,
    require_storable,
    sound_entry,
)

_REVIEW = [ReviewHeld, DecisionMade, OrderPosted]
_PLACE = ("seq", "time_us", "event", "cause")
_HISTORY = re.compile(rb',"history":(\{"added":[^{}]*\})')
_FURTHEST_CUTOFF_US = 400 * DAY_US  # past the scenario's end


class AdviceGiven(StrictRecord):
    """One call of `twin advise`. Its `events` are written as the lines of a run's log are."""

    event: Literal["advice_given"] = "advice_given"
    format: int = migrations.JOURNAL_FORMAT
    entry: StrictInt
    time: AwareDatetime
    position: Balances
    spec: RunSpec
    history: KeptHistory
    events: tuple[dict[str, Any], ...]
    evidence: Evidence | None = None
    book: Book | None = None
    """With a file of holdings: what the call was told, and the book that then follows."""
    morning: Morning | None = None
    """The page's figures, if the entry kept them."""

    @cached_property
    def entries(self) -> list[Entry]:
        """Its events, checked: those that opened the books, the review, the answer, the order."""
        end_us, entries = self.spec.scenario.end_us + _FURTHEST_CUTOFF_US, []
        for seq, line in enumerate(self.events, 1):
            own = to_json({key: value for key, value in line.items() if key not in _PLACE})
            row: Any = (*map(line.get, _PLACE), own)
            if row[0] != seq or to_json(event_lines([sound_entry(row, end_us)])) != to_json([line]):
                raise DamagedRunError.at_event(seq, "it is not written as an event of this number")
            entries.append(sound_entry(row, end_us))
        review = [entry.event for entry in entries if hasattr(entry.event, "decision")]
        expected = [(kind, self.entry) for kind in _REVIEW]
        if [(type(it), vars(it)["decision"]) for it in review] != expected:
            raise BadLineError("its events lack its review, the policy's answer or the order")
        return entries

    @property
    def source_folder(self) -> str:
        """The folder that keeps this version of a user's policy, named for its hash."""
        version = hashlib.sha256(to_json(self.spec.source_files).encode()).hexdigest()
        return f"{POLICY_FOLDER}/{version[:16]}"


def event_lines(entries: Sequence[Entry]) -> tuple[dict[str, Any], ...]:
    return tuple(
        {"event": event.kind, "seq": seq, "time_us": time_us, "cause": cause, **event.written()}
        for seq, time_us, cause, event in entries
    )


class Journal:
    """A journal as read: its entries up to the first `fault`, if any, and the hash of each."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.text, self.fault = folder, b"", ""
        self.advice: list[AdviceGiven] = []
        self.hashes: list[str] = []
        self._histories: list[KeptHistory] = []

    @classmethod
    def read(
        cls, folder: Path, entries: int | None = None, *, only_last: bool = False
    ) -> "Journal":
        """Read a journal, or its first `entries`.

        With `only_last`, earlier entries are checked only by their hashes.
        """
        journal = cls(folder)
        try:
            journal.text = require_file(folder, JOURNAL).read_bytes()
            lines = BytesIO(journal.text).readlines()[:entries]
            for number, raw in enumerate(lines, 1):
                if only_last and number < len(lines):
                    journal._skim_line(raw)
                else:
                    journal._read_line(raw)
        except OSError as error:
            journal.fault = f"{JOURNAL}: cannot read it: {error.strerror}"
        except (BadLineError, DamagedRunError, OverflowError) as error:
            journal.fault = at_entry(len(journal.hashes) + 1, error) if journal.text else str(error)
        if not (journal.text or journal.fault):
            journal.fault = f"{JOURNAL}: it is empty, so its entries were removed"
        return journal

    @property
    def digest(self) -> str:
        return self.hashes[-1] if self.hashes else NO_HASH

    @property
    def last_time(self) -> datetime | None:
        return self.advice[-1].time if self.advice else None

    @cached_property
    def decisions(self) -> list[DecisionRecord]:
        return [advised(given.entries) for given in self.advice]

    @cached_property
    def flows(self) -> KeptFlows:
        return KeptFlows(self.folder, self._histories)

    def scenario_of(self, decision: int) -> Scenario:
        return self.advice[decision - 1].spec.scenario

    def _skim_line(self, raw: bytes) -> None:
        """Check an entry's hash, and read only which flows it kept."""
        digest = hash_of_line(raw, self.digest, len(self.hashes) + 1)
        found = _HISTORY.search(raw)
        try:
            self._histories.append(KeptHistory.model_validate_json(found[1] if found else b"{}"))
        except ValidationError as error:
            raise BadLineError(first_problem(error)) from None
        self.hashes.append(digest)

    def _read_line(self, raw: bytes) -> None:
        number = len(self.hashes) + 1
        fields, digest = unsealed_line(raw, self.digest, number)
        if isinstance(version := fields.get("format"), int) and version > migrations.JOURNAL_FORMAT:
            raise InputError(
                f"{self.folder} is a journal of format {version!r:.20}, and this release reads up "
                f"to {migrations.JOURNAL_FORMAT}: upgrade treasury-twin"
            )
        try:
            require_storable(fields)
            self._add(AdviceGiven.model_validate(migrations.journal_entry(fields)), number)
        except ValidationError as error:
            raise BadLineError(first_problem(error)) from None
        except ValueError as error:
            raise BadLineError(error) from None
        self._histories.append(self.advice[-1].history)
        self.hashes.append(digest)

    def _add(self, given: AdviceGiven, number: int) -> None:
        if given.format != migrations.JOURNAL_FORMAT:
            raise BadLineError(f"no journal has the format {given.format!r:.20}")
        if given.entry != number:
            raise BadLineError(f"it has the number {given.entry!r:.20}")
        if self.last_time and given.time < self.last_time:
            raise BadLineError("its time is before that of the entry before it")
        _ = given.entries
        self.advice.append(given)


def is_journal(folder: str | Path) -> bool:
    return Path(folder, JOURNAL).exists()


def at_entry(number: int, error: Exception | str) -> str:
    """Word an error as a finding about this line of the journal, which has no database."""
    return f"{JOURNAL}, line {number}: {str(error).removeprefix(f'{DATABASE}, ')}"
