"""The twin as a Gymnasium environment: the agent takes the policy's place, and a step is a review.

It drives the same `Simulation` as `twin.run`, which waits at each review for the next action.
"""

import warnings
from collections.abc import Generator, Mapping, Sequence
from datetime import date
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from twin.base.errors import InputError, TwinError, needs_extra
from twin.base.units import HOUR_US
from twin.base.wording import part_remarks, unmarked
from twin.config.kinds import OVERNIGHT
from twin.config.loading import ScenarioSource
from twin.config.scenario import Scenario
from twin.control.loading.loader import load_policy
from twin.control.observation import Observation
from twin.control.policy import Decision, Policy
from twin.ledger.store import MemoryStore
from twin.ledger.summary import Scorer, Summary, events_by_kind
from twin.ledger.trades import Trade
from twin.model.timetable import timetable_of
from twin.reading.files.formats import Source
from twin.runs.file_options import with_file_options
from twin.runs.options import OverlayOptions
from twin.runs.overlay import Overlay, Stresses
from twin.runtime.interrupts import interrupts_deferred
from twin.world.simulation import Simulation

with needs_extra("gym", "TreasuryEnv"):
    import gymnasium

__all__ = ["TreasuryEnv"]

_Vector = NDArray[np.float32]
_Info = dict[str, Any]
_DOLLARS = "cash bills supply unsettled_trades frozen_cash payouts_due max_order".split()  # noqa: SIM905
_BOUND = 1e6


class _EnvOptions(OverlayOptions):
    """A scenario, and all that may be laid over it."""

    scenario: ScenarioSource = ""


class TreasuryEnv(gymnasium.Env[_Vector, NDArray[np.floating] | Decision]):
    """A Gymnasium environment in which an agent manages the reserve, one review a step.

    `action_names` and `observation_names` name the two vectors. `reset(seed=7)` is path 0 of
    `twin.run(seed=7)`, and each plain `reset()` is the next path. An episode's rewards add up to
    its `objective_usd`. `docs/reference/policies.md` has the rest.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        settings: Mapping[str, Any] | None = None,
        *,
        holdings: Source | None = None,
        as_of: date | str | None = None,
        rates: Source | Sequence[Source] | None = None,
        stresses: Stresses = (),
        render_mode: None = None,
        **reading: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError(
                f"TreasuryEnv draws nothing: render_mode must be None, not {render_mode!r}"
            )
        reading |= {"stresses": stresses} if stresses else {}
        given = _EnvOptions.by_name(
            scenario, settings=settings, holdings=holdings, as_of=as_of, rates=rates, **reading
        )
        overlay = Overlay.of(_EnvOptions(**with_file_options(_EnvOptions, given)))
        self._resolved, self._policy = overlay.resolve(scenario), load_policy(_Agent)
        self._scenario = world = self._resolved.scenario
        for warning in part_remarks(self._resolved.spec(self._policy, 0).notes)[0]:
            warnings.warn(unmarked(warning), stacklevel=2)
        self._episode: _Episode | None = None
        self._seed: int | None = None
        self._path = 0
        held = {holding.kind for holding in world.holdings}
        self._kinds: list[str] = (
            ["bills", *(kind for kind in OVERNIGHT if kind in held)] if held else []
        )
        self.action_names = (*(self._kinds or ["order"]), *(["fee"] if world.fees.max else []))
        self.observation_names = tuple(self._features(self._begin(0, 0).review))
        actions, features = (len(self.action_names),), (len(self.observation_names),)
        self.action_space = gymnasium.spaces.Box(-1, 1, actions)
        self.observation_space = gymnasium.spaces.Box(-_BOUND, _BOUND, features)

    @property
    def review(self) -> Observation:
        """All that a policy would be shown now."""
        return self._running().review

    def reset(
        self, *, seed: int | None = None, options: _Info | None = None
    ) -> tuple[_Vector, _Info]:
        """Start an episode. `options={"path": k}` picks a path, as a study numbers them."""
        if unknown := set(options or ()) - {"path"}:
            raise InputError(f"the only option of reset is path, not {unknown.pop()!r}")
        super().reset(seed=seed)
        path = self._path + 1
        if seed is not None or self._seed is None:
            self._seed, path = int(self.np_random.integers(2**31)) if seed is None else seed, 0
        path = (options or {}).get("path", path)
        self._episode, self._path = self._begin(self._seed, path), path
        return self._vector(self._episode.review), {"seed": self._seed, "path": path}

    def step(
        self, action: NDArray[np.floating] | Decision
    ) -> tuple[_Vector, float, bool, bool, _Info]:
        """Answer this review and run to the next. The last step's info has the `summary`."""
        episode = self._running()
        decision = (
            action if isinstance(action, Decision) else self._decision(action, episode.review)
        )
        self._episode = None  # so it stays, if this ends the run in any way
        reward = episode.answer(decision)
        if episode.summary:
            return self._vector(episode.review), reward, True, False, {"summary": episode.summary}
        self._episode = episode
        return self._vector(episode.review), reward, False, False, {}

    def close(self) -> None:
        self._episode = None

    def _begin(self, seed: int, path: int) -> "_Episode":
        agent, spec = _Agent(), self._resolved.spec(self._policy, seed, path)
        return _Episode(self._scenario, Simulation(spec, agent, MemoryStore()), agent)

    def _running(self) -> "_Episode":
        if self._episode is None:
            raise TwinError("no episode is running: call reset()")
        return self._episode

    def _decision(self, action: Any, obs: Observation) -> Decision:
        try:
            figures = np.asarray(action, float).reshape(len(self.action_names))
        except (TypeError, ValueError):
            figures = np.array([np.nan])
        if not np.isfinite(figures).all():
            raise InputError(
                "an action is a Decision, or a number from -1 to 1 for each of "
                f"{', '.join(self.action_names)}; not {action!r:.80}"
            )
        shares = dict(zip(self.action_names, figures.clip(-1, 1).tolist(), strict=True))
        return Decision(
            order=shares.get("order", 0.0) * obs.max_order,
            fee=shares.get("fee", 0.0) * self._scenario.fees.max,
            trades=[Trade(kind, shares[kind] * obs.max_order) for kind in self._kinds],
        )

    def _vector(self, obs: Observation) -> _Vector:
        return np.clip(list(self._features(obs).values()), -_BOUND, _BOUND).astype(np.float32)

    def _features(self, obs: Observation) -> dict[str, float]:
        """The observation vector by name. Dollars are shares of the starting supply."""
        dollars = {name: getattr(obs, name) for name in _DOLLARS}
        dollars["daily_mints"] = 24 * obs.mint_intensity * obs.mint_size
        dollars["daily_redemptions"] = 24 * obs.redemption_intensity * obs.redemption_size
        for kind in self._kinds:
            dollars[f"held.{kind}"] = sum(held.usd for held in obs.holdings if held.kind == kind)
        return {
            **{name: usd / self._scenario.reserve.supply for name, usd in dollars.items()},
            "deviation": obs.deviation,
            "bill_rate": obs.bill_rate,
            "fee": obs.fee,
            "days_to_following_cutoff": (obs.cutoffs[:2][-1] - obs.time) / 24,
            "share_of_run_left": 1 - obs.time * HOUR_US / self._scenario.end_us,
        }


