from typing import Annotated

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

from twin import (
    Decision,
    Observation,
    Policy,
    cash_buffers,
    forecast_flows,
    plan_orders,
    trading_cost,
)


@dataclass(frozen=True, config=ConfigDict(allow_inf_nan=False))
class Guarded(Policy):
    """The window controller with a buffer against noise and against a run not yet begun."""

    design_stress: Annotated[float, Field(ge=0, le=1e6)] = 4.0
    stress_days: Annotated[float, Field(gt=0, le=366)] = 15.0
    tolerance_bp: Annotated[float, Field(ge=0, le=10_000)] = 10.0
    quantile: Annotated[float, Field(ge=0.5, lt=1)] = 0.9999
    stress_quantile: Annotated[float, Field(ge=0.5, lt=1)] = 0.999

    def decide(self, obs: Observation) -> Decision:
        forecast = forecast_flows(obs)
        redemptions = self.design_stress * obs.nominal_redemptions
        noise, buffer = cash_buffers(
            forecast,
            quantile=self.quantile,
            stress_quantile=self.stress_quantile,
            redemptions=redemptions,
            days=self.stress_days,
            tolerance_bp=self.tolerance_bp,
        )
        plan = plan_orders(forecast, min_cash=buffer + _costs_to_come(obs), buffer=buffer.item(0))
        return plan.decision(
            buffer_usd=buffer.item(0),
            noise_buffer_usd=noise.item(0),
            stress_buffer_usd=buffer.item(0) - noise.item(0),
            stressed_redemptions_usd_per_hour=redemptions,
        )


def _costs_to_come(obs: Observation) -> float:
    """The most that this order and unsettled ones cost, which matters when few coins are left."""
    issuer = obs.issuer
    if not obs.max_order:
        return 0.0
    at_limit = trading_cost(obs.max_order, issuer.half_spread, issuer.impact, issuer.window_hours)
    largest = min(obs.max_order, obs.bills + max(obs.cash, 0.0))
    unsettled = 0.0
    for order in obs.unsettled:  # not sum(), whose rounding depends on the version of Python
        unsettled += abs(order.amount)
    return at_limit * (largest + unsettled) / obs.max_order
