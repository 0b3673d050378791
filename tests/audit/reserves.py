"""Random short scenarios on a real reserve, with every kind of holding, stress and rule in play."""

from datetime import date, timedelta

from hypothesis import strategies as st

from tests.audit.policies import Trader
from tests.world.scenarios import apart, periods
from twin.control.loading.lookup import BUILT_IN

POLICIES = st.sampled_from([Trader, Trader, Trader, *BUILT_IN])
RULES = [
    {},
    {"preset": "mica"},
    {"min_cash_share": 0.1, "max_counterparty_share": 0.25, "max_maturity_days": 45},
    {"min_liquidity_1_day": 0.5, "min_liquidity_5_days": 0.6, "max_average_maturity_days": 15},
    {"shares_tested": "always", "min_liquidity_1_day": 0.55, "payout_deadline_days": 1},
]

LIMITS = [
    {"measure": "counterparty", "name": "Bank", "amber": 1e6, "red": 2e7},
    {"measure": "counterparty", "red": 0.15},
    {"measure": "payout_deadline", "red": 1},
    {"measure": "backing", "red": 1.001},
    {"measure": "cash_share", "amber": 0.2, "red": 0.1},
    {"measure": "counterparty", "name": "Bank", "red": 0},
    {"measure": "average_maturity", "red": 20},
]


@st.composite
def real_reserves(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    def some(make, most=2):
        return [make(period) for period in draw(st.lists(periods(), max_size=most))]

    start = date.fromisoformat(one_of("2027-01-25", "2025-08-28", "2026-03-05", "2025-10-29"))
    holdings = [
        {"kind": "deposit", "name": "Bank", "share": one_of(6, 1, 0)},
        {"kind": "bills", "weeks": one_of(13, 2, 26), "share": one_of(30, 80)},
    ]
    for holding in (
        {"kind": "deposit", "name": one_of("Other", None), "spread_bp": one_of(-500, 10)},
        {"kind": "repo", "name": one_of("Dealer", "Bank"), "cleared": one_of(False, True)},
        {"kind": "repo", "name": one_of("Second", None)},
        {"kind": "fund", "name": "Fund", "in_custody": one_of(False, True)},
        {"kind": "bills", "maturity": start + timedelta(one_of(0, 3, 200))},
        {"kind": "unsettled"},
    ):
        holdings += [holding | {"share": share}] if (share := one_of(10, 25, 0)) else []
    total = sum(holding["share"] for holding in holdings)
    names = [*{holding.get("name"): 0 for holding in holdings if holding.get("name")}]
    return {
        "start": start,
        "days": one_of(7, 5.3, 2),
        "holdings": [holding | {"share": holding["share"] / total} for holding in holdings],
        "reserve.supply": one_of(1e9, 5e7, 4e10),
        "reserve.surplus_bp": one_of(20, 0, -30),
        "reserve.yields": one_of({1: 0.04, 91: 0.0415}, {1: 0.0, 30: -0.01}, {7: 0.1, 180: 0.02}),
        "reserve.rate_changes": one_of([], [{"day": 1.6, "rate": 0.05}]),
        "redemptions.baseline": one_of(0.036, 0.3),
        "mints.baseline": one_of(0.06, 0.4, 0),
        "fees.max": one_of(0, 0.01),
        "trading.max_order": one_of(None, 3e6),
        "settlement.lag": one_of("same-day", "next-day"),
        "settlement.fund_minutes": one_of(60, 0, 180),
        "desk": one_of({}, {"review_minutes": 8, "approval_above": 2e7}, {"review_minutes": 3})
        | {"enforce_cash_share": one_of(False, True)},
        "payouts.credit_line": one_of(0, 2e7),
        "rules": draw(st.sampled_from(RULES)),
        "limits": one_of([], LIMITS[:3], LIMITS[3:]),
        "outages": some(
            lambda period: (
                period
                | {"rail": one_of("both", "funds", "securities"), "announced": one_of(False, True)}
            )
        ),
        "freezes": apart(
            some(
                lambda period: (
                    period
                    | one_of({"share": 0.5}, *({"holding": it} for it in ("largest bank", *names)))
                    | {"expected_loss": one_of(0, 0.3), "loss": one_of(0, 0.1, 1)}
                    | {"spares_overnight": one_of(False, True)}
                )
            )
        ),
        "strains": some(
            lambda period: period | {"cost_factor": 10, "limit_factor": one_of(0.1, 0)}
        ),
        "rate_shocks": some(
            lambda period: {
                "from_day": period["from_day"],
                "bp": one_of(200, -50),
                "over_days": one_of(0, 2.5),
            }
        ),
        "outflows": some(
            lambda period: (
                {"from_day": period["from_day"], "on_top": one_of(False, True)}
                | one_of({"share": 0.3}, {"share": 1}, {"by_day": {0.4: 0.2, 3: 0.6}})
            )
        ),
    }
