"""Asking a policy again at each of a stored run's reviews."""

import json
import re
import shlex
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from twin.audit.format_1 import corrections, is_reworded
from twin.audit.json_diff import differences
from twin.audit.phrases import as_options, one_line, when
from twin.audit.records import RunOrJournal
from twin.audit.replay.findings import Answer, Replay, Replayed
from twin.audit.replay.rebuild import Review, rebuilt_advice, rebuilt_reviews
from twin.audit.replay.rewordings import in_todays_words
from twin.audit.selection import iso_time
from twin.base.errors import InputError
from twin.base.units import HOUR_US
from twin.base.wording import counted
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy, PolicySource, load_policy
from twin.control.loading.lookup import BUILT_IN
from twin.control.loading.user_modules import source_texts
from twin.control.order_limits import as_answered, within_limits
from twin.control.policy import Decision, Policy, PolicyError, ask
from twin.ledger.events import DecisionMade, Entry, Event, OrderPosted, PolicyFailed
from twin.ledger.manifest import POLICY_FOLDER, PolicyRecord, RunSpec, package_versions
from twin.ledger.storage.encoding import to_json
from twin.ledger.storage.run_reader import StoredRun

_COMMITS = {1: "25e5e4b", 2: "d533699"}  # by format, since both releases were called 0.1.0
_FORMER_PARAMETERS = {"ladder": {"minds_counterparties": False}}
_REWORDED = (
    "The reasons on record are in the words of format {}, some of which have since been changed."
)


class _Sitting(NamedTuple):
    """The reviews that one instance of a policy answered: a whole run, or a journal's entry."""

    spec: RunSpec
    entries: Sequence[Entry]
    reviews: Iterator[Review]
    source_folder: Path


def replay(run: RunOrJournal, policy: PolicySource | None = None) -> Replay:
    """Ask a policy again at each recorded review, and compare its answers with the record.

    With no `policy` it uses the one on record, which must then be built in.
    """
    sittings, decisions, labels, notes = _sittings(run), [], [], []
    if policy is None:
        refused = [sitting for sitting in sittings if not _is_built_in(sitting.spec.policy)]
        if len(refused) == len(sittings):
            raise InputError(one_line(_how_to_name(refused[-1])))
        sittings = [sitting for sitting in sittings if _is_built_in(sitting.spec.policy)]
        if refused:
            left_out = counted(len(refused), "entry was", "entries were")
            notes.append(f"{left_out} not replayed: {_how_to_name(refused[-1])}")
    if isinstance(run, StoredRun) and run.manifest.status != "finished":
        notes.append(
            f"The run's status is {run.manifest.status}: these are its reviews up to there."
        )
    with _no_compiled_files():
        named, is_own = None if policy is None else load_policy(policy), True
        for sitting in sittings:
            own = _as_it_was(sitting.spec)
            loaded = named or load_policy(own.name, own.parameters)
            asked = named.record if named else own
            is_same = (asked.name, asked.parameters) == (own.name, own.parameters)
            replayed = list(_ask_at_each(sitting, loaded, is_same))
            decisions += replayed
            labels.append(named.label if named else own.name)
            notes += _notes(sitting.spec, loaded, is_same, replayed)
            is_own = is_own and is_same
    label = " and ".join(dict.fromkeys(labels))
    return Replay(label, is_own, tuple(decisions), tuple(dict.fromkeys(notes)))


def _as_it_was(spec: RunSpec) -> PolicyRecord:
    """The policy on record, with any later parameter set so that it acts as it did then."""
    policy = spec.policy
    former = _FORMER_PARAMETERS.get(policy.name, {}) if policy.built_in else {}
    return policy.model_copy(update={"parameters": former | policy.parameters})


def _sittings(run: RunOrJournal) -> list[_Sitting]:
    if isinstance(run, StoredRun):
        return [
            _Sitting(run.manifest, run.entries, rebuilt_reviews(run), run.folder / POLICY_FOLDER)
        ]
    return [
        _Sitting(it.spec, it.entries, rebuilt_advice(run, it), run.folder / it.source_folder)
        for it in run.advice
    ]


def _is_built_in(record: PolicyRecord) -> bool:
    """Whether the recorded policy is one of ours, and so safe to load.

    The folder may be a stranger's, so its word is taken only for a name on our own list.
    """
    return record.built_in and record.name in BUILT_IN


def _how_to_name(sitting: _Sitting) -> str:
    record, own_file = sitting.spec.policy, next(iter(sitting.spec.source_files), "")
    file, kept = "FILE.py", ""
    if re.fullmatch(r"[^/\\]+\.py", own_file):
        file = str(sitting.source_folder / own_file)
    if own_file:
        kept = f" Its text is in {sitting.source_folder}: verify the folder, and read that."
    option = shlex.quote(f"{file}:{record.name:.80}{as_options(record)}")
    return (
        f"the policy on record, {record.name:.80}, is not built in, and no code is loaded on a "
        f"folder's word.{kept} If you trust its source, name it: --policy {option}"
    )


