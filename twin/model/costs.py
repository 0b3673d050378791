"""What trading bills costs: the paper's law for its undated bill, and a real lot's, in yield."""

from twin.model.bills import price


def trading_cost(order: float, half_spread: float, impact: float, window_hours: float) -> float:
    """The cost in dollars of an order, from spread and market impact: λ_ω·|x| + ρ_ω·x²/(2Δ)."""
    return half_spread * abs(order) + impact * order * order / (2 * window_hours)


def dealing_cost(face: float, bill_yield: float, days: float, worse_by: float) -> float:
    """What is lost by dealing in so much face value at a yield that is `worse_by` off the curve.

    That is higher for a sale, whose `face` is negative, and lower for a purchase.
    """
    dealt_at = bill_yield - worse_by if face > 0 else bill_yield + worse_by
    return face * (price(dealt_at, days) - price(bill_yield, days))
