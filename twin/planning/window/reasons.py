"""A plan's order in a treasurer's words: the cash that it wants, against the cash that there is.

`plan_orders` gives this as its reason. Every figure in it can be set against the balances, which a
shadow price cannot.
"""

import math
from typing import NamedTuple

from twin.base.wording import money, order_words
from twin.planning.window.forecast import Forecast, PlanStep
from twin.planning.window.problem import LEAST_SWEEP
from twin.planning.window.records import RecordArray
from twin.runtime.compiled import Floats, kernel, specialised

_ABOUT = 0.01  # an order this near to the gap is said to close it


class _Wanted(NamedTuple):
    """The cash that this order must leave, in dollars and in words, and the most of any later."""

    usd: float
    words: str
    later_usd: float


def reason_for(order: float, forecast: Forecast, floors: Floats, buffer: float | None) -> str:
    """Explain an order in a sentence or two: the cash wanted, the cash held, and the trade.

    `floors` is the cash that the plan was asked to have at each review, if any.
    """
    state = forecast.state
    unsettled = state["unsettled_trades"].item()
    cash, wanted = state["cash"].item() + unsettled, _wanted(forecast, floors, buffer)
    counted = ", with unsettled orders," if unsettled else ""
    balances = f"{wanted.words} and cash{counted} is {money(cash)}"
    return f"{balances}, so {order_words(order)}.{_rest(order, cash, wanted, forecast)}"


def _wanted(forecast: Forecast, floors: Floats, buffer: float | None) -> _Wanted:
    """The cash that the plan wants after this order: the buffer, or else what the peg needs."""
    given = forecast.steps, forecast.settlements, forecast.state["supply"].item()
    need, later = specialised(_needs, *given)(*given)
    if len(floors):
        later = max(later, float((floors + forecast.outflows).max()))
        if floors.item(0) >= need:
            quoted = floors.item(0) if buffer is None else buffer
            return _Wanted(floors.item(0), f"The buffer is {money(quoted)}", later)
    if need >= 0.005:
        return _Wanted(need, f"The outflow ahead calls for {money(need)}", later)
    inflow = f"A net inflow of {money(-need)} is" if need <= -0.005 else "No net outflow is"
    return _Wanted(need, f"{inflow} expected by settlement", later)


@kernel
def _needs(steps: RecordArray[PlanStep], settlements: Floats, supply: float) -> tuple[float, float]:
    """The most that the peg needs once this order has settled: until the next one has, and ever.

    It needs the outflow so far, and the outflow over the holders' horizon on top.
    """
    settles, next_settles = settlements[0] + 1e-6, settlements[min(1, len(settlements) - 1)] + 1e-6
    need = later = -math.inf
    for index in range(len(steps)):
        step = steps[index]
        if step.until >= settles or index == len(steps) - 1:
            since = step.outflow_since + max(step.rate_since, 0.0) * step.horizon_since
            until = step.outflow_until + max(step.rate_until, 0.0) * step.horizon_until
            later = max(later, min(max(since, until), supply))
            if step.until < next_settles or need == -math.inf:
                need = later
    return need, later


def _rest(order: float, cash: float, wanted: _Wanted, forecast: Forecast) -> str:
    """Why the order is not simply the gap between the two, where it is not."""
    state, spare = forecast.state, cash - wanted.usd
    left = spare - order
    if abs(left) <= max(_ABOUT * abs(spare), LEAST_SWEEP * state["supply"].item(), 0.005):
        return ""
    lacking = f", and {money(-left)} is still lacking" if left < 0 else ""
    if order <= 0.005 - state["bills"].item() and min(left, order) < 0:
        return f" That leaves no bills to sell{lacking}."
    if abs(order) >= state["max_order"].item() - 0.005:
        return f" That is the largest order allowed{lacking}."
    if left < 0:
        return (
            f" That leaves {money(-left)} lacking for a while, which costs less than covering it."
        )
    if wanted.later_usd > max(wanted.usd + left / 2, 0):
        hours = forecast.steps["until"].item(-1)
        return f" Within {hours:.0f} hours it needs {money(wanted.later_usd)}."
    if order < 0:
        return f" That keeps {money(left)} more, which is worth more as cash than in bills."
    return f" Investing the other {money(left)} now would not repay the cost of trading."
