"""Asking a policy again at each review of a rerun, and comparing its answers with the record."""

import json
import re
import shlex
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from twin.advice.journal import AdviceGiven, Journal, is_journal
from twin.audit.json_diff import Difference, differences
from twin.audit.phrases import as_options, one_line, when
from twin.audit.records import journal_problems, refuse_if_broken
from twin.audit.seals import check_seals
from twin.audit.selection import iso_time
from twin.base.errors import InputError, TwinError
from twin.base.units import HOUR_US
from twin.base.wording import counted
from twin.control.loading.loader import LoadedPolicy, PolicySource, load_policy
from twin.control.loading.lookup import BUILT_IN
from twin.control.observation import Observation
from twin.control.order_limits import as_answered, within_limits
from twin.control.policy import Decision, Policy, PolicyError, ask
from twin.ledger.events import DecisionMade, Entry, Event, OrderPosted, PolicyFailed, ReviewHeld
from twin.ledger.manifest import POLICY_FOLDER, PolicyRecord, RunSpec
from twin.ledger.opening import opening_of
from twin.ledger.storage.encoding import to_json
from twin.ledger.storage.run_reader import DamagedRunError, open_run, require_run
from twin.verify.rerun import (
    Rerun,
    rerun,
    rerun_entry,
    why_answers_may_differ,
    why_it_may_depart,
    why_not_playable,
)

Answer = dict[str, Any]
"""What came of a review: the policy's decision or its `error`, and the order as `posted`."""


@dataclass(frozen=True)
class Replayed:
    """One decision, as recorded and as replayed. In each difference, `first` is on record."""

    id: int
    cutoff_at: float
    cutoff_time: str
    is_own_policy: bool
    recorded: Answer
    replayed: Answer
    differences: tuple[Difference, ...]

    def to_json(self) -> dict[str, Any]:
        listed = [
            {"key": key, "recorded": recorded, "replayed": replayed}
            for key, recorded, replayed in self.differences
        ]
        return vars(self) | {"differences": listed}


@dataclass(frozen=True)
class Replay:
    """The result of a replay. If `is_excused`, other code made the record, so it may differ."""

    policy: str
    decisions: tuple[Replayed, ...]
    is_own_policy: bool
    """Whether each decision went to the policy that made it."""
    is_excused: bool
    notes: tuple[str, ...]

    @property
    def faults(self) -> list[Replayed]:
        """The decisions that the policy on record does not make again."""
        return [it for it in self.decisions if it.is_own_policy and it.differences]

    @property
    def ok(self) -> bool:
        return not self.faults

    @property
    def exit_status(self) -> int:
        return 0 if self.ok else 3 if self.is_excused else 1

    def to_json(self) -> dict[str, Any]:
        differing = [decision.id for decision in self.decisions if decision.differences]
        return {
            "ok": self.ok,
            "policy": self.policy,
            "is_own_policy": self.is_own_policy,
            "replayed": len(self.decisions),
            "differing": len(differing),
            "first_difference": min(differing, default=None),
            "notes": list(self.notes),
            "decisions": [decision.to_json() for decision in self.decisions],
        }


class Sitting(NamedTuple):
    """The reviews that one instance of a policy answered: a whole run, or a journal's entry."""

    spec: RunSpec
    entries: Sequence[Entry]
    observations: Sequence[Observation]
    is_a_run: bool = True

    @classmethod
    def of_entry(cls, given: AdviceGiven, again: Rerun) -> "Sitting":
        return cls(given.spec, given.entries, again.observations, False)


