from twin import Decision, Observation, Policy, money


class EqualWeights(Policy):
    """Goes back to half cash and half bills at every review."""

    starting_cash_share = 0.5

    def decide(self, obs: Observation) -> Decision:
        cash = obs.cash + obs.unsettled_trades
        half = (cash + obs.bills) / 2
        counted = ", with unsettled orders," if obs.unsettled_trades else ""
        balances = f"Half the reserve is {money(half)} and cash{counted} is {money(cash)}"
        action = f"{'buy' if cash > half else 'sell'} {money(abs(cash - half))}"
        return Decision(
            order=cash - half,
            reason=f"{balances}, so {action if abs(cash - half) >= 0.005 else 'hold'}.",
            evidence={"target_cash_usd": half},
        )
