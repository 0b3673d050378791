"""What an assessment finds, as `twin.assess` returns it and `assessment.json` keeps it.

The report is made from this alone. Shares are fractions, and None is a figure that the files
cannot settle or that does not exist.
"""

import json
from datetime import date, datetime
from pathlib import Path
from typing import Any, Final, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from twin.base.display import Displayed, View, ViewTable
from twin.base.durable import write_atomically
from twin.base.errors import TwinError
from twin.config.kinds import Kind
from twin.config.rules import Rule, RuleRow, row_of
from twin.ledger.manifest import InputFile
from twin.ledger.storage.run_writer import cannot_write
from twin.ledger.summary import Summary

ASSESSMENT = "assessment.json"
ASSESSMENT_FORMAT: Final = 2

Outcome = Literal["passes", "breaches", "fails"]
CANNOT_TELL = "cannot tell"


class _Found(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)


class Category(_Found):
    """One kind of holding, as a line of the monthly reserve table."""

    kind: Kind
    usd: float
    tenor_days: float | None
    rate: float | None
    is_rate_assumed: bool


class Counterparty(_Found):
    """The exposure to one bank, dealer or fund. With no name, all that the file leaves unnamed."""

    name: str | None
    kinds: list[Kind]
    usd: float
    is_capped: bool


class Reach(_Found):
    """The share of the supply that could have been paid so many days after the first onset."""

    days: float
    without_sales: float
    with_sales: float


class KnownRun(_Found):
    """A real run, on this coin or another: the share of the supply that had left by each day."""

    name: str
    is_own: bool
    by_day: list[tuple[float, float]]


class TodaysPosition(_Found):
    """The reserve before any stress: its size, backing, mix, counterparties and liquidity."""

    total_usd: float
    supply_usd: float | None
    backing: float | None
    shares: dict[Kind, float]
    maturity_days: float
    categories: list[Category]
    counterparties: list[Counterparty]
    reach: list[Reach]


class RuleToday(_Found):
    """One rule, tested on today's holdings."""

    rule: Rule
    value: float | None
    limit: float
    ok: bool | None
    headroom: float | None
    source: str
    is_of_supply: bool = False
    """Whether a share is one of the supply, and not of the reserve."""

    @property
    def row(self) -> RuleRow:
        return row_of(self.rule, is_of_supply=self.is_of_supply)


class BrokenRule(_Found):
    """A rule that was broken during a stress.

    `worst` is the value furthest past the rule, and `hours` the time for which it was broken.
    """

    rule: Rule
    worst: float
    times: int
    hours: float


class StressResult(_Found):
    """The worst try of one stress. `run` is its sealed run, within the assessment's folder."""

    name: str
    title: str
    description: str
    outcome: Outcome | None
    onset: datetime
    is_short: bool
    """Whether the backing fell below one, past its tolerance."""
    broken: list[BrokenRule]
    wait_for_cash_hours: float
    """The longest, weekends included, among the payouts that found too little cash."""
    has_usual_flows: bool
    remark: str
    run: str = Field(pattern=r"^stresses/\w[\w.+-]*$")
    summary: Summary


class GridCell(_Found):
    """The outcome of one seven-day outflow combined with one rise in rates."""

    outflow_7_days: float
    rate_rise_bp: float
    outcome: Outcome
    late_payouts_usd: float
    min_backing: float | None


class Grid(_Found):
    """Outflows against rises in rates, each pair at the worst of the `onsets`."""

    onsets: list[datetime]
    cells: list[GridCell]


class Limits(_Found):
    """The largest outflows, rate rises and bank loss that the reserve bears.

    `at_once_*` are the outflows for which no payout has to wait.
    """

    outflow_1_day: float | None
    outflow_7_days: float | None
    at_once_1_day: float | None
    at_once_7_days: float | None
    rate_rise_bp: float | None
    later_rate_rise_bp: float | None
    """The same at the worst of today and the onsets, by when the policy has traded."""
    largest_bank: str | None
    largest_bank_usd: float | None
    bank_loss: float | None
    """The share of the largest bank's deposits whose loss uses up the surplus."""


