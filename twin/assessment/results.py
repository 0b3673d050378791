"""What an assessment finds, as `twin.assess` returns it and `assessment.json` keeps it.

The report is made from this alone. Shares are fractions, and None is a figure that the files
cannot settle or that does not exist.
"""

import math
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, computed_field

from twin.base.display import Displayed
from twin.base.doubts import Doubt, are_material
from twin.config.kinds import Kind
from twin.config.limits import Limit, Status
from twin.config.rules import Rule, RuleRow, row_of
from twin.ledger.manifest import InputFile
from twin.ledger.summary import Summary
from twin.migrations import ASSESSMENT_FORMAT

Outcome = Literal["passes", "breaches", "fails"]
Grade = Literal["unsafe", "fragile", "unknown", "sound"]
CANNOT_TELL = "cannot tell"


class _Found(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)


class Location(_Found):
    """The part of a category that is kept in one place. With no name, what the file leaves out."""

    name: str | None
    usd: float
    tenor_days: float | None


class Category(_Found):
    """One kind of holding, as a line of the monthly reserve table."""

    kind: Kind
    usd: float
    tenor_days: float | None
    rate: float | None
    is_rate_assumed: bool
    locations: list[Location] = []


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


class Lender(_Found):
    """What one lender could lend today, and the shares that are liquid without it."""

    name: str
    usd: float
    liquidity_without: dict[Rule, float]


class TodaysPosition(_Found):
    """The reserve before any stress: its size, backing, mix, counterparties and liquidity."""

    total_usd: float = Field(gt=0)
    supply_usd: float | None
    backing: float | None
    shares: dict[Kind, float]
    maturity_days: float
    categories: list[Category]
    counterparties: list[Counterparty]
    reach: list[Reach]
    capital_usd: float = 0.0
    liquidity: dict[Rule, float] = {}
    """The shares that are cash within one and five business days, with no sale of bills.

    They count what the facilities would lend.
    """
    lenders: list[Lender] = []
    raised_today: dict[Literal["deposit", "repo", "fund", "bills", "loan"], float] = {}
    """The dollars that could be had by the first close, by source. Bills mature, or are sold."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def income_usd_a_year(self) -> float:
        """What these holdings would earn in a year, at their yields of that day."""
        return round(math.fsum(it.usd * (it.rate or 0.0) for it in self.categories), 2)

    @property
    def surplus_usd(self) -> float | None:
        return None if self.supply_usd is None else self.total_usd - self.supply_usd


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


class OwnLimit(_Found):
    """One of the issuer's own limits, tested on today's holdings."""

    measure: Rule
    name: str | None
    value: float | None
    amber: float | None
    red: float | None
    status: Status | None

    @property
    def limit(self) -> Limit:
        return Limit(measure=self.measure, name=self.name, amber=self.amber, red=self.red)


class BrokenRule(_Found):
    """A rule that was broken during a stress.

    `worst` is the value furthest past the rule, and `hours` the time for which it was broken.
    """

    rule: Rule
    worst: float
    times: int
    hours: float
    limit: int | None = None
    """If it is one of the issuer's own red limits, its place among `own_limits`."""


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
    needs_notice: bool | None = None
    """Whether a day's requests call for a notice to the supervisor; None with no such rule."""


class Failure(_Found):
    """The worst try of one counterparty's failure. With no name, that of all the unnamed money."""

    name: str | None
    usd: float
    share: float
    outcome: Literal["passes", "fails"] | None
    late_payouts_usd: float = 0.0
    min_backing: float | None = None
    """Before any capital is put in."""
    capital_needed_usd: float | None = 0.0
    run: str | None = Field(default=None, pattern=r"^failures/\w[\w.+-]*$")
    """None for the central bank, which cannot fail."""
    kinds: list[Kind]
    loss_share: float = 0.0
    loss_usd: float = 0.0
    to_be_whole_usd: float | None = 0.0
    """The dollars that would bring the backing up to one again."""
    onset: datetime | None = None


CureKind = Literal[
    "second-payer",
    "second-lender",
    "capital",
    "surplus",
    "to-banks",
    "to-overnight",
    "bank-cap",
    "cap",
    "move-out",
]


class Cure(_Found):
    """A change, of a round number of dollars, that was tried and that mends a weakness."""

    kind: CureKind
    usd: float
    name: str | None = None


class Weakness(_Found):
    """One reason for a grade below `sound`.

    `of` names what shows it, the worst first: a rule, stresses, counterparties or lenders, or the
    number of an own limit. One that is `stated` has no run behind it, and `of` is its sentence.
    """

    kind: Literal["rule", "late", "short", "counterparty", "liquidity", "lender", "limit", "stated"]
    of: list[str]
    cures: list[Cure] = []
    """Only the first weakness has any."""


class Change(_Found):
    """One figure of an earlier assessment, beside today's."""

    what: str
    title: str
    unit: Literal["word", "usd", "share", "backing", "days", "bp"]
    before: float | str | None
    now: float | str | None


class Previous(_Found):
    """The assessment that `changes` compares with."""

    name: str
    as_of: date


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


class LeftOut(_Found):
    """The events in the file of flows that are no mints or redemptions, for one reason."""

    why: str
    events: int
    usd: float


class Assumption(_Found):
    """A figure that the assessment takes for granted, and the `--set` key that changes it."""

    what: str
    value: str
    key: str


class Assessment(Displayed, _Found):
    """All the findings on one reserve, as described in `docs/reference/assessment.md`.

    `ok` is false if a rule is broken today or a stress fails.
    """

    format: int = Field(default=ASSESSMENT_FORMAT, ge=ASSESSMENT_FORMAT, le=ASSESSMENT_FORMAT)
    ok: bool
    grade: Grade | None = None
    """None in a stored assessment that tried no counterparty's failure."""
    verdict: str = ""
    findings: list[str] = []
    doubts: list[Doubt] = []
    left_out: list[LeftOut] = []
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
    counterparties: list[Failure] = []
    failure_days: float | None = None
    own_limits: list[OwnLimit] = []
    weaknesses: list[Weakness] = []
    previous: Previous | None = None
    changes: list[Change] | None = None
    is_strict: bool = False
    failure_digests: dict[str, str] = {}
    """The digest of each counterparty's run, by its folder."""
    digest: str | None = None
    """It seals all of this, and so each run."""
    is_migrated: bool = Field(default=False, exclude=True)
    """Whether it was stored in an earlier format. `twin.migrations` knows what follows."""

    @property
    def is_in_doubt(self) -> bool:
        """Whether the doubts bear on enough of the reserve to lower the grade."""
        return are_material(self.doubts, self.position.total_usd)

    @property
    def passed(self) -> bool:
        """Whether the command exits with 0: it is sound and, if strict, no limit is amber."""
        has_amber = any(it.status == "amber" for it in self.own_limits)
        return self.grade == "sound" and not (self.is_strict and has_amber)

    @property
    def runs(self) -> dict[str, str]:
        """The folder of each sealed run, within the assessment's, and its digest."""
        failures = {
            it.run: self.failure_digests.get(it.run, "") for it in self.counterparties if it.run
        }
        return {it.run: it.summary.digest for it in self.stresses} | failures

    def to_json(self) -> dict[str, Any]:
        """What `twin assess --json` prints."""
        return self.model_dump(mode="json")
