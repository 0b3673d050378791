"""The search behind `twin tail`: a pilot, then splitting, then a verdict on whether to trust it.

A common event needs no splitting, and gets plain sampling. Where splitting stalls, plain sampling
takes the paths that are left, and the result is what those can show: often only a bound.
"""

from collections import deque
from collections.abc import Sequence

from twin.base.errors import whole_number
from twin.base.wording import part_remarks, unmarked
from twin.config.scenario import Scenario
from twin.runs.defaults import chosen_policy
from twin.runs.options import RunOptions, TailOptions
from twin.runs.overlay import Overlay
from twin.runtime.workers import open_workers
from twin.study.statistics import binomial_interval
from twin.study.tail.climbing import Climber
from twin.study.tail.estimate import Method, TailRisk, odds
from twin.study.tail.pooling import event_chance, unseen_lumps, upper_bound
from twin.study.tail.rare_events import rare_event
from twin.study.tail.splitting import RUNS_PER_PLACE, Repeat
from twin.study.tail.trials import Trials, path_seconds

FEWEST_PATHS, MOST_PATHS = 2_000, 10_000_000
_LEAST_BOUND = 1e-6  # a route that the score misses could hide below any bound, so none is lower
_DEFAULT_SECONDS, _DEFAULT_PATHS = 500, (5_000, 50_000)
_PILOT_PATHS = 200, 600
_REPEATS = 8, 16  # in the first wave
_USUAL_SIZE = 100  # of a repeat
_ERROR_WANTED = 0.1
_COMMON = 0.02
_HITS_WANTED, _HITS_FOR_A_FIGURE = 400, 5
_LUMPY = 0.12  # the share of the chance that may rest on redemptions too rare to be seen
_NEAR_MISSES = 4  # those that fall just short are missed too, and add about three times as much

_LUMP = "one huge redemption can decide the outcome, and nothing in a path shows that coming"
_CONTRADICTED = "the ordinary paths contradict it"
_SCATTERED = (
    "its repeats disagree, as when the paths are too few, or a factor drawn at the start or a "
    "sudden step decides the outcome"
)


def default_paths(scenario: Scenario) -> int:
    """Choose a budget of paths: a few minutes' work for two cores, unless they are long."""
    return _within(_DEFAULT_PATHS, round(_DEFAULT_SECONDS / path_seconds(scenario) / 1000) * 1000)


