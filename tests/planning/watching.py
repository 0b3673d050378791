"""What a policy is shown in a run."""

from tests.simulating import simulate
from twin import Policy
from twin.control.loading.loader import load_policy


def observations(settings, policy="keep-mix", scenario="issuer"):
    seen = []

    class Watched(Policy):
        inner = load_policy(policy).fresh()

        def decide(self, obs):
            seen.append(obs)
            return self.inner.decide(obs)

    simulate(scenario, Watched, settings)
    return seen
