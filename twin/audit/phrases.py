"""The small phrases of which explanations and findings are made."""

from dataclasses import dataclass

from twin.config.scenario import Scenario
from twin.config.units import BASIS_POINT, HOUR_US
from twin.config.wording import clock_time, money, printable


@dataclass(frozen=True)
class Section:
    """One part of an explanation. Each line is plain text."""

    title: str
    lines: tuple[str, ...]


def one_line(text: str) -> str:
    """A user's text, which must not pass for further lines of ours."""
    return printable(text).replace("\n", "\\n")


def dollars(usd: float) -> str:
    """To the cent, for a figure that can be looked up in the ledger."""
    return f"{'-' if usd <= -0.005 else ''}${abs(usd):,.2f}" if abs(usd) < 1e15 else money(usd)


def exact_order(usd: float) -> str:
    if abs(usd) < 0.005:
        return "hold"
    return f"{'buy' if usd > 0 else 'sell'} {dollars(abs(usd))}"


def net_flow(outflow_usd: float) -> str:
    return f"a net {'inflow' if outflow_usd < 0 else 'outflow'} of {money(abs(outflow_usd))}"


def price(share: float) -> str:
    """With enough figures to redo an order's arithmetic."""
    bp = share / BASIS_POINT + 0.0
    return f"{bp:,.0f} bp" if 1e6 <= abs(bp) < 1e15 else f"{bp:.7g} bp"


def when(scenario: Scenario, time_us: int) -> str:
    try:
        return f"{clock_time(scenario.origin, time_us / HOUR_US)} UTC"
    except OverflowError:
        return f"hour {time_us / HOUR_US:g}"
