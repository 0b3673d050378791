"""The mix that the policy `ladder` would move today's reserve to, and what that would earn."""

import math
from datetime import timedelta

from twin.assessment.results import MixLine, Proposal, ProposedTrade
from twin.config.kinds import KINDS, OVERNIGHT, Kind
from twin.config.scenario import Scenario
from twin.control.observer import Observer
from twin.ledger.ledger import Ledger
from twin.model.timetable import timetable_of
from twin.planning.ladder.plan import plan_ladder

_RUNGS = {7: "up to a week", 30: "8 to 30 days", 60: "31 to 60 days", math.inf: "over 60 days"}
_UNNAMED = {"deposit": KINDS["deposit"].title} | {k: f"Unnamed {KINDS[k].noun}" for k in OVERNIGHT}


def proposal_of(scenario: Scenario, opened: Ledger, knows_supply: bool) -> Proposal:
    """Plan the ladder for today's reserve, and compare its mix with the present one.

    The plan is as at the first review, and deposits include unsettled trades. With no known supply
    there is no surplus to go by, and so no cover for a rise in rates.
    """
    review_us, cutoff_us = timetable_of(scenario.model_copy(update={"days": 7.0})).windows[0]
    observer = Observer(scenario, opened, 0, 0)
    obs = observer.observation(observer.figures(review_us), review_us, cutoff_us)
    plan = plan_ladder(obs) if knows_supply else plan_ladder(obs, shock_bp=0)
    today = scenario.moment(cutoff_us).date()
    kinds: dict[str, Kind] = {it.name: it.kind for it in obs.overnight()}  # type: ignore[misc]
    kinds |= {"deposit": "deposit", "bills": "bills"}
    rates = {it.name: it.rate for it in obs.overnight()} | {"deposit": obs.issuer.cash_rate}
    ours = {_line("deposit", 0): obs.cash + obs.unsettled_trades}
    ours |= {_line(it.name, 1): it.usd for it in obs.overnight()}
    ours |= {_line("bills", days): 0.0 for days in _RUNGS}
    for lot in (it for it in obs.holdings if it.kind == "bills"):
        ours[_line("bills" if lot.cash_at > obs.cutoffs[0] else "deposit", lot.days)] += lot.usd
    proposed, gain = dict(ours), 0.0
    for trade in plan.target:
        proposed[_line(trade.holding, trade.days)] += trade.usd
        proposed[_line("deposit", 0)] -= trade.usd
        rate = rates[trade.holding] if trade.days is None else obs.yields[trade.days]
        gain += trade.usd * (rate - rates["deposit"])
    return Proposal(
        lines=[
            MixLine(
                name=name,
                kind=kinds.get(holding, "bills"),
                ours_usd=round(usd, 2),
                proposed_usd=round(proposed[holding, name], 2) + 0.0,
            )
            for (holding, name), usd in ours.items()
            if holding == "deposit" or max(usd, proposed[holding, name]) >= 1
        ],
        trades=[
            ProposedTrade(
                name=_UNNAMED.get(it.holding, it.holding),
                kind=kinds[it.holding],
                usd=it.usd,
                maturity=None if it.days is None else today + timedelta(days=it.days),
            )
            for it in sorted(plan.target, key=lambda it: it.usd > 0)
        ],
        gain_usd_a_year=round(gain, 2),
        is_feasible=not plan.shortfalls,
        reason=plan.target_reason,
    )


def _line(holding: str, days: float | None) -> tuple[str, str]:
    """A holding, and the name of its line in the table."""
    if holding != "bills":
        return holding, _UNNAMED.get(holding, holding)
    return holding, "Bills, " + next(words for most, words in _RUNGS.items() if (days or 0) <= most)
