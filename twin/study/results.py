"""What a study finds, as `twin.compare` and `twin.stress` return it and `study.json` keeps it.

A field with a default is one that a stored study may lack.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, ValidationError

from twin import migrations
from twin.base.display import Displayed
from twin.base.errors import TwinError
from twin.config.recorded import RecordedScenario
from twin.ledger.manifest import InputFile, PolicyRecord, RunSpec
from twin.study.path_table import PathTable, paths_frame

if TYPE_CHECKING:
    import pandas

STUDY, PATHS_DATABASE, PATHS_CSV = "study.json", "paths.sqlite", "paths.csv"
PEG_LEVELS_BP = (10, 100)
FEWEST_RECORDED_DAYS = 14
"""On a shorter history, a scorecard calls every difference in yield a tie."""


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Statistic(_Result):
    """One figure over the `count` paths that have it. `ci95` is the interval for its mean.

    A field is None if there are too few paths to work it out.
    """

    count: int
    mean: float | None
    sd: float | None
    median: float | None
    min: float | None
    max: float | None
    ci95: tuple[float, float] | None


class NamedPath(_Result):
    """A path worth a closer look, and the command that reruns it in full."""

    path: int
    command: str
    peak_deviation_bp: float | None = None
    net_revenue_usd: float | None = None
    error: str | None = None
    late_payouts_usd: float | None = None


class Bands(_Result):
    """Quantiles over paths (`p5`, `p50`, `p95`, `min`, `max`) at each of `hours`.

    The deviation is the peak since the hour before; the cash is that at the hour, before any order.
    """

    hours: list[float]
    deviation_bp: dict[str, list[float]]
    cash_usd: dict[str, list[float]]


class Cell(Displayed, _Result):
    """One scenario under one policy, at one point of the sweeps.

    `metrics` cover the `runs` paths that finished. `differences` are paired, path by path,
    against the study's first policy, and `sweep_differences` against this policy at the sweep's
    first point. `past_bp` has how often the peak passed each of `PEG_LEVELS_BP`. `worst` has the
    paths with the largest deviations; on a real reserve, those that paid most late come first.
    `untested` names the incidents that fall outside the run. `warnings` change what the figures
    mean, and `notes` say how the files were read.
    """

    scenario: str
    policy: str
    sweep: dict[str, Any]
    runs: int
    metrics: dict[str, Statistic]
    differences: dict[str, Statistic]
    worst: list[NamedPath]
    failures: list[NamedPath]
    warnings: list[str]
    bands: Bands | None = Field(None, repr=False)
    sweep_differences: dict[str, Statistic] = {}
    past_bp: dict[str, Statistic] = {}
    severe_bp: float | None = None
    has_holdings: bool = False
    untested: list[str] = []
    notes: list[str] = []
    wait_or_breach: Statistic | None = None
    """On a real reserve, how often a payout waited for cash or a rule was broken."""


class CaseResult(_Result):
    """A policy's worst trial of one stress, of one failure, or of the ordinary days."""

    kind: Literal["stress", "failure"]
    name: str
    title: str
    fails: bool
    late_payouts_usd: float
    min_backing: float | None
    peak_deviation_bp: float | None
    capital_needed_usd: float | None
    error: str | None
    command: str


class Score(_Result):
    """One row of a scorecard. `docs/reference/studies.md` has each figure.

    `safe` is None if nothing failed and no stress was tried. `gap` is the yield kept less that of
    the row above, path by path.
    """

    policy: str
    safe: bool | None
    yield_kept: float | None
    paid_at_once: float | None
    late_payouts_usd: float
    min_backing: float | None
    breach_days: float | None
    capital_needed_usd: float | None
    worst: CaseResult
    cases: list[CaseResult]
    lapses: list[str]
    objective_usd: float | None
    objective_parts: dict[str, float | None]
    sweep: dict[str, Any]
    gap: Statistic | None = None
    is_tie: bool = False


