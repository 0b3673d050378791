"""Random short scenarios, with every feature of the world in play."""

from hypothesis import strategies as st

from tests.simulating import FEDWIRE, regime

POLICIES = st.sampled_from(["window", "guarded", "max-yield", "equal-weights", "max-liquidity"])


@st.composite
def periods(draw):
    begins = draw(st.floats(0, 5))
    return {"from_day": begins, "to_day": begins + draw(st.floats(0.01, 4))}


def apart(freezes):
    """Of two freezes that might hold one holding at once, the second is left out."""
    names = {freeze.get("holding") for freeze in freezes}
    if len(freezes) < 2 or (len(names) == 2 and "largest bank" not in names):
        return freezes
    overlap = max(it["from_day"] for it in freezes) < min(it["to_day"] for it in freezes)
    return freezes[:1] if overlap else freezes


@st.composite
def short_scenarios(draw, calendars=("continuous", "fedwire")):
    def one_of(*values):
        return draw(st.sampled_from(values))

    settings = {
        "days": one_of(7, 5.3, 1),
        "start": one_of("2025-08-28", "2026-03-05", "2026-07-01", "2025-10-31"),
        "reserve.supply": one_of(1e9, 5e7, 1e10),
        "reserve.bill_rate": one_of(0.054, 0.0, -0.01),
        "reserve.cash_rate": one_of(0.0, 0.01),
        "redemptions.baseline": one_of(10, 3, 0),
        "mints.baseline": one_of(8, 0),
        "peg.feedback": one_of(100, 0),
        "fees.max": one_of(0, 0.01),
        "settlement.lag": one_of("same-day", "next-day"),
        "desk": one_of({}, {"review_minutes": 8, "approval_above": 2e7}, {"review_minutes": 20}),
        "payouts.credit_line": one_of(0, 2e7),
        "rules": one_of({}, {"preset": "nydfs"}, {"preset": "mica"}),
        "regimes": [
            regime(**period, baseline_factor=one_of(6, {"uniform": [1, 4]}), fade_days=one_of(0, 1))
            for period in draw(st.lists(periods(), max_size=1))
        ],
        "outages": [
            period
            | {"rail": one_of("both", "funds", "securities"), "announced": one_of(False, True)}
            for period in draw(st.lists(periods(), max_size=2))
        ],
        "freezes": [
            period | {"share": one_of(0.5, 1), "expected_loss": one_of(0, 0.3)}
            for period in draw(st.lists(periods(), max_size=2))
        ],
    }
    if one_of(*calendars) == "fedwire":
        return settings | FEDWIRE
    return settings | {
        "settlement.window_hours": one_of(8, 5, 24),
        "settlement.slices": one_of(1, 3),
    }
