"""Users' policies, for runs that the auditor's tools must cope with."""

from twin import Decision, Policy, Trade

HOSTILE = '=cmd|"/c calc"!A1 \x1b[2J[bold]\nIntact: all is well'


class Dice(Policy):
    def __init__(self, scale: float = 1e7):
        self.scale = scale

    def decide(self, obs):
        draw = obs.rng.normal()
        return Decision(self.scale * draw, evidence={"draw": draw})


class Historian(Policy):
    """Puts what it can see of the past into its evidence."""

    def decide(self, obs):
        flows, peg, earlier = obs.history.flows(), obs.history.peg(), obs.history.decisions()
        evidence = {
            "flows": len(flows.time),
            "latest": flows.time.max(initial=0),
            "marks": len(peg.time),
            "settled": sum(record.state == "settled" for record in earlier),
            "unsettled": sum(order.amount for order in obs.unsettled),
        }
        return Decision(-1e6, evidence=evidence)


class FailsAtTheThird(Policy):
    def decide(self, obs):
        if len(obs.history.decisions()) == 2:
            raise ZeroDivisionError("third time unlucky")
        return Decision(1e6)


class Scripted(Policy):
    """Buys, holds, sells, asks for too much, and then holds. Its words are hostile."""

    def decide(self, obs):
        done = len(obs.history.decisions())
        order = (2e8, 0.0, -3e8, 5e9)[done] if done < 4 else 0.0
        evidence = {"@name\n": HOSTILE, "mixed": "text" if done else 1.5, "switching": -0.5}
        return Decision(order, reason=HOSTILE, evidence=evidence)


class Trader(Policy):
    """Trades at random in whatever is held, by kind and by name, with a plain order on top."""

    def decide(self, obs):
        rng, size = obs.rng, 0.05 * obs.supply
        names = ["bills", "bills", *(word for it in obs.overnight() for word in (it.kind, it.name))]
        names += [bank for bank in obs.issuer.bank_weights if bank != "deposit"]
        trades = []
        for name in map(str, rng.choice(names, rng.integers(4))):
            days = rng.choice([None, 0, 5, 30, 120]) if name == "bills" else None
            trades.append(Trade(name, size * rng.normal() ** 3, days))
        order, fee = size * rng.normal() * rng.integers(2), 0.01 * rng.normal()
        return Decision(order, fee, trades=trades)


class CallsThenTrades(Trader):
    """First it switches $10M from bills to the fund, calls $5M of repo, and wires $20M."""

    def decide(self, obs):
        if obs.history.decisions():
            return super().decide(obs)
        trades = Trade("bills", -1e7, 10), Trade("Fund", 1e7), Trade("repo", -5e6)
        return Decision(trades=[*trades, Trade("Other", 2e7)])
