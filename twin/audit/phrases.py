"""The small phrases of which explanations and findings are made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from twin.audit.json_diff import shown
from twin.base.units import BASIS_POINT, HOUR_US
from twin.base.wording import clock_time, money, order_words, printable
from twin.config.kinds import KINDS
from twin.config.scenario import Scenario
from twin.ledger.decisions import DecisionRecord
from twin.ledger.manifest import PolicyRecord
from twin.ledger.trades import Fill, Leg


@dataclass(frozen=True)
class Passage:
    """One part of an explanation. Each line is plain text."""

    title: str
    lines: tuple[str, ...]


def one_line(text: str) -> str:
    """Escape a user's text onto one line, so that it cannot pass for further lines of ours."""
    return printable(text).replace("\n", "\\n")


def as_options(policy: PolicyRecord) -> str:
    """A policy's parameters, as they follow its name in --policy."""
    return "".join(f",{name}={shown(value)}" for name, value in policy.parameters.items())


def dollars(usd: float) -> str:
    """An amount to the cent, for a figure that can be looked up in the ledger."""
    return f"{'-' if usd <= -0.005 else ''}${abs(usd):,.2f}" if abs(usd) < 1e15 else money(usd)


def exact_order(usd: float) -> str:
    """An order to the cent: "buy $1,250.00", "sell $3.10" or "hold"."""
    if abs(usd) < 0.005:
        return "hold"
    return f"{'buy' if usd > 0 else 'sell'} {dollars(abs(usd))}"


def trade_words(holding: str, usd: float, amount: Callable[[float], str] = dollars) -> str:
    """A trade in words. Bills are bought and sold; overnight money is placed and called."""
    if holding == "bills":
        return f"{'buy' if usd > 0 else 'sell'} {amount(abs(usd))} of bills"
    if usd > 0:
        return f"place {amount(usd)} {'in' if holding in KINDS else 'with'} {one_line(holding)}"
    return f"call {amount(-usd)} from {one_line(holding)}"


def wire_words(bank: str, usd: float, amount: Callable[[float], str] = dollars) -> str:
    """One bank's side of a wire, in words."""
    return f"wire {amount(abs(usd))} {'to' if usd > 0 else 'out of'} {one_line(bank)}"


def with_wires(order: str, amounts: Sequence[float]) -> str:
    """An order in words, followed by the total that these banks gain or give, if any."""
    sides = [sum(max(sign * usd, 0) for usd in amounts) for sign in (1, -1)]
    if max(sides) < 0.005:
        return order
    wires = f"wire {money(max(sides))} between banks"
    return wires if order == "hold" else f"{order}, and {wires}"


def leg_words(leg: Leg | Fill) -> str:
    due = f" maturing on {one_line(leg.maturity)}" if leg.maturity else ""
    return trade_words(leg.holding, leg.amount_cents / 100) + due


def gross_words(amounts: Sequence[float]) -> str:
    """An order's total sales and total purchases in words, since the net would hide a switch."""
    sides = (sum(usd for usd in amounts if sign * usd > 0) for sign in (-1, 1))
    return " and ".join(order_words(usd) for usd in sides if abs(usd) >= 0.005) or "hold"


def plain_order(record: DecisionRecord) -> float:
    """The part of the request that names no holding."""
    return record.requested_usd - sum(trade.usd for trade in record.requested_trades)


def request_words(record: DecisionRecord) -> str:
    order = gross_words([plain_order(record), *(trade.usd for trade in record.requested_trades)])
    return with_wires(order, [wire.usd for wire in record.requested_wires])


def executed_words(record: DecisionRecord) -> str:
    return gross_words([trade.usd for trade in record.executed_trades])


def net_flow(outflow_usd: float) -> str:
    return f"a net {'inflow' if outflow_usd < 0 else 'outflow'} of {money(abs(outflow_usd))}"


def price(share: float) -> str:
    """A fraction in basis points, with enough figures to redo an order's arithmetic."""
    bp = share / BASIS_POINT + 0.0
    return f"{bp:,.0f} bp" if 1e6 <= abs(bp) < 1e15 else f"{bp:.7g} bp"


def when(scenario: Scenario, time_us: int) -> str:
    """A time of the run as a date and time in UTC."""
    try:
        return f"{clock_time(scenario.origin, time_us / HOUR_US)} UTC"
    except OverflowError:
        return f"hour {time_us / HOUR_US:g}"
