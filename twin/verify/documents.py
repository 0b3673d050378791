"""What `verify` and `replay` say."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from twin.audit.json_diff import contrast
from twin.audit.phrases import gross_words, one_line
from twin.base.wording import clock_time, counted
from twin.report.audit import LISTED, brief, rest_of
from twin.report.parts.document import Block, Document, Facts, Notes, Table, Text, code, notes
from twin.verify.verdict import Verdict

if TYPE_CHECKING:  # it loads the simulator
    from twin.verify.replay import Answer, Replay, Replayed

_FAILINGS = {
    "damaged": "The folder does not pass:",
    "unchecked": "Its seals hold, but it could not be checked here:",
}


def verdict_document(verdict: Verdict) -> Document:
    if verdict.ok:
        headline = f"ok, {verdict.status}: {verdict.events:,} events intact"
        return Document("", _passed(verdict), headline=headline)
    blocks: list[Block] = [Text(problem) for problem in verdict.problems]
    if verdict.status in _FAILINGS:
        blocks = [Notes(verdict.problems, _FAILINGS[verdict.status])]
    if verdict.status == "unchecked" and verdict.digest:
        blocks.append(Facts([("Digest", code(verdict.digest))]))
    return Document("", blocks, headline=f"NOT ok, {verdict.status}: {verdict.problems[0]}")


def _passed(verdict: Verdict) -> Iterator[Block]:
    if verdict.subject == "journal":
        entries = counted(verdict.lines, "entry", "entries")
        yield Text(f"Intact: {entries}, chained and in order of time.")
    elif verdict.subject == "run":
        yield Text(
            f"Intact: {counted(verdict.windows, 'window')}, {counted(verdict.events, 'event')} and "
            f"{counted(verdict.lines, 'line')} of the log. All its hashes match."
        )
        yield Text("A window is the record from one cut-off to the next, and each is sealed.")
    else:
        yield Text(f"Intact: the {verdict.subject} matches its digest.")
    if verdict.status == "failed":
        yield Text("The policy failed and stopped the run. The record is whole up to there.")
    yield from map(Text, verdict.checked)
    yield Facts([("Digest", code(verdict.digest or ""))])
    if verdict.is_expected:
        yield Text("That is the expected digest.")
    else:
        is_journal = verdict.subject == "journal"
        other = "With its tail cut it" if is_journal else f"Another {verdict.subject} in its place"
        yield Text(
            f"{other} would pass too. To rule that out, pass a digest kept elsewhere as --expect."
        )
    yield Notes(verdict.not_checked, "Not checked from the folder:")


def replay_document(replay: Replay) -> Document:
    return Document("", [*_replayed(replay), notes([*map(one_line, replay.notes)])])


def _replayed(replay: Replay) -> Iterator[Block]:
    decisions, faults, policy = replay.decisions, replay.faults, one_line(replay.policy)
    total = counted(len(decisions), "decision")
    if not replay.is_own_policy:
        rows = [
            (
                str(decision.id),
                _cutoff(decision),
                _order(decision.recorded),
                _order(decision.replayed),
                brief(decision.replayed.get("error") or decision.replayed.get("reason", "")),
            )
            for decision in decisions
        ]
        yield Table(("Id", "Cut-off (UTC)", "On record", policy, "Why"), rows, figures={0})
        others = sum(1 for it in decisions if _parts(it.recorded) != _parts(it.replayed))
        yield Text(f"{policy} would have ordered otherwise in {others:,} of {total}.")
        yield Text("Each order is after the limits, on the books as recorded: none is carried out.")
    elif not faults:
        yield Text(f"Replayed {total} under {policy}: each is reproduced exactly.")
    if faults:
        first = faults[0]
        contrasts = (contrast(it, "on record", "in the replay") for it in first.differences)
        yield Notes(
            [*map(one_line, contrasts)][:LISTED],
            f"The replay does not reproduce {len(faults):,} of {total}. The first is decision "
            f"{first.id}, for the cut-off of {_cutoff(first)} UTC:",
        )
        yield rest_of(len(first.differences))


def _cutoff(decision: Replayed) -> str:
    return clock_time(datetime.fromisoformat(decision.cutoff_time), 0)


def _parts(answer: Answer) -> set[tuple[int, str, str | None]]:
    """The cents, the holding and the maturity of each trade that was posted."""
    posted = answer.get("posted", {})
    return {
        (part["amount_cents"], part.get("holding", "bills"), part.get("maturity"))
        for part in posted.get("legs", [posted])
        if part.get("amount_cents")
    }


def _order(answer: Answer) -> str:
    if "error" in answer:
        return "none (failed)"
    return (
        gross_words([cents / 100 for cents, *_ in _parts(answer)]) if "posted" in answer else "none"
    )
