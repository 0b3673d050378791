"""The largest multiple of redemptions that a policy survives."""

import math
from contextlib import closing
from dataclasses import dataclass

from twin.config.errors import InputError
from twin.config.loading import amend
from twin.config.scenario import Scenario
from twin.config.units import DAY_US
from twin.control.policy import PolicyError
from twin.control.policy_loading import LoadedPolicy
from twin.study.paths import Job
from twin.study.results import BreakingPoint, Probe
from twin.study.workers import Workers
from twin.world.specs import run_spec

_STEPS = 20  # factors are searched in twentieths


def stressed(scenario: Scenario, factor: float) -> Scenario:
    """The scenario with that factor in every redemption regime, or on days 30 to 45."""
    regimes = [regime.model_dump(mode="json", exclude_unset=True) for regime in scenario.regimes]
    for regime in regimes:
        if regime["side"] == "redemptions":
            regime["baseline_factor"] = 1
    for since_us, until_us, fade_days in _redemption_spans(scenario):
        since, until = (scenario.moment(time_us) for time_us in (since_us, until_us))
        span = {"from_time": since, "to_time": until, "fade_days": fade_days}
        regimes.append({"side": "redemptions", "baseline_factor": factor, **span})
    result = amend(scenario, {"regimes": regimes})
    spans = [r.span_us(result.origin) for r in result.regimes if r.side == "redemptions"]
    if not any(since < result.end_us and until > 0 for since, until in spans):
        raise InputError(
            f"{scenario.name}: no redemption regime falls within its {scenario.days:g} days (with "
            "none, days 30 to 45 are stressed); add one, or raise days"
        )
    return result


def _redemption_spans(scenario: Scenario) -> list[tuple[int, int, float]]:
    """Overlapping regimes are joined, since their factors would multiply."""
    regimes = (regime for regime in scenario.regimes if regime.side == "redemptions")
    spans: list[tuple[int, int, float]] = []
    for span in sorted((*r.span_us(scenario.origin), r.fade_days) for r in regimes):
        if spans and span[0] < spans[-1][1]:
            spans[-1] = (spans[-1][0], *max(spans[-1][1:], span[1:]))
        else:
            spans.append(span)
    return spans or [(30 * DAY_US, 45 * DAY_US, 0.0)]


@dataclass(frozen=True)
class Search:
    scenario: Scenario
    seed: int
    runs: int
    tolerance_bp: float
    share: float
    max_factor: float

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance_bp <= 10_000:
            raise InputError(f"the tolerance must be 0 to 10,000 bp, not {self.tolerance_bp}")
        if not 0 < self.share <= 1:
            raise InputError(f"the share must be above 0 and at most 1, not {self.share}")
        if not 1 <= self.max_factor <= 1e6:
            raise InputError(f"the largest factor must be 1 or more, not {self.max_factor}")
        stressed(self.scenario, self.max_factor)

    def breaking_point(
        self, policy: LoadedPolicy, packed: bytes, workers: Workers
    ) -> BreakingPoint:
        """Double until it breaks, then bisect. That assumes that more stress is never safer."""
        top = round(self.max_factor * _STEPS)
        probes: list[Probe] = []
        holds, breaks, step = 0, 0, _STEPS
        while holds < top and (not breaks or (holds and breaks - holds > 1)):
            survived = self._survives(policy, packed, step / _STEPS, workers)
            probes.append(Probe(factor=step / _STEPS, survived=survived))
            holds, breaks = (step, breaks) if survived else (holds, step)
            step = (holds + breaks) // 2 if breaks else min(2 * step, top)
        return BreakingPoint(
            policy=policy.label,
            breaking_factor=holds / _STEPS if holds else None,
            outcome="fails_at_1" if not holds else "breaks" if breaks else "never_breaks",
            fails_at=breaks / _STEPS if breaks else None,
            probes=probes,
        )

    def _survives(
        self, policy: LoadedPolicy, packed: bytes, factor: float, workers: Workers
    ) -> bool:
        spec = run_spec(stressed(self.scenario, factor), policy, self.seed)
        spare = self.runs - math.ceil(self.share * self.runs - 1e-9)
        with closing(
            workers(Job(0, spec, packed, (path,)) for path in range(self.runs))
        ) as results:
            for (row,) in results:
                if row.error is not None:
                    raise PolicyError(
                        f"{policy.label}, factor {factor:g}, path {row.path}: {row.error}"
                    )
                spare -= (row.metrics["peak_deviation_bp"] or 0.0) > self.tolerance_bp
                if spare < 0:
                    return False
        return True
