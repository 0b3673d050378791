"""Real reserves to test on: a quiet one, and random ones with everything going wrong."""

from hypothesis import strategies as st

from tests.world.scenarios import apart, periods
from twin import Decision, Policy, Trade

QUIET = {"redemptions.baseline": 0, "mints.baseline": 0, "peg.feedback": 0}
FRIDAY = 4.84  # days into `issuer`: just after the first Friday's last cut-off


def holding(kind, share, name=None, **keys):
    return {"kind": kind, "share": share, **({"name": name} if name else {}), **keys}


def bank_and_lot(maturity, cash=0.1):
    return [holding("deposit", cash, "Bank"), holding("bills", 1 - cash, maturity=maturity)]


class Idle(Policy):
    def decide(self, obs):
        return Decision()


def trading(*trades, order=0.0, review=1):
    """A policy that makes these trades at one review."""

    class Once(Policy):
        reviews = 0

        def decide(self, obs):
            self.reviews += 1
            return Decision(order, trades=trades) if self.reviews == review else Decision()

    return Once


class Reckless(Policy):
    """Asks for far more of everything than there is, in both directions."""

    def decide(self, obs):
        names = ["bills", "bills", *(held.name for held in obs.overnight())]
        sizes = obs.rng.normal(0, 0.3 * max(obs.supply, 1e6), len(names) + 1)
        days = obs.rng.integers(0, 30, len(names))
        trades = [
            Trade(name, usd, left if name == "bills" else None)
            for name, usd, left in zip(names, sizes, days, strict=False)
        ]
        return Decision(order=sizes[-1], trades=trades)


@st.composite
def real_reserves(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    def some(most, make):
        return [make(period) for period in draw(st.lists(periods(), max_size=most))]

    weights = [draw(st.integers(1, 5)), *(draw(st.integers(0, 10)) for _ in range(5))]
    shares = [weight / sum(weights) for weight in weights]
    return {
        "days": one_of(9, 5.3),
        "start": one_of("2027-01-25", "2026-11-24", "2027-03-11", "2026-10-08"),
        "reserve.surplus_bp": one_of(20, 0, -50),
        "reserve.yields": one_of({1: 0.04, 91: 0.0415}, {1: 0.05, 91: 0.03}, {1: -0.002}),
        "holdings": [
            holding("deposit", shares[0], "Bank"),
            holding("deposit", shares[1], "Both"),
            holding("repo", shares[2], "Both"),
            holding("repo", shares[3], "Dealer", cleared=one_of(False, True)),
            holding("fund", shares[4], "Fund"),
            holding("bills", shares[5], weeks=one_of(2, 13, 26)),
        ],
        "redemptions.baseline": one_of(0.036, 0.5, 0),
        "settlement.lag": one_of("same-day", "next-day"),
        "settlement.same_day_cutoff": one_of("15:00", "14:00"),
        "payouts.credit_line": one_of(0, 2e7),
        "rules": one_of(
            {"preset": "occ"},
            {"preset": "mica", "max_average_maturity_days": 20, "min_liquidity_5_days": 0.6},
        ),
        "outflows": some(1, lambda p: {"from_day": p["from_day"], "by_day": {2: one_of(0.3, 1)}}),
        "rate_shocks": some(1, lambda p: {"from_day": p["from_day"], "bp": one_of(300, -100)}),
        "strains": some(1, lambda p: p | {"cost_factor": 10, "limit_factor": one_of(0, 0.25)}),
        "outages": some(
            2,
            lambda p: (
                p
                | {"rail": one_of("both", "funds", "securities"), "announced": one_of(False, True)}
            ),
        ),
        "freezes": apart(
            some(
                2,
                lambda p: (
                    p
                    | {"holding": one_of("Bank", "Both", "Dealer", "Fund"), "expected_loss": 0.3}
                    | {"loss": one_of(0, 0.5)}
                ),
            )
        ),
    }
