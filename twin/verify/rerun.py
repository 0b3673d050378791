"""Playing a record again, from its scenario, its seed and the answers on record.

The simulator and the morning's own code do the work, and no user's code runs. Whatever comes out
otherwise than on record is a departure.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from twin.advice.doubting import parted_by_doubt
from twin.advice.journal import AdviceGiven, Journal, at_entry
from twin.advice.page import Facts, entry_for
from twin.audit.json_diff import contrast, differences_beyond_rounding
from twin.audit.log import Line, SealedWindow
from twin.audit.phrases import when
from twin.audit.seals import Seals
from twin.base.errors import InputError
from twin.base.units import MINT, REDEMPTION
from twin.config.scenario import MAX_TURNOVER_USD, Scenario
from twin.control.observation import Observation
from twin.control.policy import Decision, Policy, PolicyError
from twin.ledger import events
from twin.ledger.events import Entry
from twin.ledger.manifest import AUDIT_LOG, DATABASE, Manifest, RunSpec, package_versions
from twin.ledger.rows import Rows
from twin.ledger.storage.database import EventRow
from twin.ledger.storage.encoding import event_row, marks_hash, to_json
from twin.ledger.storage.run_reader import LAST_SEQ, DamagedRunError, StoredRun
from twin.ledger.store import MemoryStore
from twin.ledger.summary import Summary
from twin.migrations import MODEL_VERSION
from twin.reading.holdings.records import Holdings
from twin.runtime.process_state import kept_tidy
from twin.world.outflows import stated_redemptions
from twin.world.simulation import Recorded, Simulation, Watch

_PLACES = "on record", "in the rerun"
_ANSWERS = events.DecisionMade, events.PolicyFailed
_SWAYING = "numpy", "numba", "holidays"
"""The libraries whose version can change an honest run's events."""
_NONSENSE = InputError, ArithmeticError, LookupError, ValueError
"""What the simulator raises when it is given figures that no run could have recorded."""


class Rerun(NamedTuple):
    """What a policy was shown at each review, and where the record first departs, if it does."""

    observations: list[Observation]
    departure: str | None


class _Departure(NamedTuple):
    seq: int
    time_us: int
    how: str


class _StopError(Exception):
    """Ends a rerun early: at a departure, or with no message at an unfinished record's end."""


def why_not_playable(spec: RunSpec) -> str | None:
    """Why this release cannot play a record again; None if it can."""
    if spec.model_version == MODEL_VERSION:
        return None
    return (
        "It was made under another version of the model, and cannot be played again here. To "
        f"check it, install treasury-twin {spec.release}, which made it."
    )


def why_answers_may_differ(versions: dict[str, str]) -> str | None:
    """Why a built-in policy might answer otherwise here than it did; None if it must not."""
    return why_it_may_depart(versions, (*_SWAYING, "highspy", "treasury-twin"))


def why_it_may_depart(versions: dict[str, str], packages: Sequence[str] = _SWAYING) -> str | None:
    """Why an honest record with these versions might not be repeated here; None if it must be."""
    for package in packages:
        if (then := versions.get(package)) != package_versions()[package]:
            return (
                f"It was made with {package} {then!s:.20}, and a rerun with another may differ. To "
                "check it, install that version."
            )
    return None