def replay(folder: str | Path, policy: PolicySource | None = None) -> Replay:
    """Play a run or a journal again, and at each review ask a policy what it would order.

    With no `policy` it uses the one on record, which must then be built in. The books stay as they
    were recorded, whatever it answers.
    """
    notes: list[str] = []
    if is_journal(folder):
        sittings = _entries_again(Journal.read(Path(folder)), policy is not None, notes)
    else:
        sittings = [_run_again(require_run(folder), policy is not None, notes)]
    decisions: list[Replayed] = []
    labels, excuses, is_own = [], [], True
    with _no_compiled_files():
        named = None if policy is None else load_policy(policy)
        for sitting in sittings:
            loaded = named or built_in_policy(sitting.spec.policy)
            replayed = list(ask_again(sitting, loaded))
            decisions += replayed
            labels.append(named.label if named else loaded.record.name)
            is_own = is_own and _is_same(loaded, sitting.spec.policy)
            if any(it.is_own_policy and it.differences for it in replayed):
                excuses.append(why_answers_may_differ(sitting.spec.versions))
            notes += _notes(sitting.spec, loaded)
    return Replay(
        policy=" and ".join(dict.fromkeys(labels)),
        decisions=tuple(decisions),
        is_own_policy=is_own,
        is_excused=all(excuses),
        notes=tuple(dict.fromkeys([*notes, *filter(None, excuses)])),
    )


def _run_again(folder: Path, is_named: bool, notes: list[str]) -> Sitting:
    seals = check_seals(folder)
    refuse_if_broken(folder, seals.problems)
    with open_run(folder, seals.last_seq) as run:
        spec = run.manifest
        if not (is_named or is_built_in(spec.policy)):
            raise InputError(_how_to_name(spec, folder / POLICY_FOLDER))
        if spec.status != "finished":
            notes.append(f"The run's status is {spec.status}: these are its reviews up to there.")
        if why := why_not_playable(spec):
            raise TwinError(one_line(why))
        again = rerun(run, seals) if seals.windows else Rerun([], None)
        _require_repeated(again, spec)
        return Sitting(spec, run.entries, again.observations)


def _entries_again(journal: Journal, is_named: bool, notes: list[str]) -> list[Sitting]:
    refuse_if_broken(journal.folder, journal_problems(journal))
    sittings, left_out = [], []
    for given in journal.advice:
        if why := why_not_playable(given.spec):
            left_out.append(TwinError(why))
        elif not (is_named or is_built_in(given.spec.policy)):
            left_out.append(
                InputError(_how_to_name(given.spec, journal.folder / given.source_folder))
            )
        else:
            again = rerun_entry(journal, given)
            _require_repeated(again, given.spec)
            sittings.append(Sitting.of_entry(given, again))
    if not sittings:
        raise left_out[-1]
    if left_out:
        entries = counted(len(left_out), "entry was", "entries were")
        notes.append(f"{entries} not replayed: {left_out[-1]}")
    return sittings


def _require_repeated(again: Rerun, spec: RunSpec) -> None:
    if not again.departure:
        return
    if excuse := why_it_may_depart(spec.versions):
        raise TwinError(one_line(f"{excuse} It first differs at {again.departure}"))
    raise DamagedRunError(one_line(again.departure))


def is_built_in(record: PolicyRecord) -> bool:
    """Whether the recorded policy is one of ours, and so safe to load.

    The folder may be a stranger's, so its word is taken only for a name on our own list.
    """
    return record.built_in and record.name in BUILT_IN


def built_in_policy(record: PolicyRecord) -> LoadedPolicy:
    return load_policy(record.name, record.parameters)


def _is_same(loaded: LoadedPolicy, record: PolicyRecord) -> bool:
    return (loaded.record.name, loaded.record.parameters) == (record.name, record.parameters)


