from typing import Annotated

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

from twin import Decision, Observation, Policy, plan_ladder

Share = Annotated[float, Field(ge=0, le=1)]


@dataclass(frozen=True, config=ConfigDict(allow_inf_nan=False))
class Ladder(Policy):
    """Earns the most that the rules, a design run, a rise in rates and a failure leave room for."""

    needs_holdings = True

    quantile: Annotated[float, Field(ge=0.5, le=0.99999)] = 0.99
    most_buffer: Share = 0.10
    run_day: Share = 0.25
    run_week: Share = 0.50
    run_month: Share = 0.65
    shock_bp: Annotated[float, Field(ge=0, le=5000)] = 200.0
    switch_bp: Annotated[float, Field(ge=0, le=5000)] = 10.0
    minds_counterparties: bool = True

    def decide(self, obs: Observation) -> Decision:
        return plan_ladder(
            obs,
            quantile=self.quantile,
            most_buffer=self.most_buffer,
            design_run={1: self.run_day, 7: self.run_week, 30: self.run_month},
            shock_bp=self.shock_bp,
            switch_bp=self.switch_bp,
            minds_counterparties=self.minds_counterparties,
        ).decision()
