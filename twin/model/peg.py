"""The peg law: how a shortfall of cash becomes a deviation below par."""

from twin.model.decay import decayed
from twin.runtime.compiled import Record, inlined, layout

PEG = layout(
    floats="""relaxation fee_pull least_horizon
              deviation fair fee peak squared_deviation_hours squared_fee_hours"""
)


@inlined
def cash_needed(outflow: float, horizon_hours: float, supply: float) -> float:
    """What holders expect to take out before the next sale can settle: min(τ·Q⁺, S)."""
    return min(horizon_hours * max(outflow, 0.0), supply)


@inlined
def fair_deviation(shortfall: float, expected_loss: float, supply: float) -> float:
    """The deviation that the peg tends to: any shortfall and the expected loss, over the supply."""
    lacking = shortfall + expected_loss if shortfall > 0 else expected_loss
    return min(lacking / supply, 1.0) if lacking > 0 and supply > 0 else 0.0


@inlined
def relax(peg: Record, hours: float) -> float:
    """Move the deviation toward its fair value, and return the mean of its square meanwhile."""
    before = peg.deviation
    target = peg.fair - peg.fee_pull * peg.fee
    if before == 0 and target == 0 and peg.fee == 0:  # as it mostly is, under a safe policy
        return 0.0
    after = target + (before - target) * decayed(peg.relaxation * hours)
    if abs(after) < 1e-100:
        after = 0.0  # left to decay, its square would be a denormal number, and those are slow
    mean_square: float = (before * before + before * after + after * after) * (1 / 3)
    peg.deviation = after
    peg.peak = max(peg.peak, abs(after))
    peg.squared_deviation_hours += mean_square * hours
    peg.squared_fee_hours += peg.fee * peg.fee * hours
    return mean_square