def _how_to_name(spec: RunSpec, source_folder: Path) -> str:
    record, own_file = spec.policy, next(iter(spec.source_files), "")
    file, kept = "FILE.py", ""
    if re.fullmatch(r"[^/\\]+\.py", own_file):
        file = str(source_folder / own_file)
    if own_file:
        kept = f" Its text is in {source_folder}: verify the folder, and read that."
    option = shlex.quote(f"{file}:{record.name:.80}{as_options(record)}")
    return one_line(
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


def ask_again(sitting: Sitting, loaded: LoadedPolicy) -> Iterator[Replayed]:
    """Show a fresh policy each observation of a rerun, and yield its answer beside the record's."""
    scenario, is_own = sitting.spec.scenario, _is_same(loaded, sitting.spec.policy)
    if loaded.kind.needs_holdings and not scenario.holdings:
        raise InputError(
            f"{loaded.label} needs a reserve with holdings, and the books on record have none: "
            "name another --policy"
        )
    policy, answers = loaded.fresh(), _recorded_answers(sitting.entries)
    if is_own and sitting.is_a_run and sitting.entries and not scenario.holdings:
        _require_own_opening(policy, sitting)
    reviews = (it.event for it in sitting.entries if isinstance(it.event, ReviewHeld))
    for review, observation in zip(reviews, sitting.observations, strict=False):
        recorded, hours = answers[review.decision], review.cutoff_us / HOUR_US
        replayed = _answer_of(policy, review.decision, observation, sitting, recorded)
        yield Replayed(
            id=review.decision,
            cutoff_at=hours,
            cutoff_time=iso_time(scenario, hours),
            is_own_policy=is_own,
            recorded=recorded,
            replayed=replayed,
            differences=() if recorded == replayed else tuple(differences(recorded, replayed)),
        )


def _require_own_opening(policy: Policy, sitting: Sitting) -> None:
    """Refuse a run that opens with another share of cash than its policy would choose."""
    opened = sitting.entries[0]
    if opened.event != opening_of(sitting.spec.scenario, policy.starting_cash_share):
        raise DamagedRunError.at_event(opened.seq, "its policy does not open with this cash")


def _recorded_answers(entries: Sequence[Entry]) -> dict[int, Answer]:
    answers: defaultdict[int, Answer] = defaultdict(dict)
    for *_, event in entries:
        if isinstance(event, DecisionMade | PolicyFailed | OrderPosted):
            answers[event.decision] |= _as_answer(event)
    return answers


def _as_answer(event: Event) -> Answer:
    if isinstance(event, PolicyFailed):
        return {"error": event.error}
    fields: Answer = json.loads(to_json(event.written()))
    fields.pop("decision", None)
    return {"posted": fields} if isinstance(event, OrderPosted) else fields


def _answer_of(
    policy: Policy, number: int, observation: Observation, sitting: Sitting, recorded: Answer
) -> Answer:
    scenario = sitting.spec.scenario
    try:
        decision = ask(policy, observation)
        answer = _as_answer(as_answered(number, decision))
    except PolicyError as error:
        if scenario.desk.on_policy_error == "stop" and "error" not in recorded:
            moment = when(scenario, round(observation.time * HOUR_US))
            message = f"the policy failed at review {number}, {moment}: {error}"
            raise PolicyError(message, error.user_traceback) from error.__cause__
        decision, answer = Decision(0.0, observation.fee), {"error": error.for_the_record}
    if answer == {key: it for key, it in recorded.items() if key != "posted"}:
        return recorded  # the rerun has shown that this answer gives that order
    return answer | _as_answer(within_limits(number, decision, observation, scenario))


def _notes(spec: RunSpec, loaded: LoadedPolicy) -> Iterator[str]:
    own = spec.policy
    if not _is_same(loaded, own):
        if loaded.record.name == own.name:
            yield f"The policy on record had other parameters: {own.name}{as_options(own)}."
    elif not own.built_in:
        today = spec.keeping(loaded.code.texts, loaded.code.imported)
        hashes = {*today.source_files.values(), *today.imported_files.values()}
        recorded = spec.source_files | spec.imported_files
        changed = [name for name, sha256 in recorded.items() if sha256 not in hashes]
        if changed or loaded.record.source_sha256 != own.source_sha256:
            files = f": {', '.join(changed)}" if changed else ""
            yield f"The policy's source is not the one on record. Its hash differs{files}."
