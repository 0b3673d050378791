"""The rules that a reserve must keep, as data, and the presets that model real ones."""

from typing import Any, Literal

from twin.config.sections import Day, Section, Share, key

_GENIUS = {"min_backing": 1.0, "max_maturity_days": 93}
PRESETS: dict[str, dict[str, Any]] = {
    "genius": _GENIUS,
    "occ": _GENIUS
    | {
        "min_cash_share": 0.05,
        "max_counterparty_share": 0.4,
        "payout_deadline_days": 2,
        "notice_share": 0.1,
        "shares_tested": "at-close",
    },
    "nydfs": {"min_backing": 1.0, "payout_deadline_days": 2},
    "mica": {"min_backing": 1.0, "min_cash_share": 0.3},
    "mica-significant": {"min_backing": 1.0, "min_cash_share": 0.6},
}


class Rules(Section):
    preset: Literal["genius", "occ", "nydfs", "mica", "mica-significant"] | None = key(
        None, "A set of rules; the keys below override it"
    )
    min_backing: float | None = key(None, "Least reserves per coin, at market value", ge=0, le=10)
    backing_tolerance_bp: float = key(1.0, "Lack of backing that is no breach", ge=0, le=1e4)
    min_cash_share: Share | None = key(None, "Least share of the reserves in cash")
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

    def with_preset(self) -> "Rules":
        """The preset's rules, with these laid over them."""
        preset = PRESETS[self.preset] if self.preset else {}
        return Rules.model_validate(preset | self.model_dump(exclude_none=True))
