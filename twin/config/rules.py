"""The rules that a reserve must keep: each one's key and row, and the presets that set them.

`ledger/rules.py` measures a reserve against them.
"""

from typing import Any, Literal, NamedTuple

from twin.config.sections import Day, Section, Share, key

Rule = Literal[
    "backing",
    "cash_share",
    "counterparty",
    "liquidity_1_day",
    "liquidity_5_days",
    "maturity",
    "average_maturity",
    "payout_deadline",
]

LIQUID_WITHIN: dict["Rule", int] = {"liquidity_1_day": 1, "liquidity_5_days": 5}
"""The business days of each measure of liquidity."""
USUAL_PAYOUT_DAYS = 2
"""The business days after which a payout is late, where no rule says."""


class RuleRow(NamedTuple):
    """What one rule is called, and how its limit reads.

    `asks` words a limit, `reads` a value in a run, and `today` a value in an assessment.
    """

    key: str
    title: str
    noun: str
    unit: Literal["share of supply", "share", "days", "business days"]
    asks: str
    reads: str
    today: str = "{title} is {value}"
    is_ceiling: bool = False
    needs_holdings: bool = False

    def worse(self, *values: float) -> float:
        """The value that is furthest toward the wrong side of the rule."""
        return max(values) if self.is_ceiling else min(values)


RULES: dict[Rule, RuleRow] = {
    "backing": RuleRow(
        key="min_backing",
        title="Backing",
        noun="the backing",
        unit="share of supply",
        asks="reserves of at least {} of supply",
        reads="reserves of {:.3%} of supply",
        today="The backing is {value} of the supply",
    ),
    "cash_share": RuleRow(
        key="min_cash_share",
        title="Share in cash",
        noun="the rule on cash",
        unit="share",
        asks="at least {} of the reserves in cash",
        reads="{:.2%} of the reserves in cash",
        today="The banks hold {value} of the reserve in cash",
    ),
    "counterparty": RuleRow(
        key="max_counterparty_share",
        title="Counterparty cap",
        noun="the cap on a counterparty",
        unit="share",
        asks="at most {} of the reserves with one counterparty",
        reads="{:.2%} with one",
        today="One counterparty, {largest}, holds {value} of the reserve",
        is_ceiling=True,
        needs_holdings=True,
    ),
    "liquidity_1_day": RuleRow(
        key="min_liquidity_1_day",
        title="One-day liquidity",
        noun="the rule on one day's liquidity",
        unit="share",
        asks="at least {} of the reserves in cash within a business day, with no sale of bills",
        reads="{:.2%} in reach",
    ),
    "liquidity_5_days": RuleRow(
        key="min_liquidity_5_days",
        title="Five-day liquidity",
        noun="the rule on five days' liquidity",
        unit="share",
        asks="at least {} of the reserves in cash within five business days, with no sale of bills",
        reads="{:.2%} in reach",
    ),
    "maturity": RuleRow(
        key="max_maturity_days",
        title="Longest maturity",
        noun="the rule on maturity",
        unit="days",
        asks="no bill with more than {} left",
        reads="{:.0f} days",
        today="The longest maturity is {value}",
        is_ceiling=True,
        needs_holdings=True,
    ),
    "average_maturity": RuleRow(
        key="max_average_maturity_days",
        title="Average maturity",
        noun="the rule on average maturity",
        unit="days",
        asks="an average maturity of at most {}",
        reads="{:.1f} days",
        today="The average maturity is {value}",
        is_ceiling=True,
        needs_holdings=True,
    ),
    "payout_deadline": RuleRow(
        key="payout_deadline_days",
        title="Payout deadline",
        noun="the deadline for payouts",
        unit="business days",
        asks="payouts within {}",
        reads="a wait of {:.1f} hours",
        is_ceiling=True,
    ),
}
_CASH_OF_SUPPLY = RULES["cash_share"]._replace(
    unit="share of supply",
    asks="cash of at least {} of the supply",
    reads="cash of {:.2%} of the supply",
    today="The banks hold cash of {value} of the supply",
)


def row_of(rule: Rule, *, is_of_supply: bool) -> RuleRow:
    """A rule's row. `is_of_supply` says whether the share in cash is one of the supply."""
    return _CASH_OF_SUPPLY if rule == "cash_share" and is_of_supply else RULES[rule]


class Term(NamedTuple):
    """A value that a preset gives a key, and the text that it comes from."""

    value: Any
    source: str