@contextmanager
def _no_compiled_files() -> Iterator[None]:
    """Stop Python from writing bytecode.

    The policy may be the copy in the folder, which no audit command changes.
    """
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = before


def _ask_at_each(sitting: _Sitting, loaded: LoadedPolicy, is_own: bool) -> Iterator[Replayed]:
    spec, instance, answers = sitting.spec, loaded.fresh(), _recorded_answers(sitting.entries)
    if loaded.kind.needs_holdings and not spec.scenario.holdings:
        raise InputError(
            f"{loaded.label} needs a reserve with holdings, and the books on record have none: "
            "name another --policy"
        )
    for review in sitting.reviews:
        number, hours = review.recorded.decision, review.recorded.cutoff_us / HOUR_US
        recorded = answers[number]
        replayed = _ask_again(instance, review, spec.scenario, recorded)
        # A run can end between a decision and the posting of its order.
        comparable = {k: v for k, v in replayed.items() if k != "posted" or k in recorded}
        if "reason" in replayed and is_reworded(spec, recorded.get("reason", ""), replayed):
            comparable["reason"] = recorded["reason"]
        if spec.format < 3 and "trades" in replayed:  # a trade then had no reason of its own
            comparable["trades"] = [
                {k: it[k] for k in it if k != "reason"} for it in replayed["trades"]
            ]
        seen = differences(review.recorded.observation, review.figures, ("observation",))
        yield Replayed(
            id=number,
            cutoff_at=hours,
            cutoff_time=iso_time(spec.scenario, hours),
            recorded=recorded,
            replayed=replayed,
            observation_differences=(*review.misfits, *seen),
            decision_differences=tuple(
                differences(in_todays_words(recorded), in_todays_words(comparable))
            ),
            is_own_policy=is_own,
        )


def _recorded_answers(entries: Sequence[Entry]) -> dict[int, Answer]:
    answers: defaultdict[int, Answer] = defaultdict(dict)
    for *_, event in entries:
        if isinstance(event, DecisionMade | PolicyFailed | OrderPosted):
            answers[event.decision] |= _answer(event)
    return answers


def _answer(event: Event) -> Answer:
    if isinstance(event, PolicyFailed):
        return {"error": event.error}
    fields: Answer = json.loads(to_json(event.written()))
    fields.pop("decision", None)
    return {"posted": fields} if isinstance(event, OrderPosted) else fields


def _ask_again(policy: Policy, review: Review, scenario: Scenario, recorded: Answer) -> Answer:
    number, observation = review.recorded.decision, review.observation
    try:
        decision = ask(policy, observation)
        answer = _answer(as_answered(number, decision))
    except PolicyError as error:
        if scenario.desk.on_policy_error == "stop" and "error" not in recorded:
            moment = when(scenario, round(observation.time * HOUR_US))
            message = f"the policy failed at review {number}, {moment}: {error}"
            raise PolicyError(message, error.user_traceback) from error.__cause__
        decision, answer = Decision(0.0, observation.fee), {"error": str(error)}
    return answer | _answer(within_limits(number, decision, observation, scenario, review.lot_usd))


def _notes(
    spec: RunSpec, loaded: LoadedPolicy, is_own: bool, decisions: Sequence[Replayed]
) -> Iterator[str]:
    own, faults = spec.policy, [it for it in decisions if it.faults]
    if is_own and faults and not faults[0].observation_differences:
        yield from corrections(spec, faults[0].recorded.get("evidence", {}))
    reworded = any(it.recorded.get("reason") != it.replayed.get("reason") for it in decisions)
    if is_own and reworded and not faults:
        yield _REWORDED.format(spec.format)
    if is_own:
        yield from _source_notes(spec, loaded, is_reproduced=not faults)
    elif loaded.record.name == own.name:
        yield f"The policy on record had other parameters: {own.name}{as_options(own)}."
    for package, installed in package_versions().items():
        if (used := spec.versions.get(package)) == installed:
            continue
        if package != "treasury-twin":
            yield f"It was made with {package} {used}, not {installed}: last digits may differ."
        elif faults:
            commit = f", commit {_COMMITS[spec.format]}" if spec.format in _COMMITS else ""
            yield (
                f"It was made with {package} {used}{commit}, and this is {installed}, whose "
                "policies may decide otherwise. Replay it with that release."
            )


def _source_notes(spec: RunSpec, loaded: LoadedPolicy, *, is_reproduced: bool) -> Iterator[str]:
    """Note if the policy's source differs from that on record.

    A built-in policy's file changes with each release, which matters only if its answers do.
    """
    if spec.policy.built_in and is_reproduced:
        return
    today = spec.keeping(source_texts(loaded.kind)).source_files.values()
    changed = [name for name, sha256 in spec.source_files.items() if sha256 not in today]
    if changed or loaded.record.source_sha256 != spec.policy.source_sha256:
        files = f": {', '.join(changed)}" if changed else ""
        yield f"The policy's source is not the one on record. Its hash differs{files}."
