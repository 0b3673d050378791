"""Users' policies, for runs that the auditor's tools must cope with."""

from twin import Decision, Policy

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