gymnasium.register("TreasuryTwin-v0", "twin.env:TreasuryEnv", kwargs={"scenario": "calm"})


class _Agent(Policy):
    """Gives the desk the decision that `step` was given."""

    _decision = Decision()

    def decide(self, obs: Observation) -> Decision:
        return self._decision


class _Episode:
    """One run, waiting at `review`. Once it has a `summary`, that is the state at its end."""

    review: Observation

    def __init__(self, scenario: Scenario, simulation: Simulation, agent: _Agent) -> None:
        self._scenario, self._simulation, self._agent = scenario, simulation, agent
        self._reviews: Generator[Observation, None, Summary] = simulation.reviews("fast")
        self._entries = self._marks = 0
        self._scorer = Scorer(self._scenario)
        self.summary: Summary | None = None
        self._advance()
        if self.summary:
            raise InputError(f"{scenario.name} ends before its first review: give it more days")

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a TreasuryEnv cannot be copied or pickled during an episode, which is a paused "
            "generator: make another, reset it with the same seed and path, and repeat the actions"
        )

    def answer(self, decision: Decision) -> float:
        """Go on to the next review, and give what the objective gained since the last answer."""
        self._agent._decision = decision
        self._advance()
        ledger, seen = self._simulation.ledger, self._marks
        entries, marks = ledger.entries[self._entries :], ledger.peg_marks
        self._entries, self._marks = len(ledger.entries), len(marks)
        return self._scorer.add(events_by_kind(entries), marks[seen:])

    @interrupts_deferred()
    def _advance(self) -> None:
        try:
            self.review = next(self._reviews)
        except StopIteration as end:
            self.summary = end.value
            observer, now_us = self._simulation.observer, self._scenario.end_us
            cutoff_us = timetable_of(self._scenario).next_open(now_us, now_us)
            self.review = observer.observation(observer.figures(now_us), now_us, cutoff_us)
