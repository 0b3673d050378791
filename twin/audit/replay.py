"""Asking a policy again at each of a stored run's reviews."""

import json
import shlex
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from twin.audit.differences import Difference, differences, shown
from twin.audit.former_laws import corrections, is_reworded
from twin.audit.phrases import one_line, when
from twin.audit.rebuild import Review, rebuilt_reviews
from twin.audit.selection import iso_time
from twin.config.errors import InputError
from twin.config.scenario import FORMAT, Scenario
from twin.config.units import HOUR_US
from twin.control.order_limits import within_limits
from twin.control.policy import Decision, Policy, PolicyError, ask
from twin.control.policy_loading import LoadedPolicy, PolicySource, load_policy
from twin.control.policy_lookup import BUILT_IN
from twin.ledger.encoding import to_json
from twin.ledger.events import DecisionMade, Event, OrderPosted, PolicyFailed
from twin.ledger.manifest import Manifest, PolicyRecord, package_versions
from twin.ledger.stored import StoredRun

Answer = dict[str, Any]
"""What came of a review: the policy's decision or its `error`, and the order as `posted`."""
_REWORDED = "The reasons on record are in the words of format 1, and were checked as such."


@dataclass(frozen=True)
class Replayed:
    """In each difference, `first` is on record and `second` is from the replay."""

    id: int
    cutoff_at: float
    cutoff_time: str
    recorded: Answer
    replayed: Answer
    observation_differences: tuple[Difference, ...]
    decision_differences: tuple[Difference, ...]

    @property
    def differences(self) -> tuple[Difference, ...]:
        return self.observation_differences + self.decision_differences

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "cutoff_at": self.cutoff_at,
            "cutoff_time": self.cutoff_time,
            "recorded": self.recorded,
            "replayed": self.replayed,
            "differences": [
                {"key": key, "recorded": recorded, "replayed": replayed}
                for key, recorded, replayed in self.differences
            ],
        }


@dataclass(frozen=True)
class Replay:
    """Another policy than the run's own may decide otherwise. No observation may differ."""

    policy: str
    is_own_policy: bool
    decisions: tuple[Replayed, ...]
    notes: tuple[str, ...]

    @property
    def faults(self) -> list[Replayed]:
        return [
            decision
            for decision in self.decisions
            if (decision.differences if self.is_own_policy else decision.observation_differences)
        ]

    @property
    def ok(self) -> bool:
        return not self.faults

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


def replay(run: StoredRun, policy: PolicySource | None = None) -> Replay:
    """With no `policy`, the run's own, which must then be a built-in one."""
    manifest, answers = run.manifest, _recorded_answers(run)
    loaded = _built_in(manifest.policy) if policy is None else load_policy(policy)
    instance, decisions, reworded = loaded.fresh(), [], False
    for review in rebuilt_reviews(run):
        number, hours = review.recorded.decision, review.recorded.cutoff_us / HOUR_US
        recorded = answers[number]
        replayed = _ask_again(instance, review, manifest.scenario, recorded)
        # A run can end between a decision and the posting of its order.
        comparable = {k: v for k, v in replayed.items() if k != "posted" or k in recorded}
        if "reason" in replayed and is_reworded(manifest, recorded.get("reason", ""), replayed):
            comparable["reason"], reworded = recorded["reason"], True
        seen = differences(review.recorded.observation, review.figures, ("observation",))
        decisions.append(
            Replayed(
                id=number,
                cutoff_at=hours,
                cutoff_time=iso_time(manifest.scenario, hours),
                recorded=recorded,
                replayed=replayed,
                observation_differences=(*review.misfits, *seen),
                decision_differences=tuple(differences(recorded, comparable)),
            )
        )
    own, given = manifest.policy, loaded.record
    is_own = policy is None or (given.name, given.parameters) == (own.name, own.parameters)
    label = own.name if policy is None else loaded.label
    notes = [_REWORDED] if reworded and is_own else []
    if is_own and (differing := [it for it in decisions if it.decision_differences]):
        notes += corrections(manifest, differing[0].recorded.get("evidence", {}))
    return Replay(label, is_own, tuple(decisions), (*notes, *_notes(manifest, loaded, is_own)))


def _built_in(record: PolicyRecord) -> LoadedPolicy:
    """The folder may be a stranger's, so its word is taken only for a name on our own list."""
    if record.built_in and record.name in BUILT_IN:
        return load_policy(record.name, record.parameters)
    option = shlex.quote(f"FILE.py:{record.name:.80}{_as_options(record)}")
    raise InputError(
        one_line(
            f"the run's policy, {record.name:.80}, is not built in, and no code is loaded on a "
            f"folder's word. If you trust its source, name it: --policy {option}"
        )
    )


def _as_options(record: PolicyRecord) -> str:
    return "".join(f",{name}={shown(value)}" for name, value in record.parameters.items())


def _recorded_answers(run: StoredRun) -> dict[int, Answer]:
    answers: defaultdict[int, Answer] = defaultdict(dict)
    for *_, event in run.entries:
        if isinstance(event, DecisionMade | PolicyFailed | OrderPosted):
            answers[event.decision] |= _answer(event)
    return answers


def _answer(event: Event) -> Answer:
    if isinstance(event, PolicyFailed):
        return {"error": event.error}
    fields = {
        name: value
        for name, value in json.loads(to_json(event.written())).items()
        if name != "decision"
    }
    return {"posted": fields} if isinstance(event, OrderPosted) else fields


def _ask_again(policy: Policy, review: Review, scenario: Scenario, recorded: Answer) -> Answer:
    number, observation = review.recorded.decision, review.observation
    try:
        decision = ask(policy, observation)
        made = decision.order, decision.fee, decision.reason, dict(decision.evidence)
        answer = _answer(DecisionMade(number, *made, tuple(decision.trades)))
    except PolicyError as error:
        if scenario.desk.on_policy_error == "stop" and "error" not in recorded:
            moment = when(scenario, round(observation.time * HOUR_US))
            message = f"the policy failed at review {number}, {moment}: {error}"
            raise PolicyError(message, error.user_traceback) from error.__cause__
        decision, answer = Decision(0.0, observation.fee), {"error": str(error)}
    return answer | _answer(within_limits(number, decision, observation, scenario))


def _notes(manifest: Manifest, loaded: LoadedPolicy, is_own: bool) -> Iterator[str]:
    own, given = manifest.policy, loaded.record
    if manifest.status != "finished":
        yield f"The run's status is {manifest.status}: these are its reviews up to there."
    is_another_release = own.built_in and manifest.format != FORMAT
    if is_own and given.source_sha256 != own.source_sha256 and not is_another_release:
        yield "The policy's source is not the one that the run had: its hash differs."
    if not is_own and given.name == own.name:
        yield f"The run had other parameters: {own.name}{_as_options(own)}."
    for package, installed in package_versions().items():
        if (used := manifest.versions.get(package)) != installed:
            yield f"The run used {package} {used}, and this is {installed}: last digits may differ."
