"""What the built-in policies said and did in a run of format 1, where today's differ.

`replay` uses this to accept such a run's own words, and to say why its figures can differ.
`explain` uses it to tell a reason that does not name the balances.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from twin.ledger.manifest import RunSpec

_BUY = "Buy: the interest on bills is worth more than spare cash and the cost of trading."
_SELL = "Sell: cash for the outflow ahead is worth more than the interest given up."
_NO_BILLS = "Hold: more cash would help, but there are no bills left to sell."
_HOLD = "Hold: neither a purchase nor a sale would repay its spread."
_ALL_CASH, _OVERDRAFT = "Buy bills with all cash.", "Sell bills to cover negative cash."
_FIXED = {
    "max-liquidity": "Keep the whole reserve in cash.",
    "equal-weights": "Go back to half and half.",
}
FORMER_REASONS = (_BUY, _SELL, _NO_BILLS, _HOLD, _ALL_CASH, _OVERDRAFT, *_FIXED.values())


def is_reworded(spec: RunSpec, recorded: str, replayed: Mapping[str, Any]) -> bool:
    """Whether the reason on record is what format 1 said for this very decision.

    A user's policy may have put words of its own around a built-in one's, and those must match.
    """
    if spec.format != 1:
        # Format 2's `ladder` gave one cause for all its trades. Its evidence has the same figures.
        return spec.format == 2 and spec.policy.built_in and spec.policy.name == "ladder"
    if spec.policy.built_in:
        order, evidence = replayed["requested_usd"], replayed["evidence"]
        return recorded == _former_reason(spec.policy.name, order, evidence)
    return any(
        found and replayed["reason"].startswith(before) and replayed["reason"].endswith(after)
        for before, found, after in map(recorded.partition, FORMER_REASONS)
    )


def corrections(spec: RunSpec, evidence: Mapping[str, Any]) -> Iterator[str]:
    """Name the fixes since format 1 that may rightly change a decision with this evidence."""
    scenario = spec.scenario
    is_seasonal = scenario.mints.weekly_profile or scenario.redemptions.weekly_profile
    if spec.format == 1 and is_seasonal and (not evidence or "forecast_outflow" in evidence):
        yield (
            "This run of format 1 has a weekly profile. Its planner took each hour's own weight "
            "for the whole of the holders' horizon, such as Friday afternoon's for a weekend. That "
            "was corrected to the profile's mean over the horizon, so an honest run's plans can "
            "now differ."
        )


def _former_reason(policy: str, order: float, evidence: Mapping[str, Any]) -> str | None:
    if policy == "max-yield":
        return _ALL_CASH if order >= 0 else _OVERDRAFT
    if not evidence.get("solved"):
        return _FIXED.get(policy)
    if order >= 0.005:
        return _BUY
    if order <= -0.005 and evidence["switching"] > evidence["threshold"]:
        return _SELL
    return _NO_BILLS if evidence["bills_multiplier"] > 0 else _HOLD