def search(trials: Trials) -> TailRisk:
    """Estimate the event's chance: by plain sampling if it is common, and else by splitting."""
    size = _within(_PILOT_PATHS, trials.budget // 20)
    pilot = trials.pilot(size)
    if trials.ordinary_hits >= _COMMON * size or len(trials.times_us) < 2:
        return _by_plain_sampling(trials)
    climber = Climber(trials, pilot)
    del pilot
    return _verdict(trials, _split(trials, climber))


def _split(trials: Trials, climber: Climber) -> list[Repeat]:
    """Run waves of repeats, each no larger than the paths left can pay for at the worst."""
    places = int(trials.left / RUNS_PER_PLACE)
    number = _within(_REPEATS, places // _USUAL_SIZE)
    size = max(min(places // number, _USUAL_SIZE), places // (2 * number))
    repeats: list[Repeat] = []
    while number:
        repeats += climber.repeats(number, size)
        chance = event_chance(repeats)
        if not chance.mean or chance.error <= _ERROR_WANTED or _is_lumpy(repeats, chance.mean):
            break
        if not chance.is_agreed and chance.mean * trials.left > _HITS_FOR_A_FIGURE:
            break  # plain sampling can do better with the rest
        number = min(int(trials.left / RUNS_PER_PLACE) // size, len(repeats) // 2)
    return repeats


def _verdict(trials: Trials, repeats: Sequence[Repeat]) -> TailRisk:
    chance = event_chance(repeats)
    low, high = chance.ci95 if chance.is_agreed else (0.0, upper_bound(repeats))
    high = min(high + _NEAR_MISSES * unseen_lumps(repeats), 1.0)
    bound = max(high, _LEAST_BOUND)
    plain_low, plain_high = _plain(trials, tail=0.001)
    if _is_lumpy(repeats, chance.mean if chance.is_agreed else bound):
        return _by_plain_sampling(trials, _LUMP)
    if plain_low > bound or low > plain_high:
        return _by_plain_sampling(trials, _CONTRADICTED)
    if chance.is_agreed:
        return _result(trials, "splitting", chance.mean, (low, high))
    if bound > _LEAST_BOUND:
        cause = _LUMP if _is_lumpy(repeats, max(chance.mean, _LEAST_BOUND)) else _SCATTERED
        return _by_plain_sampling(trials, cause, bound)
    warning = (
        "The event is too rare for a figure. The bound covers the routes to it that the search "
        f"could follow. The ordinary paths alone put it below {odds(_plain(trials)[1])}."
    )
    return _result(trials, "bound", None, (0.0, bound), warning)


def _is_lumpy(repeats: Sequence[Repeat], chance: float) -> bool:
    return unseen_lumps(repeats) > _LUMPY * chance


def _by_plain_sampling(trials: Trials, stall: str = "", bound: float = 1.0) -> TailRisk:
    """Estimate or bound the chance from ordinary paths alone.

    `stall` says why splitting failed, and `bound` is what it did establish. More paths are run only
    if they could beat that.
    """
    if bound > binomial_interval(0, trials.ordinary_paths + trials.left)[1]:
        more, hits = trials.left, trials.ordinary_hits
        if hits:
            more = _within((0, more), (_HITS_WANTED - hits) * trials.ordinary_paths // hits)
        deque(trials.ordinary(more), maxlen=0)
    low, high = _plain(trials)
    cause = f"Splitting stalled: {stall}." if stall else "Few paths got there."
    if trials.ordinary_hits >= _HITS_FOR_A_FIGURE:
        share = trials.ordinary_hits / trials.ordinary_paths
        warnings = [f"{cause} The figure is from plain sampling."] if stall else []
        return _result(trials, "plain", share, (low, high), *warnings)
    warning = f"{cause} There is only a bound."
    if 4 * trials.budget <= MOST_PATHS:
        warning += f" --paths {4 * trials.budget} may tighten it."
    return _result(trials, "bound", None, (0.0, bound if low < bound < high else high), warning)


def _plain(trials: Trials, tail: float = 0.025) -> tuple[float, float]:
    return binomial_interval(trials.ordinary_hits, trials.ordinary_paths, tail)


def _within(limits: tuple[int, int], number: int) -> int:
    return min(max(number, limits[0]), limits[1])


def _result(
    trials: Trials, method: Method, chance: float | None, ci95: tuple[float, float], *stalls: str
) -> TailRisk:
    spec = trials.spec
    warnings, notes = part_remarks(spec.notes)
    return TailRisk(
        scenario=spec.scenario.name,
        policy=trials.policy,
        days=spec.scenario.days,
        seed=spec.seed,
        event=str(trials.event),
        probability=chance,
        ci95=ci95,
        paths=trials.paths,
        method=method,
        command=trials.example,
        warnings=(*map(unmarked, warnings), *trials.warnings.lines(), *stalls),
        notes=tuple(notes),
    )


def estimate_tail(options: TailOptions) -> TailRisk:
    """Estimate the chance that one run meets the event."""
    event = rare_event(options.above_bp)
    resolved = Overlay.of(options).resolve(options.scenario)
    policy = chosen_policy(options.policy, resolved)
    spec = resolved.spec(policy, options.seed)
    asked = default_paths(spec.scenario) if options.paths is None else options.paths
    budget = whole_number("--paths", asked, FEWEST_PATHS, MOST_PATHS)
    rerun = RunOptions.of(options, policy=policy.reference)
    with open_workers(options.workers, options.scheduler) as pool:
        trials = Trials(
            spec,
            policy,
            event,
            budget=budget,
            workers=pool,
            command=rerun.command_line,
            progress=options.progress,
        )
        return search(trials)
