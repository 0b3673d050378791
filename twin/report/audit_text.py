"""The terminal output of the `twin audit` commands."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from twin.audit.json_diff import Difference, contrast, shown
from twin.audit.phrases import executed_words, gross_words, one_line, request_words
from twin.base.units import HOUR_US
from twin.base.wording import basis_points, clock_time, counted, money
from twin.config.scenario import Scenario
from twin.ledger.decisions import DecisionRecord
from twin.report.parts.terminal import say, table

if TYPE_CHECKING:  # so that one tool does not load the others, and with replay the compiler
    from twin.audit.diff import RunDiff
    from twin.audit.explain.explanation import Explanation
    from twin.audit.export.files import Exported
    from twin.audit.replay.findings import Answer, Replay, Replayed
    from twin.audit.verify.verdict import Verdict

_LISTED = 30
_WIDEST_GAPS = 9
_REASON_CHARACTERS = 100


def print_decisions(
    records: Sequence[DecisionRecord], total: int, scenario_of: Callable[[int], Scenario]
) -> None:
    rows = [
        (
            str(record.id),
            clock_time(scenario_of(record.id).origin, record.cutoff_at),
            money(record.observation["cash"]),
            request_words(record),
            _outcome(record),
            _brief(record.reason),
        )
        for record in records
    ]
    if rows:
        outcome = "Advised" if records[0].state == "advised" else "Executed"
        table(("Id", "Cut-off (UTC)", "Cash", "Requested", outcome, "Why"), rows, right={0, 2})
        say()
    say(f"{len(records):,} of {counted(total, 'decision')}.")


def print_explanation(explanation: "Explanation") -> None:
    say(explanation.headline)
    for section in explanation.sections:
        say(f"\n{section.title}")
        for line in section.lines:
            say(f"  {line}")


def print_verdict(verdict: "Verdict", *, is_anchored: bool) -> None:
    if not verdict.ok:
        if verdict.status == "damaged":
            say("The folder does not pass:")
        for problem in verdict.problems:
            say(f"  {problem}" if verdict.status == "damaged" else problem)
        return
    if verdict.status == "open":
        say(f"Intact: {counted(verdict.lines, 'entry', 'entries')}, chained and in order of time.")
        say("Each order follows from the scenario, the position and the policy's answer.")
        say("Each position and each break follows from the figures given and the flows.")
    elif verdict.subject == "run":
        say(
            f"Intact: {counted(verdict.windows, 'window')}, {counted(verdict.events, 'event')} and "
            f"{counted(verdict.lines, 'line')} of the log. All its hashes match."
        )
        say("A window is the record from one cut-off to the next, and each is sealed.")
        say("Every event follows from the scenario, the flows and the policy's answers.")
    if verdict.status == "failed":
        say("The policy failed and stopped the run. The record is whole up to there.")
    for sentence in verdict.checked:
        say(sentence)
    if verdict.digest:
        say(f"Digest  {verdict.digest}")
    if is_anchored:
        say("That is the expected digest.")
    elif verdict.digest:
        other = f"Another {verdict.subject} in its place"
        other = "With its tail cut it" if verdict.status == "open" else other
        say(f"{other} would pass too. To rule that out, pass a digest kept elsewhere as --expect.")
    say("\nNot checked from the folder:")
    for subject in verdict.not_checked:
        say(f"  {subject}")


def print_replay(replay: "Replay") -> None:
    decisions, faults = replay.decisions, replay.faults
    total = counted(len(decisions), "decision")
    if not replay.is_own_policy:
        rows = [
            (
                str(decision.id),
                _cutoff(decision),
                _order(decision.recorded),
                _order(decision.replayed),
                _brief(decision.replayed.get("error") or decision.replayed.get("reason", "")),
            )
            for decision in decisions
        ]
        table(("Id", "Cut-off (UTC)", "On record", one_line(replay.policy), "Why"), rows, right={0})
        others = sum(1 for d in decisions if _parts(d.recorded) != _parts(d.replayed))
        say(f"\n{one_line(replay.policy)} would have ordered otherwise in {others:,} of {total}.")
        say("Each order is after the limits, on the books as recorded: none is carried out.")
    elif not faults:
        say(f"Replayed {total} under {one_line(replay.policy)}: each is reproduced exactly.")
    if faults:
        first, found = faults[0], faults[0].faults
        say(
            f"The replay does not reproduce {len(faults):,} of {total}. The first is decision "
            f"{first.id}, for the cut-off of {_cutoff(first)} UTC:"
        )
        for difference in found[:_LISTED]:
            say(f"  {one_line(contrast(difference, 'on record', 'in the replay'))}")
        _say_rest(len(found))
    for note in replay.notes:
        say(f"Note: {one_line(note)}")


def print_diff(diff: "RunDiff") -> None:
    say(f"A: {one_line(diff.runs[0])}\nB: {one_line(diff.runs[1])}\n")
    if diff.identical:
        say("They are identical: the same settings, ledger and summary.")
        return
    if diff.settings:
        rows = [(one_line(key), shown(a), shown(b)) for key, a, b in diff.settings[:_LISTED]]
        table(("Setting", "A", "B"), rows)
        _say_rest(len(diff.settings))
    else:
        say("The settings are the same.")
    if diff.summary:
        say()
        table(("Figure", "A", "B", "B less A"), map(_figure_row, diff.summary), right={1, 2, 3})
    say()
    for parting in diff.partings:
        hour = parting.time_us / HOUR_US
        say(f"The rows of {parting.table} first differ at event {parting.seq}, hour {hour:,.2f}.")
    if all(parting.table != "flows" for parting in diff.partings):
        say("The flows are the same.")
    say(f"The orders differ at {len(diff.decisions):,} of {counted(diff.cutoffs, 'cut-off')}.")
    if diff.decisions:
        first, *later = diff.decisions
        widest = sorted(later, key=lambda pair: -pair.gap_usd)[:_WIDEST_GAPS]
        say("\nThe first, and the widest gaps after it:")
        orders = [
            (clock_time(pair.cutoff, 0), *_side(pair.first), *_side(pair.second))
            for pair in (first, *sorted(widest, key=lambda pair: pair.cutoff))
        ]
        table(("Cut-off (UTC)", "Id", "A", "Id", "B"), orders, right={1, 3})


def print_export(files: Sequence["Exported"]) -> None:
    for file in files:
        say(f"Wrote {one_line(file.path)}: {counted(file.rows, 'row')}")


def _brief(reason: str) -> str:
    text = one_line(reason)
    return text if len(text) <= _REASON_CHARACTERS else f"{text[:_REASON_CHARACTERS]}…"


def _say_rest(count: int) -> None:
    if count > _LISTED:
        say(f"  and {count - _LISTED:,} more, which --json lists")


def _outcome(record: DecisionRecord) -> str:
    if record.state not in ("executed", "settled", "advised"):
        return f"none ({record.state})"
    limits = f" ({one_line(', '.join(record.limited_by))})" if record.limited_by else ""
    return executed_words(record) + limits


def _cutoff(decision: "Replayed") -> str:
    return clock_time(datetime.fromisoformat(decision.cutoff_time), 0)


def _parts(answer: "Answer") -> set[tuple[int, str, str | None]]:
    """The cents, the holding and the maturity of each trade that was posted."""
    posted = answer.get("posted", {})
    return {
        (part["amount_cents"], part.get("holding", "bills"), part.get("maturity"))
        for part in posted.get("legs", [posted])
        if part.get("amount_cents")
    }


def _order(answer: "Answer") -> str:
    if "error" in answer:
        return "none (failed)"
    return (
        gross_words([cents / 100 for cents, *_ in _parts(answer)]) if "posted" in answer else "none"
    )


def _side(record: DecisionRecord | None) -> tuple[str, str]:
    return (str(record.id), _outcome(record)) if record else ("", "no review")


def _figure_row(difference: Difference) -> tuple[str, ...]:
    key, first, second = difference
    gap = _figure(key, second - first) if _is_number(first) and _is_number(second) else ""
    return one_line(key), _figure(key, first), _figure(key, second), gap


def _figure(key: str, value: Any) -> str:
    if not _is_number(value):
        return shown(value)
    if key.endswith("_usd"):
        return money(value)
    if key.endswith("_bp"):
        return basis_points(value)
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300
