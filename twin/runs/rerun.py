"""Playing a stored run again, from its scenario, its seed and the answers on record.

That shows whether its flows and its peg are the simulator's own. No user's code is run.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from twin.audit.json_diff import contrast, differences_beyond_rounding
from twin.audit.phrases import one_line, when
from twin.audit.verify.run import LEFT_TO_A_RERUN, verify
from twin.audit.verify.verdict import Verdict
from twin.base.units import MINT, REDEMPTION
from twin.control.observation import Observation
from twin.control.policy import Decision, Policy, PolicyError
from twin.ledger import events
from twin.ledger.events import Entry
from twin.ledger.manifest import DATABASE, Manifest, package_versions
from twin.ledger.position import Position
from twin.ledger.rows import Rows
from twin.ledger.storage.run_reader import LAST_SEQ, StoredRun, open_run
from twin.ledger.store import MemoryStore
from twin.runtime.process_state import kept_tidy
from twin.world.outflows import stated_redemptions
from twin.world.simulation import Recorded, Simulation

Watch = Callable[[Position], None]
"""Shown the position after each event."""
_Departure = tuple[int, int, str]
"""An event's number and time, and how it differs."""
_PLACES = "on record", "in the rerun"
_TEXT = "reason", "evidence", "trades", "error"  # the answers' own words, which are taken as given


def _answering(run: StoredRun) -> Policy:
    """A policy that gives the run's own answers in turn, and fails where the run's policy did."""
    kinds = events.DecisionMade | events.PolicyFailed
    answers = (entry.event for entry in run.entries if isinstance(entry.event, kinds))
    opened = next(it.event for it in run.entries if isinstance(it.event, events.ReserveOpened))

    class AsRecorded(Policy):
        starting_cash_share = opened.cash_cents / max(opened.cash_cents + opened.bills_cents, 1)

        def decide(self, obs: Observation) -> Decision:
            made = next(answers)
            if isinstance(made, events.PolicyFailed):
                raise PolicyError(made.error)
            return Decision(made.requested_usd, made.fee, trades=made.trades)

    return AsRecorded()


def verify_by_rerun(folder: str | Path, expect: str | None = None) -> Verdict:
    """Verify a run, and then play it again and compare every event."""
    verdict = verify(folder, expect)
    if verdict.status == "open":
        return replace(verdict, checked=(*verdict.checked, "A journal has nothing to rerun."))
    if not verdict.ok:
        return verdict
    with open_run(folder) as run:
        departure, manifest = first_departure(run), run.manifest
    if departure and (excuse := why_it_may_depart(manifest)):
        doubt = f"The rerun cannot tell, as {excuse}. It first differs at {departure}"
        return replace(verdict, checked=(*verdict.checked, doubt))
    if departure:
        return replace(verdict, status="damaged", problems=(f"{DATABASE}, {departure}",))
    source = "the flows on record, as it is a backtest" if manifest.is_backtest else "the seed"
    told = f"A rerun from {source}, and the answers on record, gives the same events and peg."
    left = tuple(it for it in verdict.not_checked if it not in LEFT_TO_A_RERUN)
    return replace(verdict, checked=(*verdict.checked, told), not_checked=left)


def why_it_may_depart(manifest: Manifest) -> str | None:
    """Why an honest run of this kind might not be repeated here; None if it must be."""
    if manifest.format == 1:
        return "the run is of format 1"
    for package in ("numpy", "numba"):
        if (then := manifest.versions.get(package)) != package_versions()[package]:
            return one_line(f"the run was made with {package} {then}")
    return None


def first_departure(run: StoredRun, watch: Watch | None = None) -> str | None:
    """Play a verified run again, and describe the first event that differs, if one does."""
    spec, flows = run.manifest, np.concatenate(list(run.flow_batches()))
    store, recorded = MemoryStore(), _recorded(run, flows) if spec.is_backtest else None
    with kept_tidy(), suppress(PolicyError):
        simulation = Simulation(spec, _answering(run), store, recorded)
        ledger = simulation.ledger
        if watch:
            ledger.subscribers.append(lambda *_: watch(ledger.position))
        simulation.run("fast")
    found = (
        *_of_rows("flow", flows, store.flows_since(0, LAST_SEQ)),
        *_of_rows("peg mark", run.peg_marks, ledger.peg_marks),
        *_of_events(run.entries, ledger.entries),
    )
    for seq, time_us, how in sorted(found, key=lambda it: it[:2])[:1]:
        return one_line(f"event {seq} ({when(spec.scenario, time_us)}): {how}")
    return None


def _recorded(run: StoredRun, flows: Rows) -> Recorded:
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
        figures = ({name: row[name].item() for name in names} for row in pair)
        yield first["seq"].item(), first["time_us"].item(), _unlike(noun, *figures) or noun
    elif len(stored) != len(again):
        extra, place = (stored, _PLACES[0]) if len(stored) > count else (again, _PLACES[1])
        yield extra["seq"].item(count), extra["time_us"].item(count), f"this {noun} is only {place}"


def _of_events(stored: list[Entry], again: list[Entry]) -> Iterator[_Departure]:
    for ours, theirs in zip_longest(stored, again):
        if not (ours and theirs):
            extra, place = (ours, _PLACES[0]) if ours else (theirs, _PLACES[1])
            yield extra.seq, extra.time_us, f"this {extra.event.kind} is only {place}"
            return
        if ours != theirs and (how := _unlike(ours.event.kind, *_figures(ours, theirs))):
            first = min(ours, theirs, key=lambda entry: entry.seq)
            yield first.seq, first.time_us, how
            return


def _figures(ours: Entry, theirs: Entry) -> list[dict[str, Any]]:
    """What can be compared of two events. A later release may observe more at a review."""
    both: list[dict[str, Any]] = [
        {"kind": it.event.kind, "seq": it.seq, "time_us": it.time_us, "cause": it.cause}
        | {name: value for name, value in vars(it.event).items() if name not in _TEXT}
        for it in (ours, theirs)
    ]
    if all("observation" in it for it in both):
        both[1]["observation"] = {k: both[1]["observation"].get(k) for k in both[0]["observation"]}
    return both


def _unlike(noun: str, ours: dict[str, Any], theirs: dict[str, Any]) -> str | None:
    found = (contrast(it, *_PLACES) for it in differences_beyond_rounding(ours, theirs))
    return next((f"the {noun}'s {words}" for words in found), None)
