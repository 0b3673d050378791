from twin import Decision, Observation, Policy


class EqualWeights(Policy):
    """Goes back to half cash and half bills at every review."""

    starting_cash_share = 0.5

    def decide(self, obs: Observation) -> Decision:
        cash = obs.cash + obs.unsettled_trades
        half = (cash + obs.bills) / 2
        return Decision(
            order=cash - half,
            reason="Go back to half and half.",
            evidence={"target_cash_usd": half},
        )
