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
    quantile: Annotated[float, Field(ge=0.5, lt=1)] = 0.999

    def decide(self, obs: Observation) -> Decision:
        forecast = forecast_flows(obs)
        redemptions = self.design_stress * obs.nominal_redemptions
        noise, buffer = cash_buffers(
            forecast,
            quantile=self.quantile,
            redemptions=redemptions,
            days=self.stress_days,
            tolerance_bp=self.tolerance_bp,
        )
        # The order's own cost leaves the cash too. That matters when few coins are left.
        issuer = obs.issuer
        largest = min(obs.max_order, obs.bills + max(obs.cash, 0.0))
        cost = trading_cost(largest, issuer.half_spread, issuer.impact, issuer.window_hours)
        return plan_orders(forecast, min_cash=buffer + cost).decision(
            buffer_usd=buffer.item(0),
            noise_buffer_usd=noise.item(0),
            stress_buffer_usd=buffer.item(0) - noise.item(0),
            stressed_redemptions_usd_per_hour=redemptions,
        )
