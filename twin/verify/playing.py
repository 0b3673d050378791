"""The findings of a rerun, in which a built-in policy is asked again too.

It loads the simulator, so a check of the seals alone does not import it.
"""

from twin.advice.journal import Journal
from twin.audit.json_diff import contrast
from twin.audit.seals import Seals
from twin.base.errors import TwinError
from twin.base.wording import counted
from twin.control.loading.lookup import BUILT_IN
from twin.ledger.manifest import DATABASE, JOURNAL
from twin.ledger.storage.run_reader import StoredRun
from twin.verify.replay import Sitting, ask_again, built_in_policy, is_built_in
from twin.verify.rerun import (
    rerun,
    rerun_entry,
    why_answers_may_differ,
    why_it_may_depart,
    why_not_playable,
)
from twin.verify.verdict import Findings
from twin.world.simulation import Watch


def play_run(run: StoredRun, seals: Seals, findings: Findings, watch: Watch | None) -> bool:
    """Add the findings of a run's rerun. Returns whether it gave the same events."""
    if why := why_not_playable(spec := run.manifest):
        findings.cannot_check(why)
        return False
    again = rerun(run, seals, watch)
    if again.departure:
        findings.differs(again.departure, why_it_may_depart(spec.versions))
        return False
    source = "the flows on record, as it is a backtest" if spec.is_backtest else "the seed"
    findings.checked.append(f"A rerun from {source} gives the same events, peg and figures.")
    _check_answers(Sitting(spec, run.entries, again.observations), findings, DATABASE)
    return True


def play_journal(journal: Journal, findings: Findings) -> None:
    """Add the findings of holding each entry's review again."""
    repeated = 0
    for given in journal.advice:
        if why := why_not_playable(given.spec):
            findings.cannot_check(why)
            continue
        again = rerun_entry(journal, given)
        if again.departure:
            findings.differs(again.departure, why_it_may_depart(given.spec.versions))
        else:
            repeated += 1
            place = f"{JOURNAL}, line {given.entry}"
            _check_answers(Sitting.of_entry(given, again), findings, place)
        if findings.problems:
            findings.lines = given.entry - 1
            return
    if repeated:
        reviews = counted(repeated, "review")
        findings.checked.append(f"Held again, its {reviews} gave the same orders and figures.")


def _check_answers(sitting: Sitting, findings: Findings, place: str) -> None:
    """Ask the policy again, if it is built in and today's. No other code is loaded."""
    record = sitting.spec.policy
    if record.name in BUILT_IN and not (record.built_in or sitting.spec.source_files):
        findings.problems.append(
            f"{place}: it calls {record.name} a user's, and keeps no file of it"
        )
        return
    if not is_built_in(record) or sitting.spec.is_migrated:
        findings.not_checked.append(
            "That the policy really gave these answers: `twin audit replay` checks that."
        )
        return
    try:
        replayed = ask_again(sitting, built_in_policy(record))
        fault = next((it for it in replayed if it.differences or not it.is_own_policy), None)
    except TwinError as error:
        findings.problems.append(f"{place}: {record.name} cannot have given its answers: {error}")
        return
    if fault and fault.differences:
        how = contrast(fault.differences[0], "on record", f"from {record.name}")
        excuse = why_answers_may_differ(sitting.spec.versions)
        findings.differs(f"{place}, decision {fault.id}: {how}", excuse)
    elif fault:
        findings.problems.append(f"{place}: its parameters are not those of {record.name}")
    else:
        findings.checked.append(f"Asked again, {record.name} gives the same orders and reasons.")
