"""A simulator of a stablecoin issuer's reserve.

Names load on first use, so that a command which only reads a log never loads the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twin.api import advise, assess, backtest, calibrate, compare, run, stress, tail
    from twin.api.opened_run import open_run
    from twin.base.errors import InputError, TwinError
    from twin.base.wording import money
    from twin.control.observation import Observation
    from twin.control.policy import Decision, Policy, PolicyError
    from twin.ledger.summary import Summary
    from twin.ledger.trades import Motive, Trade
    from twin.model.costs import trading_cost
    from twin.planning.ladder.plan import plan_ladder
    from twin.planning.window.buffers import cash_buffers
    from twin.planning.window.forecast import forecast_flows
    from twin.planning.window.planner import plan_orders

_HOMES = {
    "twin.base.errors": ("InputError", "TwinError"),
    "twin.control.policy": ("Decision", "Policy", "PolicyError"),
    "twin.control.observation": ("Observation",),
    "twin.planning.window.forecast": ("forecast_flows",),
    "twin.planning.window.planner": ("plan_orders",),
    "twin.planning.ladder.plan": ("plan_ladder",),
    "twin.planning.window.buffers": ("cash_buffers",),
    "twin.model.costs": ("trading_cost",),
    "twin.base.wording": ("money",),
    "twin.ledger.summary": ("Summary",),
    "twin.ledger.trades": ("Motive", "Trade"),
    "twin.api.opened_run": ("open_run",),
    "twin.api": ("advise", "assess", "backtest", "calibrate", "compare", "run", "stress", "tail"),
}

__all__ = [
    "Decision",
    "InputError",
    "Motive",
    "Observation",
    "Policy",
    "PolicyError",
    "Summary",
    "Trade",
    "TwinError",
    "advise",
    "assess",
    "backtest",
    "calibrate",
    "cash_buffers",
    "compare",
    "forecast_flows",
    "money",
    "open_run",
    "plan_ladder",
    "plan_orders",
    "run",
    "stress",
    "tail",
    "trading_cost",
]


def __getattr__(name: str) -> Any:
    if name == "env":
        return import_module("twin.env")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'twin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
