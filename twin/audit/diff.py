"""How two runs differ: in what they were asked, in their ledgers, and in what came of it."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twin.audit.json_diff import Difference, differences
from twin.audit.records import open_sealed_run
from twin.ledger.decisions import DecisionRecord
from twin.ledger.rows import FLOW, Rows
from twin.ledger.storage.run_reader import DamagedRunError, StoredRun

_NOT_RESULTS = ("scenario", "policy", "seed", "path", "run_dir", "digest")
_ORDER = ("requested_usd", "executed_usd", "fee", "state")


class Parting(NamedTuple):
    """The first row of a table that the runs do not share, by its number in one that has it."""

    table: str
    seq: int
    time_us: int


class Disagreement(NamedTuple):
    """A cut-off with different orders. A run that had no review for it has None."""

    cutoff: datetime
    first: DecisionRecord | None
    second: DecisionRecord | None

    @property
    def gap_usd(self) -> float:
        """How much more or less was traded, holding by holding and lot by lot."""
        gaps: defaultdict[tuple[str, str | None], float] = defaultdict(float)
        for sign, record in ((1, self.first), (-1, self.second)):
            for trade in record.executed_trades if record else ():
                gaps[trade.holding, trade.maturity] += sign * trade.usd
        return sum(map(abs, gaps.values()))


@dataclass(frozen=True)
class RunDiff:
    """All the differences between two runs. `cutoffs` counts those at which either decided."""

    runs: tuple[str, str]
    settings: tuple[Difference, ...]
    summary: tuple[Difference, ...]
    partings: tuple[Parting, ...]
    cutoffs: int
    decisions: tuple[Disagreement, ...]

    @property
    def identical(self) -> bool:
        return not (self.settings or self.summary or self.partings or self.decisions)

    def to_json(self) -> dict[str, Any]:
        return {
            "identical": self.identical,
            "runs": list(self.runs),
            "settings": [difference._asdict() for difference in self.settings],
            "summary": [difference._asdict() for difference in self.summary],
            "partings": [parting._asdict() for parting in self.partings],
            "cutoffs": self.cutoffs,
            "decisions": [
                {
                    "cutoff_time": cutoff.isoformat().replace("+00:00", "Z"),
                    "first": first and {"id": first.id, **_order(first)},
                    "second": second and {"id": second.id, **_order(second)},
                }
                for cutoff, first, second in self.decisions
            ],
        }


def diff(first: str | Path, second: str | Path) -> RunDiff:
    """Compare the runs in two folders.

    Decisions are paired by the moment of their cut-off, so the calendars need not match.
    """
    with ExitStack() as stack:
        runs = []
        for folder in (first, second):
            runs.append(run := stack.enter_context(open_sealed_run(folder)))
            with _naming(folder):
                # Read now, while it is clear whose any damage is.
                _ = run.decisions, run.peg_marks
        return _compare(*runs)


@contextmanager
def _naming(folder: str | Path) -> Iterator[None]:
    try:
        yield
    except (DamagedRunError, sqlite3.Error) as error:
        raise DamagedRunError(f"{folder}: {error}") from None


def _batches(run: StoredRun) -> Iterator[Rows]:
    with _naming(run.folder):
        yield from run.flow_batches()


def _compare(first: StoredRun, second: StoredRun) -> RunDiff:
    ours, theirs = _by_cutoff(first), _by_cutoff(second)
    pairs = [Disagreement(at, ours.get(at), theirs.get(at)) for at in sorted(ours | theirs)]
    partings = (
        *_parting("flows", _batches(first), _batches(second)),
        *_parting("peg_marks", [first.peg_marks], [second.peg_marks]),
        *_parting_of_events(first, second),
    )
    return RunDiff(
        runs=(str(first.folder), str(second.folder)),
        settings=tuple(differences(first.manifest.spec_json(), second.manifest.spec_json())),
        summary=tuple(differences(_results(first), _results(second))),
        partings=partings,
        cutoffs=len(pairs),
        decisions=tuple(pair for pair in pairs if _order(pair.first) != _order(pair.second)),
    )


def _by_cutoff(run: StoredRun) -> dict[datetime, DecisionRecord]:
    origin = run.manifest.scenario.origin
    return {origin + timedelta(hours=record.cutoff_at): record for record in run.decisions}


def _order(record: DecisionRecord | None) -> dict[str, Any]:
    if not record:
        return {}
    trades = [vars(trade) for trade in record.trades]
    return {name: getattr(record, name) for name in _ORDER} | {"trades": trades}


def _results(run: StoredRun) -> dict[str, Any]:
    figures = {k: v for k, v in (run.manifest.summary or {}).items() if k not in _NOT_RESULTS}
    return {"status": run.manifest.status, **figures}


def _parting(table: str, first: Iterable[Rows], second: Iterable[Rows]) -> Iterator[Parting]:
    """Yield the first row at which two runs' tables differ, if any.

    Sequence numbers are left out: one more event in another table would shift them all.
    """
    for ours, theirs in zip_longest(first, second, fillvalue=np.empty(0, FLOW)):
        shared, columns = min(len(ours), len(theirs)), list(ours.dtype.names or ())[1:]
        unlike = np.flatnonzero(ours[:shared][columns] != theirs[:shared][columns])
        if len(unlike) or len(ours) != len(theirs):
            index = unlike[0] if len(unlike) else shared
            row = (ours if index < len(ours) else theirs)[index]
            yield Parting(table, int(row["seq"]), int(row["time_us"]))
            return


def _parting_of_events(first: StoredRun, second: StoredRun) -> Iterator[Parting]:
    for ours, theirs in zip_longest(first.entries, second.entries):
        if ours != theirs:
            entry = ours or theirs
            yield Parting("events", entry.seq, entry.time_us)
            return
