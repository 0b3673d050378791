from twin import Decision, Observation, Policy, money


class MaxYield(Policy):
    """Buys bills with all cash, and sells only to cover negative cash."""

    def decide(self, obs: Observation) -> Decision:
        cash = obs.cash + obs.unsettled_trades
        counted = ", with unsettled orders," if obs.unsettled_trades else ""
        action = f"buy {money(cash)}" if cash >= 0 else f"sell {money(-cash)}"
        reason = f"It keeps no cash, and cash{counted} is {money(cash)}, so {action}."
        return Decision(order=cash, reason=reason)
