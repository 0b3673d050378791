from twin import Decision, Observation, Policy, forecast_flows, plan_orders


class Window(Policy):
    """The paper's controller: plans on the mean forecast, and trades by a threshold rule."""

    def decide(self, obs: Observation) -> Decision:
        return plan_orders(forecast_flows(obs)).decision()
