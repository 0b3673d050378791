from twin import Decision, Observation, Policy, money


class MaxLiquidity(Policy):
    """Holds no bills."""

    starting_cash_share = 1.0

    def decide(self, obs: Observation) -> Decision:
        action = "sell them" if obs.bills else "hold"
        reason = (
            f"It keeps the whole reserve in cash, and bills are {money(obs.bills)}, so {action}."
        )
        return Decision(order=-obs.bills, reason=reason)