class Comparison(Displayed, _Result):
    """The result of `twin.compare`: a cell for each scenario, policy and sweep point.

    `study_dir` is empty for a study that was kept in memory.
    """

    seed: int
    study_dir: str
    cells: list[Cell]
    digest: str = ""
    scorecard: list[Score] = []
    confirmation: Score | None = None
    """A sweep's best safe value, on paths that took no part in choosing it."""
    _paths: tuple[PathTable, ...] = PrivateAttr(())

    @property
    def has_errors(self) -> bool:
        """Whether a policy raised an error on any path or in any stress."""
        in_cases = (case.error for score in self.scorecard for case in score.cases)
        return any(cell.failures for cell in self.cells) or any(in_cases)

    def _keeping(self, paths: Sequence[PathTable]) -> Self:
        self._paths = tuple(paths)
        return self

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each path of each cell, with the swept keys and the summary's as columns."""
        if len(self._paths) != len(self.cells):
            raise TwinError("only what twin.compare returns has its paths: call that again")
        labelled = []
        for cell, table in zip(self.cells, self._paths, strict=True):
            named = {"scenario": cell.scenario, "policy": cell.policy, "seed": self.seed}
            taken = {*named, *cell.metrics, "path", "warnings", "error"}
            point = {f"policy.{k}" if k in taken else k: v for k, v in cell.sweep.items()}
            labelled.append((named | point, table))
        return paths_frame(labelled)

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude={"cells": {"__all__": {"bands"}}})


class CellDesign(_Result):
    """What one cell runs."""

    scenario: RecordedScenario
    policy: PolicyRecord
    label: str
    sweep: dict[str, Any]
    code_sha256: str | None
    against: int | None = None
    """The cell of the first policy on the same scenario and sweep point."""
    first_point: int = 0
    """The cell of the same scenario and policy at the sweep's first point."""
    knows_supply: bool = True
    has_made_up_flows: bool = False

    def spec(self, seed: int, versions: dict[str, str]) -> RunSpec:
        """All that decides the figures of this cell's first path."""
        shared = {"scenario", "policy", "knows_supply", "has_made_up_flows"}
        own = {name: value for name, value in self if name in shared}
        return RunSpec(seed=seed, path=0, versions=versions, **own)


class Scoring(_Result):
    """What a scorecard rests on: for each cell, any reserve that is stressed; and the files."""

    reserves: list[CellDesign]
    files: tuple[InputFile, ...]

    @property
    def has_recorded_flows(self) -> bool:
        return any(file.role == "flows" for file in self.files)


class Study(_Result):
    """The content of `study.json`. The results are there once every path has been run."""

    format: int = Field(default=migrations.FORMAT, ge=migrations.FORMAT, le=migrations.FORMAT)
    seed: int
    runs: int
    versions: dict[str, str]
    design: list[CellDesign]
    command: str
    scoring: Scoring | None = None
    cells: list[Cell] | None = None
    scorecard: list[Score] = []
    confirmation: Score | None = None
    paths_sha256: dict[str, str] = {}
    """The hash of the table's text, and of the database's rows."""
    digest: str | None = None


class Probe(_Result):
    """One multiple of redemptions that was tried, and whether the policy survived it."""

    factor: float
    survived: bool


class NetOutflow(_Result):
    """A net outflow in dollars, and as a share of the supply when the stress begins.

    Each is the median over paths.
    """

    usd: float
    share: float | None


class BreakingPoint(_Result):
    """The most stress that one policy survives.

    `breaking_factor` is the largest multiple survived: None if even 1 fails.

    With the outcome `never_breaks` it is the top of the range that was searched. `worst_day` and
    `worst_week` are the largest net outflows at that multiple; None if the run is too short.
    """

    policy: str
    breaking_factor: float | None
    outcome: Literal["breaks", "fails_at_1", "never_breaks"]
    fails_at: float | None
    probes: list[Probe]
    fails_by: Literal["peg", "late_payouts"] | None = None
    worst_day: NetOutflow | None = None
    worst_week: NetOutflow | None = None
    warnings: list[str] = []


class StressTest(Displayed, _Result):
    """The result of `twin.stress`: a breaking point for each policy."""

    scenario: str
    seed: int
    runs: int
    tolerance_bp: float
    share: float
    cells: list[BreakingPoint]
    counts_late_payouts: bool = False
    untested: list[str] = []
    notes: list[str] = []

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


def read_study(folder: Path) -> Study:
    try:
        return Study.model_validate(migrations.study(json.loads((folder / STUDY).read_bytes())))
    except (OSError, ValueError) as error:
        why = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
        raise TwinError(f"{folder / STUDY}: not a study that this release reads: {why}") from None