class _AsRecorded(Policy):
    """Gives the answers on record in turn, and fails where the policy did."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.observations: list[Observation] = []
        self._answers = (it.event for it in entries if isinstance(it.event, _ANSWERS))

    def decide(self, obs: Observation) -> Decision:
        self.observations.append(obs)
        made = next(self._answers)
        if isinstance(made, events.PolicyFailed):
            raise PolicyError(made.error)
        return Decision(made.requested_usd, made.fee, made.reason, made.evidence, made.trades)


def rerun(run: StoredRun, seals: Seals, watch: Watch | None = None) -> Rerun:
    """Play a run whose seals hold again, and compare each window and the summary."""
    spec, policy, ending = run.manifest, _AsRecorded(()), seals.log.ending
    store, summary = _Comparer(run, seals), None
    try:
        policy = _AsRecorded(run.entries)
        vars(policy)["starting_cash_share"] = _opening_share(run.entries)
        simulation = Simulation(spec, policy, store, _recorded(run) if spec.is_backtest else None)
        if watch:
            simulation.watch(watch)
        with kept_tidy():
            summary = simulation.run("fast")
    except PolicyError:
        pass  # so the run ended too, if it is honest
    except (_StopError, DamagedRunError) as stop:
        return Rerun(policy.observations, str(stop) or None)
    except _NONSENSE as error:
        return Rerun([], f"{AUDIT_LOG}: no run can have these figures: {error}")
    departure = store.left_over() or (ending and _ending_departure(ending, summary, spec))
    return Rerun(policy.observations, departure or None)


def _opening_share(entries: Sequence[Entry]) -> float:
    """The share of cash that the policy chose to open with."""
    opened = entries[0].event
    if not isinstance(opened, events.ReserveOpened):
        raise DamagedRunError.at_event(1, "a run begins with reserve_opened")
    return opened.cash_cents / max(opened.cash_cents + opened.bills_cents, 1)


def _recorded(run: StoredRun) -> Recorded:
    """A backtest's flows, as they were given to it."""
    flows = np.concatenate(list(run.flow_batches()))
    if flows["requested_cents"].sum(dtype=float) > 100 * MAX_TURNOVER_USD:
        raise ValueError("its flows are too large for the books")
    if (np.diff(flows["time_us"]) < 0).any():
        raise ValueError("its flows are out of order")
    rows = np.column_stack((flows["time_us"], flows["requested_cents"]))
    primed = (it.event for it in run.entries if isinstance(it.event, events.FilterPrimed))
    mints, redemptions = (rows[flows["kind"] == side] for side in (MINT, REDEMPTION))
    # The scenario's own outflows are among the flows on record, and will be made again.
    is_own = np.ones(len(redemptions), bool)
    for time_us, cents in stated_redemptions(run.manifest.scenario, run.entries):
        first, last = redemptions[:, 0].searchsorted((time_us, time_us + 1))
        alike = np.flatnonzero(is_own[first:last] & (redemptions[first:last, 1] == cents))
        is_own[first + alike[:1]] = False
    return Recorded(mints, redemptions[is_own], next(primed, None))


class _Comparer(MemoryStore):
    """A rerun's store. It sets each window beside the sealed one, and stops at a departure."""

    def __init__(self, run: StoredRun, seals: Seals) -> None:
        super().__init__()
        self._run, self._is_whole = run, seals.log.ending is not None
        self._windows = seals.windows[::-1]
        self._flow_hash = hashlib.sha256()

    def add_flows(self, flows: Rows) -> None:
        super().add_flows(flows)
        self._flow_hash.update(flows.data)

    def seal(self, time_us: int, marks: Rows, entries: Sequence[Entry]) -> None:
        if not self._windows:
            raise _StopError(f"{AUDIT_LOG}: it ends before its scenario does")
        window = self._windows.pop()
        if departures := list(self._departures(window, marks, entries)):
            seq, at_us, how = min(departures)
            moment = when(self._run.manifest.scenario, at_us)
            raise _StopError(f"{DATABASE}, event {seq} ({moment}): {how}")
        if window.seal.time_us != time_us:
            raise _StopError(f"{AUDIT_LOG}, line {window.number}: the time of the seal is wrong")
        if not (self._windows or self._is_whole):
            raise _StopError
        self._flow_hash = hashlib.sha256()

    def left_over(self) -> str | None:
        """Name a sealed window that the rerun never came to, if there is one."""
        if not self._windows:
            return None
        return f"{AUDIT_LOG}, line {self._windows[-1].number}: the run ended before this window"

    def _departures(
        self, window: SealedWindow, marks: Rows, entries: Sequence[Entry]
    ) -> Iterator[_Departure]:
        """Each table's first departure. Rows are read only where their hash is not the seal's."""
        run, seal = self._run, window.seal
        span = seal.first_seq, seal.last_seq
        if self._flow_hash.hexdigest() != seal.flows.sha256:
            flows = self.flows_since(0, LAST_SEQ)
            yield from _of_rows("flow", run.flows(*span), flows[flows["seq"] >= seal.first_seq])
        if marks_hash(marks) != seal.peg_marks.sha256:
            yield from _of_rows("peg mark", run.marks(*span), marks)
        for stored, again in zip_longest(run.rows(*span), map(event_row, entries)):
            if stored != again and (how := _how_unlike(_as_line(stored), _as_line(again))):
                seq, time_us = min(row[:2] for row in (stored, again) if row)
                yield _Departure(seq, time_us, how)
                return


def _of_rows(noun: str, stored: Rows, again: Rows) -> Iterator[_Departure]:
    count, names = min(len(stored), len(again)), stored.dtype.names or ()
    is_alike = np.ones(count, bool)
    for name in names:
        ours, theirs = stored[name][:count], again[name][:count]
        is_exact = ours.dtype.kind == "i"
        is_alike &= ours == theirs if is_exact else np.isclose(ours, theirs, 1e-9, 1e-12)
    if not is_alike.all():
        pair = stored[is_alike.argmin()], again[is_alike.argmin()]
        first = min(pair, key=lambda row: row["seq"])
        how = first_difference(*({name: row[name].item() for name in names} for row in pair))
        yield _Departure(first["seq"].item(), first["time_us"].item(), f"the {noun}'s {how}")
    elif len(stored) != len(again):
        extra, place = (stored, _PLACES[0]) if len(stored) > count else (again, _PLACES[1])
        seq, time_us = extra["seq"].item(count), extra["time_us"].item(count)
        yield _Departure(seq, time_us, f"this {noun} is only {place}")


