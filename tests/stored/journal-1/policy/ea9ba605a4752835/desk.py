from twin import Decision, Policy, Trade


class Desk(Policy):
    def decide(self, obs):
        day = float(obs.history.flows(hours=24).amount.sum())
        trades = [Trade("repo", -1e6)] if obs.overnight() else []
        return Decision(-day, reason="Keep a day's flows in cash.", trades=trades)
