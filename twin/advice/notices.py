"""The notices that are due to the supervisor, and what a doubted bank's failure would cost."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from twin.advice.figures import BankAtRisk, LimitNow, Notice, PositionNow
from twin.advice.journal import AdviceGiven
from twin.advice.present import Present
from twin.base.units import (
    DAY_US,
    EASTERN,
    UNIX_EPOCH,
    added,
    in_new_york,
    microseconds_between,
    to_cents,
)
from twin.control.accounts import BankDay
from twin.control.borrowing import banking_day
from twin.ledger.recent_requests import RecentRequests
from twin.ledger.rows import FLOW, PastFlowRows
from twin.ledger.valuation import Held
from twin.model.fedwire import business_days


def notices_due(
    given: AdviceGiven, position: PositionNow, history: PastFlowRows, last: AdviceGiven | None
) -> Iterator[Notice]:
    """Yield a notice of heavy redemptions and one of a shortfall, if the rules ask for notices."""
    if (share := given.spec.scenario.rules_in_force.notice_share) is None:
        return
    earlier = last.morning.notices if last and last.morning else []
    for notice in _of_redemptions(given, history, share):
        # A row may get a later time when it is completed, which does not put off its notice.
        same = (it for it in earlier if (it.kind, it.usd) == (notice.kind, notice.usd))
        yield next((it for it in same if notice.due - timedelta(days=1) < it.due), notice)
    if (lacking := round(position.supply_usd - position.total_usd, 2)) > 0:
        since = next((it.due for it in earlier if it.kind == "shortfall"), given.time)
        first, today = (moment.astimezone(EASTERN).date() for moment in (since, given.time))
        day = max(len(business_days(first, today + timedelta(days=1))), 1)
        yield Notice(kind="shortfall", due=in_new_york(since), usd=lacking, day=day)


def _of_redemptions(given: AdviceGiven, history: PastFlowRows, share: float) -> Iterator[Notice]:
    """A notice is due 24 hours after a day's requests pass the share, so two days are looked at."""
    now_us = microseconds_between(UNIX_EPOCH, given.time)
    recent = history[history[:, 0].searchsorted(now_us - 2 * DAY_US) :]
    supply = to_cents(given.position.supply) + int((recent[:, 2] * (2 * recent[:, 1] - 1)).sum())
    owed = [
        (microseconds_between(UNIX_EPOCH, flow.requested), 1, flow.cents)
        for flow in given.position.pending
        if flow.is_redemption
    ]
    if not (asked := sorted([*map(tuple, recent.tolist()), *owed])):
        return
    rows, requests = np.zeros(len(asked), FLOW), RecentRequests(share, supply)
    rows["time_us"], rows["kind"], rows["amount_cents"] = np.transpose(asked)
    requests.add(rows)
    for notice in (it for it in requests.due if it.since_us + DAY_US > now_us):
        due = UNIX_EPOCH + timedelta(days=1, microseconds=notice.since_us)
        yield Notice(kind="redemptions", due=in_new_york(due), usd=notice.requested_cents / 100)


def banks_at_risk(
    now: Present,
    in_doubt: Sequence[str],
    day: BankDay,
    limits: Sequence[LimitNow],
    bearable_usd: float,
) -> list[BankAtRisk]:
    """The banks that are past a limit of their own; with none, the one with the most to lose.

    If the loss of each of those would be bearable at the close, one whose loss would not is added.
    So is each whose loss only the tickets make unbearable.
    """
    found, watched = [], {it.name for it in limits if it.name and it.status != "green"}
    obs, banks = now.observation, defaultdict[str | None, list[Held]](list)
    idle = banking_day(obs, (), {})
    for held in obs.holdings:
        if held.kind == "deposit" and (held.name in obs.bank_balances or held.name in in_doubt):
            banks[held.group].append(held)
    for name, accounts in banks.items():
        terms = (now.ledger.portfolio.terms.get(it.name) for it in accounts)
        insured = added(it.insured or 0.0 for it in terms if it)
        if name in obs.issuer.central_banks:  # none of it can be lost
            insured = math.inf
        usd = added(obs.bank_balances.get(it.name, it.frozen_usd) for it in accounts)
        left, untouched = (
            added(it.frozen_usd if it.is_frozen else each.closing(it.name) / 100 for it in accounts)
            for each in (day, idle)
        )
        found.append(
            BankAtRisk(
                name=name or "the unnamed banks",
                usd=usd,
                loss_usd=round(obs.issuer.failures.bank_loss_usd(name, usd, insured), 2),
                loss_after_usd=round(obs.issuer.failures.bank_loss_usd(name, left, insured), 2),
                loss_idle_usd=round(obs.issuer.failures.bank_loss_usd(name, untouched, insured), 2),
            )
        )
    found.sort(key=lambda it: -it.loss_usd)
    told = [it for it in found if it.name in watched and it.usd] or [
        it for it in found[:1] if it.loss_usd
    ]
    told += [
        it
        for it in found
        if it not in told and (it.loss_idle_usd or 0) <= bearable_usd < it.loss_after_usd
    ]
    if any(it.loss_after_usd > bearable_usd for it in told):
        return told
    return told + [it for it in found if it.loss_after_usd > bearable_usd][:1]