def _as_line(row: EventRow | None) -> dict[str, Any] | None:
    if row is None:
        return None
    seq, time_us, kind, cause, body = row
    return {"event": kind, "seq": seq, "time_us": time_us, "cause": cause, **json.loads(body)}


def _how_unlike(stored: dict[str, Any] | None, again: dict[str, Any] | None) -> str | None:
    """How an event on record differs from the rerun's. A policy's error is taken as given."""
    if stored is None or again is None:
        only, place = (stored, _PLACES[0]) if stored else (again or {}, _PLACES[1])
        return f"this {only['event']} is only {place}"
    if stored["event"] == again["event"] == events.PolicyFailed.kind:
        again = again | {"error": stored["error"]}
    how = first_difference(stored, again)
    return how and f"the {stored['event']}'s {how}"


def _ending_departure(ending: Line, summary: Summary | None, spec: Manifest) -> str | None:
    """How the log's last line differs from the way that the rerun ended."""
    place = f"{AUDIT_LOG}, line {ending.number}"
    if summary is None:
        is_alike = ending.event == "run_failed" and not ending.fields
        return None if is_alike else f"{place}: the policy's failure ended the run, with no figures"
    if ending.event == "run_failed":
        return f"{place}: it says that the run failed, but no failure of the policy ended it"
    figures, sealed = summary.sealed_figures(), ending.fields.get("summary")
    # The cautions' sentences are only a copy, in the words of the run's release, and never shown.
    copied = sealed.get("warnings") if isinstance(sealed, dict) else None
    if isinstance(copied, list) and len(copied) == len(summary.warnings):
        figures["warnings"] = [*spec.notes, *copied[len(spec.notes) :]]
    if isinstance(sealed, dict):
        figures |= {key: sealed[key] for key in spec.redefined_figures if key in sealed}
    how = first_difference(ending.fields, {"summary": figures})
    return how and f"{place}: {how}"


def rerun_entry(journal: Journal, given: AdviceGiven) -> Rerun:
    """Hold the review of a journal's entry again, and compare its events and its page."""
    last = journal.advice[given.entry - 2] if given.entry > 1 else None
    history, last_history = (journal.flows.of(it.history) for it in (given, last or given))
    policy, scenario = _AsRecorded(given.entries), given.spec.scenario
    left_out = given.morning.left_out if given.morning else []
    try:
        facts = Facts.of(
            given.entry, given.time, given.position, history, last, last_history, left_out
        )
        if given.evidence:
            earlier = last.spec.scenario if last and not given.evidence.holdings else scenario
            facts = facts.keeping(given.evidence, earlier)
        again, _ = entry_for(facts, given.spec, policy)
    except (PolicyError, *_NONSENSE) as error:
        return Rerun([], at_entry(given.entry, f"no review can have these figures: {error}"))
    how = _entry_departure(given, again)
    if not how and scenario.holdings and scenario.reserve.supply != max(given.position.supply, 1):
        how = "the supply of its scenario is not the one given"
    if not how and facts.kept:
        how = _unlike_its_book(scenario, facts.kept.holdings)
    return Rerun(policy.observations, how and at_entry(given.entry, how))


def _unlike_its_book(scenario: Scenario, book: Holdings) -> str | None:
    """How the holdings of an entry's review differ from those that its book gives."""
    stated = [it for keys in parted_by_doubt(book, scenario) for it in keys]
    booked, reviewed = (
        sorted(
            (it["kind"], str(it.get("name")), str(it.get("maturity")), it["amount"]) for it in keys
        )
        for keys in (stated, [it.model_dump() for it in scenario.holdings])
    )
    return first_difference(
        *({"holdings": [*map(list, it)]} for it in (reviewed, booked)), place="in its book"
    )


def _entry_departure(given: AdviceGiven, again: AdviceGiven) -> str | None:
    lines = zip_longest(given.events, json.loads(to_json(again.events)))
    for seq, pair in enumerate(lines, 1):
        if how := _how_unlike(*pair):
            return f"event {seq}: {how}"
    parts = {"time", "position", "book", "morning"}
    return first_difference(*(it.model_dump(mode="json", include=parts) for it in (given, again)))


def first_difference(stored: object, again: object, *, place: str = _PLACES[1]) -> str | None:
    """Where a document on record first differs from the one worked out again, in words."""
    if difference := next(differences_beyond_rounding(stored, again), None):
        return contrast(difference, _PLACES[0], place)
    return None
