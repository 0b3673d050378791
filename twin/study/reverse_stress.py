"""The search behind `twin stress`: the largest multiple of redemptions that a policy survives.

A path survives if the peg stays within the tolerance and, on a real reserve, nobody is paid late.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from twin.base.errors import InputError
from twin.base.options import each
from twin.base.units import DAY_US
from twin.base.wording import part_remarks, unmarked
from twin.config.loading import amend
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy, PolicySource, load_policy
from twin.control.loading.packing import pack
from twin.control.policy import PolicyError
from twin.runs.options import StressOptions
from twin.runs.overlay import Overlay
from twin.runs.run_spec import Resolved, run_spec
from twin.runtime.workers import Workers, in_order, open_workers
from twin.study.design import default_policies, labels
from twin.study.path_table import PathRow, PathWarnings
from twin.study.paths import Job
from twin.study.results import BreakingPoint, NetOutflow, Probe, StressTest

_MOST_REGIMES = 200
_MOST_STEPS = 24
_FADED_AFTER = 6  # time constants, which leave a quarter of a percent


class _Span(NamedTuple):
    since_us: int
    until_us: int
    fade_days: float


def multiplied(scenario: Scenario, factor: float) -> Scenario:
    """The scenario with that factor in every redemption regime, or on days 30 to 45."""
    regimes = [regime.model_dump(mode="json", exclude_unset=True) for regime in scenario.regimes]
    for regime in regimes:
        if regime["side"] == "redemptions":
            regime["baseline_factor"] = 1
    for (since_us, until_us, fade_days), weight in _weighted_spans(scenario):
        since, until = (scenario.moment(time_us) for time_us in (since_us, until_us))
        span = {"from_time": since, "to_time": until, "fade_days": fade_days}
        share = factor if weight == 1 else 1 + (factor - 1) * weight
        regimes.append({"side": "redemptions", "baseline_factor": share, **span})
    return amend(scenario, {"regimes": regimes})


def onset_us(scenario: Scenario) -> int:
    """When the factor first acts in the run."""
    for span in _spans(scenario):
        if span.since_us < scenario.end_us and span.until_us > 0:
            return max(span.since_us, 0)
    raise InputError(
        f"{scenario.name}: no redemption regime falls within its {scenario.days:g} days (with "
        "none, days 30 to 45 are stressed); add one, or raise days"
    )


def _spans(scenario: Scenario) -> list[_Span]:
    regimes = (regime for regime in scenario.regimes if regime.side == "redemptions")
    spans: list[_Span] = []
    for span in sorted(_Span(*r.span_us(scenario.origin), r.fade_days) for r in regimes):
        if spans and span.since_us < spans[-1].until_us:
            spans[-1] = _Span(spans[-1].since_us, *max(spans[-1][1:], span[1:]))
        else:
            spans.append(span)
    return spans or [_Span(30 * DAY_US, 45 * DAY_US, 0.0)]


def _weighted_spans(scenario: Scenario) -> Iterator[tuple[_Span, float]]:
    """Spans that do not overlap, each with its share of the rise in redemptions."""
    spans = [span for span in _spans(scenario) if span.since_us < scenario.end_us]
    steps = min((_MOST_REGIMES - len(scenario.regimes)) // len(spans) - 1, _MOST_STEPS)
    for count, span in enumerate(spans, 1):
        slowest = max(earlier.fade_days for earlier in spans[:count])
        if count == len(spans) and span.fade_days == slowest:
            yield span, 1.0
            return
        yield span._replace(fade_days=0.0), 1.0
        next_us = spans[count].since_us if count < len(spans) else scenario.end_us
        faded_us = span.until_us + round(_FADED_AFTER * slowest * DAY_US)
        yield from _fade_in_steps(spans[:count], min(next_us, faded_us), steps)


def _fade_in_steps(ended: list[_Span], until_us: int, steps: int) -> Iterator[tuple[_Span, float]]:
    """Approximate a fade by steps that end at `until_us`, each at the fade's mean.

    A regime's own fade cannot be used, as it has no end.
    """
    edges = np.linspace(ended[-1].until_us, until_us, max(steps, 0) + 1).round().astype(int)
    for since, until in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        if since < until:
            yield _Span(since, until, 0.0), max(_mean_left(s, since, until) for s in ended)


def _mean_left(span: _Span, since_us: int, until_us: int) -> float:
    if not (fade_us := span.fade_days * DAY_US):
        return 0.0
    first, last = (np.exp((span.until_us - time_us) / fade_us) for time_us in (since_us, until_us))
    return float((first - last) * fade_us / (until_us - since_us))


_STEPS = 20  # factors are searched in twentieths
_OUTFLOWS_STAY = "The multiple is of the usual redemptions. The scenario's outflows stay as stated."


@dataclass(frozen=True)
class Search:
    """The settings of a reverse stress test, checked when it is made."""

    resolved: Resolved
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
            raise InputError(f"the largest factor must be from 1 to 1e6, not {self.max_factor}")
        onset_us(self.scenario)
        multiplied(self.scenario, self.max_factor)

    @property
    def scenario(self) -> Scenario:
        return self.resolved.scenario

    def breaking_point(
        self, policy: LoadedPolicy, packed: bytes, workers: Workers
    ) -> BreakingPoint:
        """Find the largest multiple of redemptions that the policy survives.

        It doubles until the policy fails, then bisects, which assumes that more stress is never
        safer.
        """
        top = round(self.max_factor * _STEPS)
        probes: list[Probe] = []
        warnings, survived_rows, failed_rows = PathWarnings(), list[PathRow](), list[PathRow]()
        holds, breaks, step = 0, 0, _STEPS
        while holds < top and (not breaks or (holds and breaks - holds > 1)):
            survived, rows = self._probe(policy, packed, step / _STEPS, workers, warnings)
            probes.append(Probe(factor=step / _STEPS, survived=survived))
            if survived:
                holds, survived_rows = step, rows
            else:
                breaks, failed_rows = step, rows
            step = (holds + breaks) // 2 if breaks else min(2 * step, top)
        of_spec, _ = part_remarks(self.resolved.spec(policy, self.seed).notes)
        of_spec += [_OUTFLOWS_STAY] if self.scenario.outflows else []
        return BreakingPoint(
            policy=policy.label,
            breaking_factor=holds / _STEPS if holds else None,
            outcome="fails_at_1" if not holds else "breaks" if breaks else "never_breaks",
            fails_at=breaks / _STEPS if breaks else None,
            probes=probes,
            fails_by=self._failure(failed_rows[-1]) if breaks else None,
            worst_day=_worst_outflow(survived_rows, hours=24),
            worst_week=_worst_outflow(survived_rows, hours=168),
            warnings=[*map(unmarked, of_spec), *warnings.lines()],
        )

    def _probe(
        self,
        policy: LoadedPolicy,
        packed: bytes,
        factor: float,
        workers: Workers,
        warnings: PathWarnings,
    ) -> tuple[bool, list[PathRow]]:
        """Run paths at one multiple. Return whether enough survive, and the rows read.

        It stops as soon as too many have failed.
        """
        spec = run_spec(multiplied(self.scenario, factor), policy, self.seed)
        spare, rows = self.runs - math.ceil(self.share * self.runs - 1e-9), []
        onset = onset_us(self.scenario)
        jobs = (Job(0, spec, packed, (path,), onset) for path in range(self.runs))
        with closing(workers(jobs)) as results:
            for row in in_order((row.path, row) for (row,) in results):
                if row.error is not None:
                    raise PolicyError(
                        f"{policy.label}, factor {factor:g}, path {row.path}: {row.error}"
                    )
                rows.append(row)
                warnings.add(f"path {row.path} at {factor:g}×", row.cautions)
                if self._failure(row):
                    spare -= 1
                if spare < 0:
                    break
        return spare >= 0, rows

    def _failure(self, row: PathRow) -> Literal["peg", "late_payouts"] | None:
        if self.scenario.holdings and row.metrics["late_payouts_usd"]:
            return "late_payouts"
        return "peg" if (row.metrics["peak_deviation_bp"] or 0.0) > self.tolerance_bp else None


def _worst_outflow(rows: list[PathRow], hours: int) -> NetOutflow | None:
    if not rows or len(rows[0].hourly_supply_cents) <= hours:
        return None
    supplies = (np.array(row.hourly_supply_cents) for row in rows)
    falls = [(max(int((s[:-hours] - s[hours:]).max()), 0), s.item(0)) for s in supplies]
    shares = [fall / at_onset for fall, at_onset in falls if at_onset]
    usd = round(median(fall for fall, _ in falls) / 100, 2)
    return NetOutflow(usd=usd, share=median(shares) if shares else None)


def stress_policies(options: StressOptions) -> StressTest:
    """Find, for each policy, the largest multiple of redemptions that enough paths survive."""
    overlay = Overlay.of(options)
    resolved = overlay.resolve(options.scenario)
    given: list[PolicySource] = each(options.policies)
    chosen = given or default_policies([options.scenario], overlay, {})
    loaded = [(policy, pack(policy)) for policy in map(load_policy, chosen)]
    named = labels([policy for policy, _ in loaded])
    search = Search(
        resolved,
        options.seed,
        options.runs,
        options.tolerance_bp,
        options.share,
        options.max_factor,
    )
    cells = []
    with open_workers(options.workers, options.scheduler) as pool:
        for (policy, packed), label in zip(loaded, named, strict=True):
            cells.append(search.breaking_point(replace(policy, label=label), packed, pool))
            if options.progress:
                options.progress(len(cells) / len(loaded))
    return StressTest(
        scenario=resolved.scenario.name,
        seed=options.seed,
        runs=options.runs,
        tolerance_bp=options.tolerance_bp,
        share=options.share,
        cells=cells,
        counts_late_payouts=bool(resolved.scenario.holdings),
        untested=resolved.scenario.untested,
        notes=part_remarks(resolved.notes)[1],
    )
