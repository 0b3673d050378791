"""The search behind `twin stress`: the largest multiple of redemptions that a policy survives.

A path survives if the peg stays within the tolerance and, on a real reserve, nobody is paid late.
"""

import math
from contextlib import closing
from dataclasses import dataclass
from statistics import median
from typing import Literal

import numpy as np

from twin.base.errors import InputError
from twin.base.remarks import part_remarks, unmarked
from twin.config.scenario import Scenario
from twin.control.loading.loader import LoadedPolicy
from twin.control.policy import PolicyError
from twin.runs.overlay import Resolved
from twin.runs.run_spec import run_spec
from twin.study.multiplied import multiplied, onset_us
from twin.study.path_table import PathRow
from twin.study.path_warnings import PathWarnings
from twin.study.paths import Job
from twin.study.results import BreakingPoint, NetOutflow, Probe
from twin.study.workers.pool import Workers, in_order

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