_GENIUS, _OCC, _NYDFS = "GENIUS Act, section 4", "OCC, 12 CFR 15", "NYDFS guidance on stablecoins"
PRESETS: dict[str, dict[str, Term]] = {
    "genius": {
        "min_backing": Term(1.0, _GENIUS),
        "max_maturity_days": Term(93, _GENIUS),
        "fee_notice_days": Term(7, _GENIUS),
    },
    "occ": {
        "min_backing": Term(1.0, f"{_OCC}.11(a)"),
        "max_maturity_days": Term(93, _GENIUS),
        "min_cash_share": Term(0.05, f"{_OCC}.11(c)"),
        "max_counterparty_share": Term(0.4, f"{_OCC}.11(c)"),
        "payout_deadline_days": Term(2, _OCC),
        "notice_share": Term(0.1, _OCC),
        "no_mints_when_short": Term(True, _OCC),
        "shares_tested": Term("at-close", _OCC),
        "fee_notice_days": Term(7, _GENIUS),
    },
    "nydfs": {
        "min_backing": Term(1.0, _NYDFS),
        "max_maturity_days": Term(92, _NYDFS),
        "payout_deadline_days": Term(2, _NYDFS),
    },
    "mica": {
        "min_backing": Term(1.0, "MiCA"),
        "min_cash_share": Term(0.3, "MiCA, article 54"),
        "cash_share_of": Term("supply", "MiCA, article 54"),
        "free_redemption": Term(True, "MiCA, article 49"),
    },
    "mica-significant": {
        "min_backing": Term(1.0, "MiCA"),
        "min_cash_share": Term(0.6, "The EBA's draft standards under MiCA"),
        "cash_share_of": Term("supply", "MiCA, article 54"),
        "free_redemption": Term(True, "MiCA, article 49"),
    },
}


class Rules(Section):
    preset: Literal["genius", "occ", "nydfs", "mica", "mica-significant"] | None = key(
        None, "A set of rules; the keys below override it"
    )
    min_backing: float | None = key(None, "Least reserves per coin, at market value", ge=0, le=10)
    backing_tolerance_bp: float = key(1.0, "Lack of backing that is no breach", ge=0, le=1e4)
    min_cash_share: Share | None = key(None, "Least share in cash")
    cash_share_of: Literal["reserves", "supply"] | None = key(
        None, "What that is a share of; by default the reserves"
    )
    max_counterparty_share: Share | None = key(None, "Most with one bank, dealer or fund")
    min_liquidity_1_day: Share | None = key(
        None, "Least share that is cash within a business day, with no sale of bills"
    )
    min_liquidity_5_days: Share | None = key(None, "The same within five business days")
    shares_tested: Literal["always", "at-close"] | None = key(
        None, "When those shares must hold; the close is 18:45 Eastern on a business day"
    )
    max_maturity_days: Day | None = key(None, "Most days that any lot of bills may have left")
    max_average_maturity_days: Day | None = key(None, "The same for the whole reserve's average")
    payout_deadline_days: int | None = key(
        None, "Business days in which to pay; with no rule, late means after 2", ge=1, le=30
    )
    notice_share: Share | None = key(
        None, "Redemptions in 24 hours above this share of the supply must be notified"
    )
    no_mints_when_short: bool | None = key(
        None, "With holdings: refuse mints while the backing is short, past its tolerance"
    )
    free_redemption: bool | None = key(None, "Redemption is free, so the desk charges no fee")
    fee_notice_days: Day | None = key(
        None, "Notice that a change of fee needs. With any, the desk leaves the fee as it is"
    )

    @property
    def fixes_the_fee(self) -> bool:
        """Whether these rules keep a policy from setting the fee at each review."""
        return bool(self.free_redemption or self.fee_notice_days)

    def with_preset(self) -> "Rules":
        """The preset's rules, with these laid over them."""
        preset = {name: term.value for name, term in PRESETS.get(self.preset or "", {}).items()}
        return Rules.model_validate(preset | self.model_dump(exclude_none=True))

    def limits(self) -> dict[Rule, float]:
        """The limit of each rule that is set. A floor of 0 asks nothing, and so is left out."""
        stated = ((rule, row, getattr(self, row.key)) for rule, row in RULES.items())
        return {r: it for r, row, it in stated if it or (it is not None and row.is_ceiling)}

    def least_cash(self, reserves: float, supply: float) -> float:
        """The cash that the rule on it asks for, in the unit of these two."""
        return (self.min_cash_share or 0.0) * (
            supply if self.cash_share_of == "supply" else reserves
        )

    def row(self, rule: Rule) -> RuleRow:
        """A rule's row, as these rules mean it."""
        return row_of(rule, is_of_supply=self.cash_share_of == "supply")

    def source_of(self, rule: Rule) -> str | None:
        """The text that a rule comes from, if its limit is the preset's."""
        name = RULES[rule].key
        term = PRESETS.get(self.preset or "", {}).get(name)
        return term.source if term and term.value == getattr(self, name) else None
