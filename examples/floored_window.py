"""A policy built on the planner, with a pydantic model for its parameters."""

from pydantic import BaseModel, Field

from twin import Decision, Observation, Policy, forecast_flows, plan_orders


class FlooredWindow(BaseModel, Policy):
    """The window controller, but never planning for less than a share of the supply in cash."""

    floor: float = Field(default=0.03, ge=0, le=1)

    def decide(self, obs: Observation) -> Decision:
        least = self.floor * obs.supply
        return plan_orders(forecast_flows(obs), min_cash=least).decision(floor_usd=least)
