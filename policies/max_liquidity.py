from twin import Decision, Observation, Policy


class MaxLiquidity(Policy):
    """Holds no bills."""

    starting_cash_share = 1.0

    def decide(self, obs: Observation) -> Decision:
        return Decision(order=-obs.bills, reason="Keep the whole reserve in cash.")
