"""What a morning's advice is in doubt about, and how doubtful money is kept out of its plans.

That money gets accounts of its own, which the review freezes. So it stays in the totals and in the
exposures, and no policy can count on it or trade it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from twin.advice.journal import AdviceGiven
from twin.base.doubts import Doubt, accepted_by_code
from twin.base.errors import InputError
from twin.base.units import DAY_US, in_new_york, to_cents
from twin.base.wording import money
from twin.config.layers import Keys
from twin.config.scenario import Scenario
from twin.model.yield_path import yield_path_of
from twin.reading.flows.history import FlowHistory
from twin.reading.holdings.records import HoldingRow, Holdings
from twin.reading.values.times import to_datetime
from twin.runs.holdings_keys import holdings_keys

_DROPPED, _RESTATED = "dropped-redemption", 0.02  # the share that a restatement may lose
DATED_IN_DOUBT = "Bills and trades in doubt"
"""The account that stands for all doubtful bills, and for doubtful cash that is due in."""
_DATED = "bills", "unsettled"
_FRESH_DAYS, _USABLE_DAYS = 4, 31  # a long weekend, and a month
_FILLED_DAYS = 38  # a month, and a week for its statement to come
# A history is stale after so many of its usual gaps between flows, within these bounds.
_STALE_GAPS, _STALE_SOONEST, _STALE_LATEST = 10, timedelta(hours=1), timedelta(days=3)
_LONG_WEEKEND = timedelta(days=1.5)
_TOTALS_LAST = timedelta(days=2)  # a day's total is known only after that day
_RECENT_FLOWS, _RECENT_DAYS = 100, 28


def is_withheld(row: HoldingRow) -> bool:
    """Whether a row is doubtful money. What is owed is counted on, doubtful or not."""
    return row.is_in_doubt and row.cents > 0


def parted_by_doubt(file: Holdings, scenario: Scenario) -> tuple[list[Keys], list[Keys]]:
    """A file's rows as a scenario's `[[holdings]]`: the sure ones, and those that are in doubt."""

    def keys_of(rows: Sequence[HoldingRow]) -> list[Keys]:
        curve = yield_path_of(scenario).opening
        return holdings_keys(replace(file, rows=tuple(rows)), scenario.start, curve)

    withheld = [row for row in file.rows if is_withheld(row)]
    sure = keys_of([row for row in file.rows if not is_withheld(row)])
    taken = {(it["kind"], it.get("name")) for it in sure}
    doubtful = [
        _renamed(it) if (it["kind"], it.get("name")) in taken else it
        for it in keys_of([row for row in withheld if row.kind not in _DATED])
    ]
    if dated := keys_of([row for row in withheld if row.kind in _DATED]):
        usd = round(math.fsum(it["amount"] for it in dated), 2)
        terms = {"kind": "fund", "in_custody": True, "spread_bp": 0.0}
        doubtful.append(terms | {"name": DATED_IN_DOUBT, "amount": usd})
    return sure, doubtful


def _renamed(account: Keys) -> Keys:
    """The doubtful part of an account, under a name of its own and with the same counterparty."""
    name = account.get("name")
    group = {"group": account.get("group", name)} if name else {}
    return account | group | {"name": f"{name or 'Unnamed':.180} (in doubt)"}


def doubtful_mints_usd(flows: FlowHistory, since: datetime | None, at: datetime) -> float:
    """The mints from `since` to the review that are in doubt. With no `since`, there are none."""
    if since is None or flows.resolution != "events":
        return 0.0
    recent = flows.between(since, at)
    doubted_us = [row.first_us for _, rows in recent.findings.in_doubt for row in rows]
    is_doubted = np.isin(recent.times_us, doubted_us) & ~recent.is_redemption
    return int(recent.amount_cents[is_doubted].sum()) / 100


def stale_holdings(
    file: Holdings, at: datetime, *, is_rolled: bool, has_fills: bool
) -> Iterator[Doubt]:
    """A doubt if the holdings are older than a long weekend, or with fills, than five weeks.

    Refuses to open a book from holdings that are over a month old.
    """
    days = (in_new_york(at).date() - file.as_of).days
    if days <= (_FILLED_DAYS if is_rolled and has_fills else _FRESH_DAYS):
        return
    told = f"{file.name} is as of {file.as_of}, {days:,} days before this review"
    if days > _USABLE_DAYS and not is_rolled:
        raise InputError(
            f"{told}, which is too old to trade on: bring the file up to date, or pass "
            f"--at {file.as_of}T23:00Z to look at that day"
        )
    text = f"The holdings are stale: {told}, and trades since may be missing."
    yield accepted_by_code("stale-holdings", text, file=file.name)


def stale_flows(flows: FlowHistory, at: datetime) -> Iterator[Doubt]:
    """A doubt if the flows have been silent for longer than they usually are.

    Flows after the review play no part in it, and so do not make the history fresh.
    """
    times_us = flows.between(None, at).times_us
    if not len(times_us):
        text = f"{flows.name} has no flows before the review, so none is expected."
        yield accepted_by_code("stale-flows", text, file=flows.name)
        return
    latest_us = times_us[-_RECENT_FLOWS:]
    usual_gap = timedelta(microseconds=int(np.ptp(latest_us))) / max(len(latest_us) - 1, 1)
    recent_us = times_us[times_us >= times_us[-1] - _RECENT_DAYS * DAY_US]
    longest_gap = timedelta(microseconds=int(np.diff(recent_us).max(initial=0)))
    if longest_gap > timedelta(days=1):  # it rests at weekends, and a holiday makes one longer
        longest_gap += _LONG_WEEKEND
    soonest = _STALE_SOONEST if flows.resolution == "events" else _TOTALS_LAST
    silence = at - to_datetime(times_us.item(-1))
    if silence > max(min(_STALE_GAPS * usual_gap, _STALE_LATEST), soonest, longest_gap):
        hours = silence / timedelta(hours=1)
        age = f"{hours:.1f} hours" if hours < 48 else f"{silence.days:,} days"
        text = (
            f"The history is stale: the last flow in {flows.name} was {age} before this review, "
            "and the advice takes that silence at face value."
        )
        yield accepted_by_code("stale-flows", text, file=flows.name)


def dropped_redemptions(last: AdviceGiven, accounted_cents: int) -> Iterator[Doubt]:
    """A doubt if the last entry owed more than is now pending or has since been paid.

    What that entry doubted for this reason is still taken to be owed. Totals are compared, since a
    redemption may be paid in parts, or stated afresh as a share of another supply.
    """
    doubted = (it.usd or 0.0 for it in last.spec.doubts if it.code == _DROPPED)
    owed = last.position.pending_cents + sum(map(to_cents, doubted))
    if (cents := owed - accounted_cents) > _RESTATED * owed:
        text = (
            f"{money(cents / 100)} of the redemptions that the journal owed are neither pending "
            "nor paid in the flows, and these tickets do not provide for them. If they are still "
            "owed, give them again with --pending."
        )
        yield accepted_by_code(_DROPPED, text, cents / 100)


def other_scale(scenario: Scenario, supply_usd: float) -> Iterator[Doubt]:
    """A doubt if the scenario was written for a coin of a very different size."""
    if not 0.5 <= (supply := max(supply_usd, 1)) / scenario.reserve.supply <= 2:
        yield Doubt(
            code="other-scale",
            text=f"The limits and penalties are those of a supply of "
            f"{money(scenario.reserve.supply)}, far from today's.",
            to_settle=f"--set reserve.supply={supply:.0f}",
        )