class DepositLevel(_Found):
    """The cost and results of keeping one share of the reserve at the banks."""

    share: float
    is_todays: bool
    cost_usd_a_year: float
    paid_at_once: float | None
    cash_breaches_a_year: float | None
    outflow_to_breach: float | None
    """The share of the supply that can leave between cut-offs before the rule on cash breaks."""
    outcomes: dict[str, Outcome | None]
    """By name, those of the stresses that turn on the deposits."""


class Deposits(_Found):
    """The deposit levels compared. A `point` is one percent of the reserve."""

    point_usd: float
    point_cost_usd_a_year: float
    days_simulated: float
    levels: list[DepositLevel]


class MixLine(_Found):
    """One holding, or the bills of a range of maturities: today's dollars, and `ladder`'s."""

    name: str
    kind: Kind
    ours_usd: float
    proposed_usd: float


class ProposedTrade(_Found):
    """A trade toward the proposed mix. A positive `usd` is a purchase."""

    name: str
    kind: Kind
    usd: float
    maturity: date | None


class Proposal(_Found):
    """The mix that the policy `ladder` would move to. `reason` is that of its first order."""

    lines: list[MixLine]
    trades: list[ProposedTrade]
    gain_usd_a_year: float
    is_feasible: bool
    reason: str

    def share(self, *kinds: Kind) -> float:
        """The share of the proposed mix that is in these kinds of holding."""
        total = sum(line.proposed_usd for line in self.lines)
        return sum(line.proposed_usd for line in self.lines if line.kind in kinds) / total


class FitQuality(_Found):
    """How well the model of flows fits the history that it was calibrated on."""

    grade: Literal["good", "poor", "not-fitted"]
    verdict: str
    since: datetime
    until: datetime
    doubts: list[str]


class SetAside(_Found):
    """A row of the holdings that is no reserve asset, and counts for nothing."""

    line: int
    name: str
    usd: float
    why: str


class Assumption(_Found):
    """A figure that the assessment takes for granted, and the `--set` key that changes it."""

    what: str
    value: str
    key: str


class Assessment(Displayed, _Found):
    """All the findings on one reserve, as described in `docs/assessment.md`.

    `ok` is false if a rule is broken today or a stress fails.
    """

    format: Literal[1, 2] = ASSESSMENT_FORMAT
    ok: bool
    verdict: str = ""
    findings: list[str] = []
    warnings: list[str]
    assessment_dir: str
    name: str
    as_of: date
    policy: str
    preset: str | None
    payout_deadline_days: int
    position: TodaysPosition
    rules: list[RuleToday]
    known_runs: list[KnownRun]
    onsets: list[datetime]
    stresses: list[StressResult]
    grid: Grid
    limits: Limits
    deposits: Deposits
    proposal: Proposal
    files: list[InputFile]
    fit: FitQuality | None
    assumptions: list[Assumption]
    notes: list[str]
    command: str
    versions: dict[str, str]
    set_aside: list[SetAside] = []

    def to_json(self) -> dict[str, Any]:
        """What `twin assess --json` prints."""
        return self.model_dump(mode="json")

    def _view(self) -> View:
        rows: list[tuple[str, ...]] = [(s.name, s.outcome or CANNOT_TELL) for s in self.stresses]
        outcomes = ViewTable("What do we survive?", ("Stress", "Outcome"), rows)
        headline = f"of {self.name} on {self.as_of}. {self.verdict}"
        return View(headline, self.warnings, [outcomes], self.findings)


def write_assessment(assessment: Assessment) -> None:
    folder = Path(assessment.assessment_dir)
    try:
        write_atomically(folder / ASSESSMENT, json.dumps(assessment.to_json(), indent=2) + "\n")
    except OSError as error:
        raise cannot_write(folder, error) from None


def read_assessment(folder: Path) -> Assessment:
    file = folder / ASSESSMENT
    try:
        document = json.loads(file.read_bytes())
        version = document.get("format") if isinstance(document, dict) else None
        if isinstance(version, int) and version > ASSESSMENT_FORMAT:
            raise TwinError(f"{file}: format {version} is from a later release; upgrade to read it")
        return Assessment.model_validate(document)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
    except (ValueError, RecursionError) as error:
        cause = str(error)
    raise TwinError(f"{file} is damaged ({cause}): run twin assess again")
